import {
  type Batch,
  BATCH_ROWS,
  bytesColumn,
  type Column,
  dictionaryColumn,
  fixedColumn,
  type FlatColumn,
  isFlat,
  listColumn,
  runAt,
  runColumn,
  structColumn,
} from './column.js';

/** Rows `start .. end` of a flat column, as a view. */
export function sliceFlat(column: FlatColumn, start: number, end: number): FlatColumn {
  if (start === 0 && end === column.length) return column;
  const validity = column.validity?.subarray(start, end) ?? null;
  switch (column.layout) {
    case 'fixed':
      return fixedColumn(column.type, column.values.subarray(start, end), validity);
    case 'bytes':
      return bytesColumn(column.type, column.offsets.subarray(start, end + 1), column.bytes, validity);
    case 'list':
      return listColumn(column.type, column.offsets.subarray(start, end + 1), column.items, validity);
    case 'struct': {
      const children = column.children.map((child) => sliceFlat(child, start, end));
      return structColumn(column.type, end - start, children, validity);
    }
  }
}

/** Rows `start .. end`, as a view. */
export function sliceColumn(column: Column, start: number, end: number): Column {
  if (isFlat(column)) return sliceFlat(column, start, end);
  if (start === 0 && end === column.length) return column;
  if (start === end) return sliceFlat(column.values, 0, 0);
  if (column.layout === 'dictionary') {
    return dictionaryColumn(column.values, column.indices.subarray(start, end), column.stable);
  }
  const first = runAt(column.ends, start);
  const last = runAt(column.ends, end - 1);
  const ends = column.ends.subarray(first, last + 1).map((runEnd) => Math.min(runEnd, end) - start);
  return runColumn(sliceFlat(column.values, first, last + 1), ends);
}

export function sliceBatch(batch: Batch, start: number, end: number): Batch {
  if (start === 0 && end === batch.length) return batch;
  return { length: end - start, columns: batch.columns.map((column) => sliceColumn(column, start, end)) };
}

/** Views of at most `rows` rows that together cover the batch. */
export function* splitBatch(batch: Batch, rows = BATCH_ROWS): Generator<Batch> {
  for (let start = 0; start < batch.length; start += rows) {
    yield sliceBatch(batch, start, Math.min(batch.length, start + rows));
  }
}
