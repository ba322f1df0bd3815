/** Reading and making columns of any layout, for kernels. */
import {
  type Allocator,
  arrayTypeOf,
  bytesColumn,
  checkOffset,
  type Column,
  columnFromValues,
  type DataType,
  fixedColumn,
  type FlatColumn,
  gather,
  grown,
  isFlat,
  layoutOf,
  nullColumn,
  rowRange,
  runIndices,
  storageOf,
  type Value,
  valueReader,
  withType,
  INT32,
  INT64,
} from '../../columnar/index.js';

/** Row i is `values[at[i]]`. */
export interface Entries<C extends FlatColumn = FlatColumn> {
  readonly values: C;
  readonly at: Int32Array;
}

/** A column with no value copied. The caller knows the layout of its type. */
export function entriesOf<C extends FlatColumn>(column: Column, allocator: Allocator): Entries<C> {
  if (isFlat(column)) return { values: column as C, at: rowRange(0, column.length, allocator) };
  const at = column.layout === 'runs' ? runIndices(column, allocator) : column.indices;
  return { values: column.values as C, at };
}

export const isConstant = (column: Column): boolean => column.layout === 'runs' && column.ends.length === 1;

/** A flag for each row, or null if no row is null. */
export function validityOf(column: Column, allocator: Allocator): Uint8Array | null {
  if (column.type.kind === 'null') return allocator.take(Uint8Array, column.length).fill(0);
  if (isFlat(column)) return column.validity;
  const { validity } = column.values;
  if (!validity) return null;
  const { at } = entriesOf(column, allocator);
  const flags = allocator.take(Uint8Array, at.length);
  for (let i = 0; i < at.length; i++) flags[i] = validity[at[i]];
  return flags;
}

/** The rows whose flag is 1. */
export function flaggedRows(flags: Uint8Array, allocator: Allocator): Int32Array {
  const rows = allocator.take(Int32Array, flags.length);
  let count = 0;
  for (let i = 0; i < flags.length; i++) {
    rows[count] = i;
    count += flags[i];
  }
  return rows.subarray(0, count);
}

/** The rows at `indices`, with a null for each -1. It overwrites those indices. */
export function gatherOrNull(column: Column, indices: Int32Array, allocator: Allocator): FlatColumn {
  if (column.length === 0) return nullColumn(column.type, indices.length);
  if (!indices.includes(-1)) return gather(column, indices, allocator);
  const validity = allocator.take(Uint8Array, indices.length);
  for (let i = 0; i < indices.length; i++) {
    validity[i] = ~indices[i] >>> 31;
    if (indices[i] < 0) indices[i] = 0;
  }
  const gathered = gather(column, indices, allocator);
  const own = gathered.validity;
  if (own) for (let i = 0; i < own.length; i++) validity[i] &= own[i];
  return { ...gathered, validity };
}

/** Reads values as a `Literal` holds them: dates as days, and every 64-bit integer as a `bigint`. */
export function literalReader(column: Column): (row: number) => Value {
  const { kind } = storageOf(column.type);
  const read = valueReader(
    kind === 'date' ? withType(column, INT32) : kind === 'int64' ? withType(column, INT64) : column,
  );
  if (!isConstant(column)) return read;
  const value = read(0);
  return () => value;
}

/** A column of what `valueAt` gives for each row: null, or a value that the type holds. */
export function buildColumn(
  type: DataType,
  length: number,
  valueAt: (row: number) => unknown,
  allocator: Allocator,
): FlatColumn {
  const layout = layoutOf(type);
  if (layout === 'list' || layout === 'struct') {
    return columnFromValues(
      type,
      Array.from({ length }, (_, row) => valueAt(row)),
    );
  }
  const flags = allocator.take(Uint8Array, length).fill(1);
  if (layout === 'fixed') {
    const values = allocator.take(arrayTypeOf(type), length);
    for (let row = 0; row < length; row++) {
      const value = valueAt(row);
      if (value === null) flags[row] = 0;
      else values[row] = value as number;
    }
    return fixedColumn(type, values, flags.includes(0) ? flags : null);
  }
  const offsets = allocator.take(Int32Array, length + 1);
  const encoder = new TextEncoder();
  let bytes: Uint8Array = allocator.take(Uint8Array, 16 * length);
  let end = (offsets[0] = 0);
  for (let row = 0; row < length; row++) {
    const value = valueAt(row) as string | Uint8Array | null;
    if (value === null) {
      flags[row] = 0;
    } else if (typeof value === 'string') {
      bytes = grown(bytes, end + 3 * value.length);
      // Calling the encoder costs more than copying a short ASCII string.
      let i = 0;
      if (value.length < 64)
        while (i < value.length && value.charCodeAt(i) < 128) bytes[end++] = value.charCodeAt(i++);
      if (i < value.length) end += encoder.encodeInto(value.slice(i), bytes.subarray(end)).written;
    } else {
      bytes = grown(bytes, end + value.length);
      bytes.set(value, end);
      end += value.length;
    }
    checkOffset(end);
    offsets[row + 1] = end;
  }
  return bytesColumn(type, offsets, bytes.subarray(0, end), flags.includes(0) ? flags : null);
}
