/**
 * Between columns and JavaScript values: for the edges of a job, never for its hot path.
 *
 * 64-bit integers and timestamps are `bigint` (counts are `number`), dates are `Date`, binary is
 * `Uint8Array`, lists are arrays and structs are objects.
 */
import { runInThisContext } from 'node:vm';
import { DataError } from '../errors.js';
import {
  arrayTypeOf,
  type Batch,
  bufferOf,
  bytesColumn,
  type BytesColumn,
  type Column,
  fixedColumn,
  type FlatColumn,
  listColumn,
  runAt,
  structColumn,
} from './column.js';
import { flatten } from './gather.js';
import { type DataType, isFloat, type Schema, storageOf, type StructType, typeName } from './types.js';

export type Value = null | boolean | number | bigint | string | Date | Uint8Array | Value[] | Row;
export interface Row {
  [name: string]: Value;
}

export const MILLISECONDS_PER_DAY = 86_400_000;

/** A function from a row to its value. The values own their memory. */
export function valueReader(column: Column): (row: number) => Value {
  if (column.layout === 'dictionary') {
    const read = valueReader(column.values);
    return (row) => read(column.indices[row]);
  }
  if (column.layout === 'runs') {
    const read = valueReader(column.values);
    return (row) => read(runAt(column.ends, row));
  }
  const read = presentValueReader(column);
  const { validity } = column;
  return validity ? (row) => (validity[row] ? read(row) : null) : read;
}

/** A function from a row to its bytes decoded as UTF-8. It does not look at validity. */
export function stringReader({ bytes, offsets }: BytesColumn): (row: number) => string {
  const buffer = bufferOf(bytes);
  return (row) => buffer.toString('utf8', offsets[row], offsets[row + 1]);
}

function presentValueReader(column: FlatColumn): (row: number) => Value {
  const type = storageOf(column.type);
  switch (column.layout) {
    case 'fixed': {
      const { values } = column;
      if (type.kind === 'null') return () => null;
      if (type.kind === 'boolean') return (row) => values[row] !== 0;
      if (type.kind === 'date') return (row) => new Date(Number(values[row]) * MILLISECONDS_PER_DAY);
      return type.kind === 'int64' && type.count ? (row) => Number(values[row]) : (row) => values[row];
    }
    case 'bytes':
      if (type.kind === 'string') return stringReader(column);
      return (row) => new Uint8Array(column.bytes.subarray(column.offsets[row], column.offsets[row + 1]));
    case 'list': {
      const read = valueReader(column.items);
      const { offsets } = column;
      return (row) =>
        Array.from({ length: offsets[row + 1] - offsets[row] }, (_, i) => read(offsets[row] + i));
    }
    case 'struct':
      return rowReader((type as StructType).fields, column.children);
  }
}

type Read = (row: number) => Value;

const MOST_ROW_MAKERS = 256;
const rowMakers = new Map<string, (readers: readonly Read[]) => (row: number) => Row>();

/**
 * A literal makes rows faster than assignments do, and V8 learns to allocate them where they will stay.
 * Names enter as JSON strings. Only a computed `__proto__` is a property like any other.
 */
function rowReader(schema: Schema, columns: readonly Column[]): (row: number) => Row {
  const keyOf = (name: string): string => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name));
  const members = schema.map(({ name }, i) => `${keyOf(name)}: readers[${i}](row)`).join();
  if (rowMakers.size > MOST_ROW_MAKERS) rowMakers.clear();
  if (!rowMakers.has(members))
    rowMakers.set(members, runInThisContext(`(readers) => (row) => ({ ${members} })`) as never);
  return rowMakers.get(members)!(columns.map((column, i) => valueReader(withType(column, schema[i].type))));
}

/** The same arrays under another type of the same layout. */
export function withType<C extends Column>(column: C, type: DataType): C {
  if (column.type === type) return column;
  const storage = storageOf(type);
  if (column.layout === 'dictionary' || column.layout === 'runs') {
    return { ...column, type, values: withType(column.values, type) };
  }
  if (column.layout === 'list' && storage.kind === 'list') {
    return { ...column, type, items: withType(column.items, storage.element) };
  }
  if (column.layout === 'struct' && storage.kind === 'struct') {
    return {
      ...column,
      type,
      children: column.children.map((child, i) => withType(child, storage.fields[i].type)),
    };
  }
  return { ...column, type };
}

