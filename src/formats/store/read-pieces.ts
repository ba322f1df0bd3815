/** A task's side of a scan of a store. */
import type { ValueRange } from '../../columnar/index.js';
import type { FileEntry } from '../../storage/index.js';
import type { SplitReader } from '../source/contract.js';
import { type ColumnOrigin, type FileScan, readSplit, type ScanParams } from '../source/read-split.js';
import { GroupIndex } from './group-index.js';
import { STORE } from './names.js';
import type { FooterChecksum, GroupPart } from './open.js';

/** Some row groups of one file. It is compact, since a join sends all of a store's to its tasks. */
export interface StorePiece {
  readonly entry: FileEntry;
  readonly layout: FooterChecksum;
  readonly origins: readonly ColumnOrigin[];
  /** In the file. */
  readonly positions: readonly number[];
  /** From the segment's index. */
  readonly records: Uint8Array;
  readonly bytes: number;
}

export const readPieces: SplitReader<ScanParams, readonly StorePiece[]> = (params, pieces, context) => {
  const axes = params.columns.map(({ name }) => ['x', 'y', 'z'].indexOf(name));
  const scans = pieces.flatMap(({ entry, layout, origins, positions, records }): FileScan[] => {
    // The copy is aligned.
    const groups = new GroupIndex(new Uint8Array(records), 0, positions.length);
    const rangesOf = (first: number, count: number): (ValueRange | undefined)[] =>
      axes.map((axis) => (axis < 0 ? undefined : groups.range(first, axis, count)));
    if (!context.mayMatter(rangesOf(0, groups.length))) return [];
    const slices = positions.map((position, i) => ({
      part: [position, groups.rows(i)] satisfies GroupPart,
      firstRow: undefined,
      ranges: rangesOf(i, 1),
    }));
    return [{ entry, format: STORE, layout, origins, slices }];
  });
  return readSplit(params, scans, context);
};
