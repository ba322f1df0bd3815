/** A task's side of a scan: reads the slices of a split, and gives their batches the frame's columns. */
import {
  arrayTypeOf,
  type Batch,
  type Bound,
  type Column,
  columnFromValues,
  constantColumn,
  type DataType,
  fixedColumn,
  type FlatColumn,
  INT64,
  nullColumn,
  typeName,
  type ValueRange,
  wordsOf,
  Workspace,
} from '../../columnar/index.js';
import { DataError, FormatError } from '../../errors.js';
import type { PlainData } from '../../plain-data.js';
import { type FileEntry, openFile } from '../../storage/index.js';
import type { Attachment } from '../attach/contract.js';
import type { AttachmentCursor } from '../attach/cursor.js';
import type { FormatReader, Warn } from '../contract.js';
import { readerNamed } from '../lookup.js';
import type { ReaderCode } from '../user/module.js';
import type { SplitReader } from './contract.js';
import { readerError } from './reader-error.js';
import { widenColumn } from './widen.js';

export type ColumnOrigin =
  | { readonly kind: 'stored'; readonly position: number }
  | { readonly kind: 'constant'; readonly value: Bound | null }
  | { readonly kind: 'attached'; readonly attachment: Attachment }
  | { readonly kind: 'row' };

export interface SliceScan {
  readonly part: PlainData;
  /** Absent if it is known only by reading the slices before. */
  readonly firstRow: number | undefined;
  /** One for each column of the scan. Absent if the slice must be read whatever it holds. */
  readonly ranges: readonly (ValueRange | undefined)[] | undefined;
}

/** A split is a list of these. */
export interface FileScan {
  readonly entry: FileEntry;
  readonly format: string;
  readonly layout: PlainData;
  /** One for each column of the scan. */
  readonly origins: readonly ColumnOrigin[];
  readonly slices: readonly SliceScan[];
}

export interface ScanParams {
  readonly columns: readonly {
    readonly name: string;
    readonly type: DataType;
    readonly widenedBy?: string;
  }[];
  readonly skipBadFiles: boolean;
  /** A user's reader, which takes the place of every file's format. */
  readonly ownReader: ReaderCode | undefined;
}

function oneRow(type: DataType, value: Bound | null): FlatColumn {
  if (value === null) return nullColumn(type, 1);
  if (typeof value === 'string') return columnFromValues(type, [value]);
  const values = new (arrayTypeOf(type))(1);
  values[0] = value;
  return fixedColumn(type, values);
}

function rowNumbers(first: number, length: number, workspace: Workspace): Column {
  const values = workspace.take(BigInt64Array, length);
  const words = wordsOf(values);
  for (let i = 0; i < length; i++) {
    words[2 * i] = first + i;
    words[2 * i + 1] = (first + i) / 2 ** 32;
  }
  return fixedColumn(INT64, values);
}

/** The file's positions to read, and what makes the scan's batch of a batch of those and then the attached columns. */
function conformer(
  { columns }: ScanParams,
  { entry: { path }, origins }: FileScan,
  workspace: Workspace,
): { positions: number[]; conform: (batch: Batch, firstRow: number) => Batch } {
  const positions: number[] = [];
  let attached = 0;
  const makers = origins.map((origin, i): ((batch: Batch, firstRow: number) => Column) => {
    const { name, type, widenedBy } = columns[i];
    if (origin.kind === 'row') return (batch, firstRow) => rowNumbers(firstRow, batch.length, workspace);
    if (origin.kind === 'constant') {
      const value = oneRow(type, origin.value);
      return (batch) => constantColumn(value, batch.length);
    }
    if (origin.kind === 'stored' && !positions.includes(origin.position)) positions.push(origin.position);
    const at = origin.kind === 'stored' ? positions.indexOf(origin.position) : attached++;
    const refuse = (value: bigint): never => {
      throw new DataError(
        'SCHEMA_MISMATCH',
        `${path}: column ${name} holds ${value}, which ${typeName(type)} cannot hold exactly. The column has that type to fit ${widenedBy} too. Read the files apart, and cast.`,
        { column: name, paths: [path, widenedBy] },
      );
    };
    return (batch) =>
      widenColumn(
        batch.columns[origin.kind === 'stored' ? at : positions.length + at],
        type,
        workspace,
        refuse,
      );
  });
  return {
    positions,
    conform(batch, firstRow) {
      workspace.reset();
      return { length: batch.length, columns: makers.map((make) => make(batch, firstRow)) };
    },
  };
}

async function attachedCursors({ entry, origins }: FileScan, warn: Warn): Promise<AttachmentCursor[]> {
  const attachments = origins.flatMap((origin) => (origin.kind === 'attached' ? origin.attachment : []));
  if (attachments.length === 0) return [];
  const { AttachmentCursor } = await import('../attach/cursor.js');
  return attachments.map((attachment) => new AttachmentCursor(attachment, entry.path, warn));
}

async function withAttached(batch: Batch, row: number, cursors: readonly AttachmentCursor[]): Promise<Batch> {
  const columns = [...batch.columns];
  for (const cursor of cursors) columns.push(await cursor.take(row, batch.length));
  return { length: batch.length, columns };
}

let storeReader: Promise<Pick<FormatReader, 'read'>> | undefined;

function taskReader(format: string): Promise<Pick<FormatReader, 'read'>> {
  if (format !== 'store') return readerNamed(format);
  return (storeReader ??= import('../store/reader.js').then((module) => module.storeReader));
}

export const readSplit: SplitReader<ScanParams, readonly FileScan[]> = async function* (
  params,
  split,
  context,
) {
  const workspace = new Workspace();
  const { warn, batchRows } = context;
  const own = params.ownReader && (await (await import('../user/reader.js')).userReader(params.ownReader));
  for (const scan of split) {
    const { entry, format, layout } = scan;
    const slices = scan.slices.filter(({ ranges }) => !ranges || context.mayMatter(ranges));
    if (slices.length === 0) continue;
    const reader = own && format !== 'store' ? own.reader : await taskReader(format);
    const { positions, conform } = conformer(params, scan, workspace);
    const cursors = await attachedCursors(scan, warn);
    const file = await openFile(entry);
    context.setInputFile(entry.path);
    try {
      let row = 0;
      for (const { part, firstRow } of slices) {
        row = firstRow ?? row;
        try {
          for await (const batch of reader.read(file, {
            layout,
            part,
            columns: positions,
            batchRows,
            warn,
          })) {
            if (cursors.length === 0) yield conform(batch, row);
            else if (batch.length > 0) yield conform(await withAttached(batch, row, cursors), row);
            row += batch.length;
          }
        } catch (thrown) {
          const error = readerError(entry.path, format, thrown);
          if (!params.skipBadFiles || !(error instanceof FormatError)) throw error;
          warn(`Skipped part of ${error.message}`);
        }
      }
      if (!slices[0].ranges) for (const cursor of cursors) cursor.checkTotal(row);
    } finally {
      for (const cursor of cursors) await cursor.close();
      await file.close();
    }
  }
  context.setInputFile(undefined);
};
