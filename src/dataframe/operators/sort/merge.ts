import {
  type Batch,
  BatchBuilder,
  decodeBatch,
  firstPast,
  type FlatBatch,
  selectRows,
  sliceBatch,
} from '../../../columnar/index.js';
import type { SpillFile } from '../../../rdd/in-task.js';
import type { KeyedRows } from './keyed-rows.js';

/** The packets of a spill file that hold one sorted run, in order. Their columns are flat. */
export type Run = readonly number[];

/**
 * Merges sorted runs a block at a time. No row that is still on disk precedes the least of the blocks'
 * last rows, so everything up to that row can be sorted together and sent on. Equal rows keep the
 * order of their runs.
 */
export function* mergeRuns(file: SpillFile, runs: readonly Run[], rows: KeyedRows): Generator<Batch> {
  const load = (packet: number): FlatBatch => decodeBatch(rows.types, file.read(packet)) as FlatBatch;
  let cursors = runs.map((packets) => ({ packets, next: 1, block: load(packets[0]) }));
  const round = new BatchBuilder(rows.types);

  while (cursors.length > 0) {
    const least = cursors.reduce((a, b) =>
      rows.order(b.block, a.block)(b.block.length - 1, a.block.length - 1) < 0 ? b : a,
    );
    const bound = least.block;
    const boundRun = cursors.indexOf(least);
    round.clear();
    cursors = cursors.filter((cursor, run) => {
      const { block } = cursor;
      const order = rows.order(block, bound);
      const takesEqual = run <= boundRun;
      const end = firstPast(0, block.length, (row) => {
        const sign = order(row, bound.length - 1);
        return takesEqual ? sign > 0 : sign >= 0;
      });
      round.append(sliceBatch(block, 0, end));
      if (end < block.length) cursor.block = sliceBatch(block, end, block.length) as FlatBatch;
      else if (cursor.next < cursor.packets.length) cursor.block = load(cursor.packets[cursor.next++]);
      else return false;
      return true;
    });
    const batch = round.build();
    yield selectRows(batch, rows.sort(batch));
  }
}