export function columnToValues(column: Column): Value[] {
  const read = valueReader(flatten(column));
  return Array.from({ length: column.length }, (_, row) => read(row));
}

export function batchToRows(schema: Schema, batch: Batch): Row[] {
  const read = rowReader(schema, batch.columns);
  const rows = new Array<Row>(batch.length);
  for (let row = 0; row < rows.length; row++) rows[row] = read(row);
  return rows;
}

/** Throws a `DataError` for a value that the type cannot hold. `undefined` is null. `name` is for that error. */
export function columnFromValues(type: DataType, values: readonly unknown[], name = 'a value'): FlatColumn {
  const present = (value: unknown): boolean => value !== null && value !== undefined;
  const validity = values.every(present) ? null : Uint8Array.from(values, (value) => Number(present(value)));
  const refuse = (value: unknown): never => {
    const shown = typeof value === 'string' ? JSON.stringify(value) : String(value);
    throw new DataError('VALUE_TYPE', `${name} has the type ${typeName(type)}, which cannot hold ${shown}.`);
  };
  const storage = storageOf(type);

  if (storage.kind === 'struct') {
    for (const value of values) if (present(value) && typeof value !== 'object') refuse(value);
    const children = storage.fields.map((field) => {
      const members = values.map((value) => (present(value) ? memberOf(value as object, field.name) : null));
      return columnFromValues(field.type, members, `${name}.${field.name}`);
    });
    return structColumn(type, values.length, children, validity);
  }

  if (storage.kind === 'list' || storage.kind === 'string' || storage.kind === 'binary') {
    const parts = values.map((value): ArrayLike<unknown> => {
      if (!present(value)) return storage.kind === 'list' ? [] : new Uint8Array(0);
      if (storage.kind === 'string') return typeof value === 'string' ? Buffer.from(value) : refuse(value);
      if (storage.kind === 'binary') return value instanceof Uint8Array ? value : refuse(value);
      return Array.isArray(value) || ArrayBuffer.isView(value) ? (value as unknown[]) : refuse(value);
    });
    const offsets = new Int32Array(values.length + 1);
    parts.forEach((part, i) => (offsets[i + 1] = offsets[i] + part.length));
    if (storage.kind !== 'list')
      return bytesColumn(type, offsets, Buffer.concat(parts as Uint8Array[]), validity);
    const items = parts.length === 1 ? Array.from(parts[0]) : parts.flatMap((part) => Array.from(part));
    return listColumn(
      type,
      offsets,
      columnFromValues(storage.element, items, `an item of ${name}`),
      validity,
    );
  }

  if (storage.kind === 'float64' && values.every((value) => typeof value === 'number'))
    return fixedColumn(type, new Float64Array(values));
  const array = new (arrayTypeOf(type))(values.length);
  const wide = array instanceof BigInt64Array || array instanceof BigUint64Array;
  const float = isFloat(storage);
  values.forEach((value, i) => {
    if (!present(value)) return;
    const stored = storedNumber(storage, value) ?? refuse(value);
    if (!float && typeof stored === 'number' && !Number.isInteger(stored)) refuse(value);
    array[i] = wide ? BigInt(stored) : Number(stored);
    if (!float && (array[i] < stored || array[i] > stored)) refuse(value);
  });
  return fixedColumn(type, array, validity);
}

/** A member of a row or struct. What every object inherits, such as `constructor`, is not one. */
function memberOf(object: object, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(object, name) ? null : (object as Row)[name];
}

function storedNumber(type: DataType, value: unknown): number | bigint | undefined {
  if (type.kind === 'null') return undefined;
  if (type.kind === 'boolean') return typeof value === 'boolean' ? Number(value) : undefined;
  if (value instanceof Date && !Number.isNaN(value.getTime())) {
    if (type.kind === 'date') return Math.floor(value.getTime() / MILLISECONDS_PER_DAY);
    if (type.kind === 'timestamp') return BigInt(value.getTime()) * 1_000_000n;
  }
  return typeof value === 'number' || typeof value === 'bigint' ? value : undefined;
}

export function batchFromRows(schema: Schema, rows: readonly object[]): Batch {
  const columns = schema.map(({ name, type }) => {
    const values = rows.map((row) => memberOf(row, name));
    return columnFromValues(type, values, `Column ${name}`);
  });
  return { length: rows.length, columns };
}
