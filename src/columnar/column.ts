/**
 * Columns and batches. The layout is Arrow's, except that validity and booleans take a byte a row:
 * a slice is then a view, and a loop reads a flag with one load.
 */
import { type DataType, NUMERIC_ARRAYS, type NumericKind, storageOf } from './types.js';

export type NumberArray =
  Int8Array | Int16Array | Int32Array | Uint8Array | Uint16Array | Uint32Array | Float32Array | Float64Array;
export type FixedArray = NumberArray | BigInt64Array | BigUint64Array;

interface FlatBase {
  readonly type: DataType;
  readonly length: number;
  /** 1 for a value and 0 for a null. Absent if no row is null. What lies under a null is unspecified. */
  readonly validity: Uint8Array | null;
}

/** Numbers, booleans (0 or 1), dates and timestamps. `values` has exactly `length` elements. */
export interface FixedColumn extends FlatBase {
  readonly layout: 'fixed';
  readonly values: FixedArray;
}

/** UTF-8 strings and binary. Row i is `bytes[offsets[i] .. offsets[i + 1]]`; `offsets[0]` need not be 0. */
export interface BytesColumn extends FlatBase {
  readonly layout: 'bytes';
  readonly offsets: Int32Array;
  readonly bytes: Uint8Array;
}

/** Row i is `items[offsets[i] .. offsets[i + 1]]`; `offsets[0]` need not be 0. */
export interface ListColumn extends FlatBase {
  readonly layout: 'list';
  readonly offsets: Int32Array;
  readonly items: FlatColumn;
}

export interface StructColumn extends FlatBase {
  readonly layout: 'struct';
  readonly children: readonly FlatColumn[];
}

export type FlatColumn = FixedColumn | BytesColumn | ListColumn | StructColumn;

/**
 * Row i is `values[indices[i]]`, and is null if that is. Entries may repeat or go unused. Filters and
 * joins emit these too, all columns of one side sharing one `indices`, so that nothing is gathered
 * until it is read.
 */
export interface DictionaryColumn {
  readonly layout: 'dictionary';
  readonly type: DataType;
  readonly length: number;
  readonly indices: Int32Array;
  readonly values: FlatColumn;
  /** `values` is never overwritten, so what is computed from it may be kept under its identity. */
  readonly stable: boolean;
}

/** Rows `ends[r - 1] .. ends[r]` are `values[r]`. No run is empty, and the last ends at `length`. */
export interface RunColumn {
  readonly layout: 'runs';
  readonly type: DataType;
  readonly length: number;
  readonly ends: Int32Array;
  readonly values: FlatColumn;
}

export type Column = FlatColumn | DictionaryColumn | RunColumn;

/**
 * Rows in columns, by position. A batch is borrowed: its arrays may be overwritten once the next one
 * is pulled, so whoever keeps it takes a copy. Nobody writes to a batch that they were handed.
 */
export interface Batch {
  readonly length: number;
  readonly columns: readonly Column[];
}

/** The number of rows that producers aim for. Consumers take batches of any length, 0 included. */
export const BATCH_ROWS = 32_768;

export interface FixedArrayConstructor {
  new (length: number): FixedArray;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): FixedArray;
  readonly BYTES_PER_ELEMENT: number;
}

export function layoutOf(type: DataType): FlatColumn['layout'] {
  const { kind } = storageOf(type);
  if (kind === 'list' || kind === 'struct') return kind;
  return kind === 'string' || kind === 'binary' ? 'bytes' : 'fixed';
}

/** The typed array that holds a type of the `fixed` layout. */
export function arrayTypeOf(type: DataType): FixedArrayConstructor {
  const { kind } = storageOf(type);
  if (kind === 'boolean' || kind === 'null') return Uint8Array;
  if (kind === 'date') return Int32Array;
  if (kind === 'timestamp') return BigInt64Array;
  return NUMERIC_ARRAYS[kind as NumericKind];
}

export function isFlat(column: Column): column is FlatColumn {
  return column.layout !== 'dictionary' && column.layout !== 'runs';
}

