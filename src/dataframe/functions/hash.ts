/** Spark's `hash`: 32-bit Murmur3 with seed 42, so that buckets made there and here agree. */
import {
  type BytesColumn,
  fixedColumn,
  type FlatColumn,
  flatten,
  INT32,
  isFloat,
  storageOf,
  wordsOf,
} from '../../columnar/index.js';
import type { FunctionTable } from './definition.js';

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

function mix(state: number, word: number): number {
  const scrambled = Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
  return (Math.imul(rotate(state ^ scrambled, 13), 5) + 0xe6546b64) | 0;
}

function finish(state: number, bytes: number): number {
  let hash = state ^ bytes;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

const hashWords = (low: number, high: number, seed: number): number => finish(mix(mix(seed, low), high), 8);

/** Spark departs from Murmur3 in the last bytes: each is mixed in as a signed word of its own. */
function hashBytes({ bytes, offsets }: BytesColumn, row: number, seed: number): number {
  let state = seed;
  let at = offsets[row];
  const end = offsets[row + 1];
  for (; at + 4 <= end; at += 4) {
    state = mix(state, bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24));
  }
  for (; at < end; at++) state = mix(state, (bytes[at] << 24) >> 24);
  return finish(state, end - offsets[row]);
}

type Hasher = (row: number, seed: number) => number;

function valueHasher(column: FlatColumn): Hasher {
  if (column.layout === 'bytes') return (row, seed) => hashBytes(column, row, seed);
  if (column.layout === 'struct') {
    const fields = column.children.map(hasher);
    return (row, seed) => fields.reduce((state, field) => field(row, state), seed);
  }
  if (column.layout === 'list') {
    const item = hasher(column.items);
    return (row, seed) => {
      let state = seed;
      for (let i = column.offsets[row]; i < column.offsets[row + 1]; i++) state = item(i, state);
      return state;
    };
  }
  const type = storageOf(column.type);
  let { values } = column;
  // Equal floats must have equal bits, and Spark reads a uint32 as an int64 and a timestamp in microseconds.
  if (isFloat(type))
    values = (values as Float64Array).map((value) => (Number.isNaN(value) ? NaN : value + 0));
  else if (type.kind === 'uint32') return (row, seed) => hashWords(Number(values[row]), 0, seed);
  else if (type.kind === 'timestamp')
    values = (values as BigInt64Array).map((ns) => (ns < 0n ? ns - 999n : ns) / 1000n);
  if (values.BYTES_PER_ELEMENT < 4) return (row, seed) => finish(mix(seed, values[row] as number), 4);
  const words = wordsOf(values);
  if (values.BYTES_PER_ELEMENT === 4) return (row, seed) => finish(mix(seed, words[row]), 4);
  return (row, seed) => hashWords(words[2 * row], words[2 * row + 1], seed);
}

function hasher(column: FlatColumn): Hasher {
  const hash = valueHasher(column);
  const { validity } = column;
  return validity ? (row, seed) => (validity[row] ? hash(row, seed) : seed) : hash;
}

export const HASH: FunctionTable = {
  hash: {
    parameters: ['any'],
    variadic: true,
    returns: INT32,
    handlesNull: true,
    batch: () => (args, length, allocator) => {
      const hashes = allocator.take(Int32Array, length).fill(42);
      for (const arg of args) {
        const hash = hasher(flatten(arg, allocator));
        for (let row = 0; row < length; row++) hashes[row] = hash(row, hashes[row]);
      }
      return fixedColumn(INT32, hashes);
    },
  },
};
