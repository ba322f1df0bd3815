/** Keys and their values, held apart, as the wide operations handle them. */
import { DataError } from '../../errors.js';
import { compareKeys, decodeLists, describeValue, hashKey } from '../values/index.js';

/** Two lists of one length. */
export type Entries = [keys: unknown[], values: unknown[]];

export function checkPair(item: unknown): readonly [unknown, unknown] {
  if (Array.isArray(item) && item.length === 2) return item as [unknown, unknown];
  throw new DataError(
    'NOT_A_PAIR',
    `An operation by key needs [key, value] pairs, but an item is ${describeValue(item)}.`,
  );
}

export function entriesOfPairs(pairs: readonly unknown[]): Entries {
  const [keys, values] = [new Array<unknown>(pairs.length), new Array<unknown>(pairs.length)];
  for (let i = 0; i < pairs.length; i++) {
    const pair = checkPair(pairs[i]);
    keys[i] = pair[0];
    values[i] = pair[1];
  }
  return [keys, values];
}

/** A step's input: packets of entries from a shuffle, or else chunks of pairs that lie where they should. */
export async function* entriesOf(input: AsyncIterable<unknown[] | Uint8Array>): AsyncGenerator<Entries> {
  for await (const item of input)
    yield Array.isArray(item) ? entriesOfPairs(item) : (decodeLists(item) as Entries);
}

/** By the high bits, since hash tables use the low ones. */
export const partOfHash = (hash: number, parts: number): number =>
  Math.floor(((hash >>> 0) * parts) / 2 ** 32);

export const partitionByHash = (key: unknown, partitions: number): number =>
  partOfHash(hashKey(key), partitions);

/** How many of the ascending `bounds` come before `key`. */
export function partitionByRange(key: unknown, bounds: readonly unknown[]): number {
  let low = 0;
  for (let high = bounds.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (compareKeys(bounds[middle], key) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
