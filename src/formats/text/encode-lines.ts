/** Rows as lines of text: the part that all text writers share. */
import {
  type Batch,
  flatten,
  type FlatColumn,
  formatDate,
  isNumeric,
  splitBatch,
  storageOf,
  valueReader,
  Workspace,
} from '../../columnar/index.js';
import type { Chunk } from '../contract.js';
import { base64, isoTimestamp, jsonText } from '../json/json-text.js';
import { type CellWriter, TextBuffer } from './text-buffer.js';

/** Makes the function that writes one row of these columns. */
export type RowWriter = (columns: readonly FlatColumn[], out: TextBuffer) => CellWriter;

export async function* encodeLines(
  batches: AsyncIterable<Batch>,
  rowWriter: RowWriter,
): AsyncIterable<Chunk<null>> {
  const out = new TextBuffer();
  const workspace = new Workspace();
  for await (const whole of batches) {
    for (const { columns, length } of splitBatch(whole)) {
      workspace.reset();
      const write = rowWriter(
        columns.map((column) => flatten(column, workspace)),
        out,
      );
      for (let row = 0; row < length; row++) write(row);
      yield { bytes: out.take(), rows: length, info: null };
    }
  }
}

/** A function from a row to its value as plain text, for the types that are neither numbers nor strings. */
export function plainTextReader(column: FlatColumn): (row: number) => string {
  const { kind } = storageOf(column.type);
  if (kind === 'date' && column.layout === 'fixed') return (row) => formatDate(column.values[row] as number);
  const read = valueReader(column);
  if (kind === 'timestamp') return (row) => isoTimestamp(read(row) as bigint);
  if (kind === 'binary') return (row) => base64(read(row) as Uint8Array);
  return (row) => jsonText(read(row), column.type);
}

export const holdsNumbers = (column: FlatColumn): column is FlatColumn & { layout: 'fixed' } =>
  isNumeric(storageOf(column.type));