export function fixedColumn(
  type: DataType,
  values: FixedArray,
  validity: Uint8Array | null = null,
): FixedColumn {
  return { layout: 'fixed', type, length: values.length, validity, values };
}

export function bytesColumn(
  type: DataType,
  offsets: Int32Array,
  bytes: Uint8Array,
  validity: Uint8Array | null = null,
): BytesColumn {
  return { layout: 'bytes', type, length: offsets.length - 1, validity, offsets, bytes };
}

export function listColumn(
  type: DataType,
  offsets: Int32Array,
  items: FlatColumn,
  validity: Uint8Array | null = null,
): ListColumn {
  return { layout: 'list', type, length: offsets.length - 1, validity, offsets, items };
}

export function structColumn(
  type: DataType,
  length: number,
  children: readonly FlatColumn[],
  validity: Uint8Array | null = null,
): StructColumn {
  return { layout: 'struct', type, length, validity, children };
}

export function dictionaryColumn(values: FlatColumn, indices: Int32Array, stable = false): DictionaryColumn {
  return { layout: 'dictionary', type: values.type, length: indices.length, indices, values, stable };
}

export function runColumn(values: FlatColumn, ends: Int32Array): RunColumn {
  return { layout: 'runs', type: values.type, length: ends.at(-1) ?? 0, ends, values };
}

/** `length` rows that all hold the one row of `value`. */
export function constantColumn(value: FlatColumn, length: number): Column {
  return length === 0 ? nullColumn(value.type, 0) : runColumn(value, Int32Array.of(length));
}

export function nullColumn(type: DataType, length: number): FlatColumn {
  const validity = new Uint8Array(length);
  const storage = storageOf(type);
  if (storage.kind === 'struct') {
    const children = storage.fields.map((field) => nullColumn(field.type, length));
    return structColumn(type, length, children, validity);
  }
  if (storage.kind === 'list') {
    return listColumn(type, new Int32Array(length + 1), nullColumn(storage.element, 0), validity);
  }
  return layoutOf(type) === 'bytes'
    ? bytesColumn(type, new Int32Array(length + 1), new Uint8Array(0), validity)
    : fixedColumn(type, new (arrayTypeOf(type))(length), validity);
}

/** The width of a type whose layout is fixed. */
export const bitsOf = (type: DataType): number => 8 * arrayTypeOf(type).BYTES_PER_ELEMENT;

/** The bytes of a typed array, not copied. */
export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

/** The same as a `Buffer`. */
export function bufferOf(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** The same as a `DataView`. */
export function dataViewOf(view: ArrayBufferView): DataView {
  return new DataView(view.buffer, view.byteOffset, view.byteLength);
}

/** An array of 4- or 8-byte elements as 32-bit words, low word first, not copied. */
export function wordsOf(view: ArrayBufferView): Int32Array {
  return new Int32Array(view.buffer, view.byteOffset, view.byteLength >>> 2);
}

/** The index of the run that holds `row`. */
export function runAt(ends: Int32Array, row: number): number {
  let low = 0;
  let high = ends.length - 1;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ends[middle] > row) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The bytes that a column's arrays take. For a slice or a dictionary, that includes what it shares. */
export function columnBytes(column: Column): number {
  if (column.layout === 'dictionary') return column.indices.byteLength + columnBytes(column.values);
  if (column.layout === 'runs') return column.ends.byteLength + columnBytes(column.values);
  const validity = column.validity?.byteLength ?? 0;
  switch (column.layout) {
    case 'fixed':
      return validity + column.values.byteLength;
    case 'bytes':
      return validity + column.offsets.byteLength + column.bytes.byteLength;
    case 'list':
      return validity + column.offsets.byteLength + columnBytes(column.items);
    case 'struct':
      return column.children.reduce((sum, child) => sum + columnBytes(child), validity);
  }
}

export function batchBytes(batch: Batch): number {
  return batch.columns.reduce((sum, column) => sum + columnBytes(column), 0);
}
