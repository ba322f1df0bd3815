/**
 * A batch as bytes, for packets, spills and caches. Decoding copies only what was shortened. The bytes hold no types
 * and no version: they live no longer than a session, and both ends know the schema.
 *
 * A header of 32-bit words (its own length, then lengths and flags in the order of the columns) is
 * followed by the arrays, each aligned to 8 bytes.
 */
import {
  arrayTypeOf,
  type Batch,
  bytesColumn,
  bytesOf,
  type Column,
  dictionaryColumn,
  type FixedArray,
  type FixedArrayConstructor,
  fixedColumn,
  type FlatColumn,
  layoutOf,
  listColumn,
  runColumn,
  structColumn,
} from './column.js';
import { flatten } from './gather.js';
import { kernelsFor, staged } from './kernels.js';
import { sliceFlat } from './slice.js';
import { type DataType, storageOf } from './types.js';
import { type Allocator, FRESH } from './workspace.js';

const FLAT = 0;
const DICTIONARY = 1;
const RUNS = 2;
const SHORTS = 3;

/** Fewer rows than this save less by shortening than the attempt costs. */
const LEAST_SHORTENED_ROWS = 256;

const aligned = (bytes: number): number => Math.ceil(bytes / 8) * 8;

/** The values as 16-bit integers, if those hold them all exactly, as they often do cells, codes and counts. */
function shortened(column: Column, allocator: Allocator): Int16Array | undefined {
  if (column.layout !== 'fixed' || column.validity || column.length < LEAST_SHORTENED_ROWS) return undefined;
  const { values, length } = column;
  if (!(values instanceof Int32Array || values instanceof Float64Array)) return undefined;
  const shorts = allocator.take(Int16Array, length);
  const whole = length & ~7;
  const kernel = kernelsFor(shorts)?.[values instanceof Int32Array ? 'shortenWords' : 'shortenDoubles'];
  if (kernel && !kernel(staged(values), whole, shorts.byteOffset)) return undefined;
  for (let i = kernel ? whole : 0; i < length; i++) {
    shorts[i] = values[i];
    if (!Object.is(shorts[i], values[i])) return undefined;
  }
  return shorts;
}

/** The result owns its whole buffer, so it can be transferred to another thread. */
export const encodeBatch = (batch: Batch): Uint8Array => encode(batch, undefined);

/** As `encodeBatch`, but shortens columns of small whole numbers, which pays on the way to a disk or a socket. */
export const encodeShortened = (batch: Batch, scratch: Allocator): Uint8Array => encode(batch, scratch);

/** As `encodeBatch`, into memory that is used again, which saves a page fault for every 4 kB. */
export const encodeInto = (batch: Batch, arena: Allocator): Uint8Array => encode(batch, undefined, arena);

function encode(batch: Batch, scratch: Allocator | undefined, into?: Allocator): Uint8Array {
  const header = [0, batch.length];
  const arrays: FixedArray[] = [];

  function addFlat(column: FlatColumn): void {
    header.push(column.length, column.validity ? 1 : 0);
    if (column.validity) arrays.push(column.validity);
    if (column.layout === 'fixed') arrays.push(column.values);
    else if (column.layout === 'struct') column.children.forEach(addFlat);
    else {
      const first = column.offsets[0];
      const last = column.offsets[column.length];
      arrays.push(first === 0 ? column.offsets : column.offsets.map((offset) => offset - first));
      if (column.layout === 'bytes') arrays.push(column.bytes.subarray(first, last));
      else addFlat(sliceFlat(column.items, first, last));
    }
  }

  for (const column of batch.columns) {
    const shorts = scratch && shortened(column, scratch);
    if (shorts) {
      header.push(SHORTS);
      arrays.push(shorts);
    } else if (column.layout === 'runs') {
      header.push(RUNS);
      addFlat(column.values);
      arrays.push(column.ends);
    } else if (column.layout === 'dictionary' && isWorthKeeping(column.values, batch.length)) {
      header.push(DICTIONARY);
      addFlat(column.values);
      arrays.push(column.indices);
    } else {
      header.push(FLAT);
      addFlat(flatten(column));
    }
  }

  header[0] = header.length;
  arrays.unshift(Int32Array.from(header));
  const size = arrays.reduce((sum, array) => sum + aligned(array.byteLength), 0);
  const bytes = into?.take(Uint8Array, size) ?? new Uint8Array(Buffer.allocUnsafeSlow(size).buffer);
  let at = 0;
  for (const array of arrays) {
    bytes.set(bytesOf(array), at);
    bytes.fill(0, at + array.byteLength, (at += aligned(array.byteLength)));
  }
  return bytes;
}

function isWorthKeeping(dictionary: FlatColumn, rows: number): boolean {
  return dictionary.layout !== 'fixed' && dictionary.length * 2 <= rows;
}

/** The columns are views of `encoded`, unless that is not aligned to 8 bytes or they were shortened. */
export function decodeBatch(
  types: readonly DataType[],
  encoded: Uint8Array,
  allocator: Allocator = FRESH,
): Batch {
  const bytes = encoded.byteOffset % 8 === 0 ? encoded : new Uint8Array(encoded);
  let at = bytes.byteOffset;

  function take<T extends FixedArray>(Type: FixedArrayConstructor, length: number): T {
    const array = new Type(bytes.buffer, at, length);
    at += aligned(array.byteLength);
    return array as T;
  }

  const header = take<Int32Array>(Int32Array, new Int32Array(bytes.buffer, at, 1)[0]);
  const rows = header[1];
  let word = 2;

  function takeFlat(type: DataType): FlatColumn {
    const length = header[word++];
    const validity = header[word++] ? take<Uint8Array>(Uint8Array, length) : null;
    const storage = storageOf(type);
    if (storage.kind === 'struct') {
      return structColumn(
        type,
        length,
        storage.fields.map((field) => takeFlat(field.type)),
        validity,
      );
    }
    if (layoutOf(type) === 'fixed') return fixedColumn(type, take(arrayTypeOf(type), length), validity);
    const offsets = take<Int32Array>(Int32Array, length + 1);
    return storage.kind === 'list'
      ? listColumn(type, offsets, takeFlat(storage.element), validity)
      : bytesColumn(type, offsets, take(Uint8Array, offsets[length]), validity);
  }

  const columns = types.map((type): Column => {
    const encoding = header[word++];
    if (encoding === SHORTS) {
      const widened = allocator.take(arrayTypeOf(type), rows);
      widened.set(take<Int16Array>(Int16Array, rows) as never);
      return fixedColumn(type, widened);
    }
    const values = takeFlat(type);
    if (encoding === RUNS) return runColumn(values, take(Int32Array, values.length));
    return encoding === DICTIONARY ? dictionaryColumn(values, take(Int32Array, rows)) : values;
  });
  return { length: rows, columns };
}
