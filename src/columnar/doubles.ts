/** Fixed-width values as float64 and back. Both ways keep the order, and are exact up to 2^53. */
import { arrayTypeOf, type FixedColumn, fixedColumn, wordsOf } from './column.js';
import type { DataType } from './types.js';
import { type Allocator, FRESH } from './workspace.js';

const WORD = 2 ** 32;

function joinWords(words: Int32Array, signed: boolean, doubles: Float64Array): void {
  for (let i = 0; i < doubles.length; i++) {
    const high = words[2 * i + 1];
    doubles[i] = (signed ? high : high >>> 0) * WORD + (words[2 * i] >>> 0);
  }
}

function splitWords(doubles: Float64Array, limit: number, words: Int32Array): void {
  for (let i = 0; i < doubles.length; i++) {
    // The largest integers round up to `limit`, which would wrap.
    const clamped = doubles[i] >= limit;
    words[2 * i] = clamped ? -1 : doubles[i];
    words[2 * i + 1] = Math.floor(doubles[i] / WORD) - Number(clamped);
  }
}

/** The nearest float64 to each value: the column's own array, if it holds those. */
export function toDoubles({ values }: FixedColumn, allocator: Allocator = FRESH): Float64Array {
  if (values instanceof Float64Array) return values;
  const doubles = allocator.take(Float64Array, values.length);
  if (values.BYTES_PER_ELEMENT === 8) joinWords(wordsOf(values), values instanceof BigInt64Array, doubles);
  else doubles.set(values as Float32Array);
  return doubles;
}

/** A column of `type` from doubles that `toDoubles` could have given for it. */
export function fromDoubles(
  type: DataType,
  doubles: Float64Array,
  validity: Uint8Array | null = null,
  allocator: Allocator = FRESH,
): FixedColumn {
  const values = allocator.take(arrayTypeOf(type), doubles.length);
  if (values instanceof BigInt64Array) splitWords(doubles, 2 ** 63, wordsOf(values));
  else if (values instanceof BigUint64Array) splitWords(doubles, 2 ** 64, wordsOf(values));
  else values.set(doubles);
  return fixedColumn(type, values, validity);
}
