/**
 * A stable sort by any keys. Keys are cut into 32-bit words whose unsigned order is the keys' order. Rows
 * are radix-sorted by the first word, and each run of ties by the next; comparisons settle only short
 * runs, and what has no words (lists, structs, the tails of strings).
 */
import { HeapBlock } from '../wasm/index.js';
import { type FixedColumn, type FlatColumn, wordsOf } from './column.js';
import { gatherArray } from './gather.js';
import type { RowOrder } from './row-order.js';
import { sortKernel } from './sort-kernel.js';
import { type Direction, keyOrder, wordOfBytes } from './sort-keys.js';
import { type Allocator, FRESH } from './workspace.js';

/** Sets `words[i]` to one word of the row `rows[i]`, for i in `start .. end`. */
type WordReader = (rows: Int32Array, start: number, end: number, words: Int32Array) => void;

const SIGN = 1 << 31;
const SHORT_RUN = 24;
const STRING_WORDS = 3;

/** What `sortIndices` takes of the heap while it runs: a row, a word, and two pairs of both. */
export const SORT_BYTES_PER_ROW = 24;
const COUNTS_BYTES = 8 << 10;

function readWords(source: Int32Array, stride: number, offset: number, flip: number): WordReader {
  return (rows, start, end, words) => {
    for (let i = start; i < end; i++) words[i] = source[rows[i] * stride + offset] ^ flip;
  };
}

function readFloat32(bits: Int32Array, flip: number): WordReader {
  return (rows, start, end, words) => {
    gatherArray(bits, rows.subarray(start, end), words.subarray(start, end));
    sortKernel().orderFloats(words.byteOffset + 4 * start, end - start, flip);
  };
}

/** The bits of a negative float run backwards. Every NaN becomes the greatest word, and −0 becomes 0. */
function readFloat64(values: Float64Array, high: boolean, flip: number): WordReader {
  const bits = wordsOf(values);
  return (rows, start, end, words) => {
    for (let i = start; i < end; i++) {
      const row = rows[i];
      const sign = bits[2 * row + 1] >> 31;
      let word = high ? bits[2 * row + 1] ^ (sign | SIGN) : bits[2 * row] ^ sign;
      if (values[row] !== values[row]) word = -1;
      else if (values[row] === 0) word = high ? SIGN : 0;
      words[i] = word ^ flip;
    }
  };
}

/**
 * The first 32 bits in which the values differ, and then the last 32. Timestamps and the Morton codes of a
 * partition share their first bits, and a word of those would leave nearly all rows tied.
 */
function readIntegers64(words: Int32Array, sign: number, flip: number): WordReader[] {
  let differing = 0;
  for (let i = 3; i < words.length; i += 2) differing |= words[i] ^ words[1];
  const readLow = readWords(words, 2, 0, flip);
  if (differing === 0) return [readLow];
  const shared = Math.clz32(differing);
  if (shared === 0) return [readWords(words, 2, 1, flip ^ sign), readLow];
  const readLeading: WordReader = (rows, start, end, leading) => {
    for (let i = start; i < end; i++) {
      const at = 2 * rows[i];
      leading[i] = ((words[at + 1] << shared) | (words[at] >>> (32 - shared))) ^ flip;
    }
  };
  return [readLeading, readLow];
}

function fixedReaders({ values }: FixedColumn, flip: number): WordReader[] {
  if (values instanceof Float32Array) return [readFloat32(wordsOf(values), flip)];
  if (values instanceof Float64Array)
    return [readFloat64(values, true, flip), readFloat64(values, false, flip)];
  if (values instanceof BigInt64Array || values instanceof BigUint64Array) {
    return readIntegers64(wordsOf(values), values instanceof BigInt64Array ? SIGN : 0, flip);
  }
  if (values instanceof Uint32Array) return [readWords(wordsOf(values), 1, 0, flip)];
  if (values instanceof Int32Array) return [readWords(values, 1, 0, flip ^ SIGN)];
  return [readWords(new Int32Array(values), 1, 0, flip ^ SIGN)];
}

function valueReaders(column: FlatColumn, flip: number): WordReader[] {
  if (column.layout === 'fixed') return fixedReaders(column, flip);
  if (column.layout !== 'bytes') return [];
  return Array.from({ length: STRING_WORDS }, (_, k): WordReader => (rows, start, end, words) => {
    for (let i = start; i < end; i++) words[i] = wordOfBytes(column, rows[i], 4 * k) ^ flip;
  });
}

function keyReaders(column: FlatColumn, { descending, nullsFirst }: Direction): WordReader[] {
  const readers = valueReaders(column, descending ? -1 : 0);
  const { validity } = column;
  if (!validity) return readers;
  const readNulls: WordReader = (rows, start, end, words) => {
    for (let i = start; i < end; i++) words[i] = nullsFirst ? validity[rows[i]] : 1 - validity[rows[i]];
  };
  const blankNulls =
    (read: WordReader): WordReader =>
    (rows, start, end, words) => {
      read(rows, start, end, words);
      for (let i = start; i < end; i++) words[i] &= -validity[rows[i]];
    };
  return [readNulls, ...readers.map(blankNulls)];
}

function insertionSort(rows: Int32Array, start: number, end: number, order: RowOrder): void {
  for (let i = start + 1; i < end; i++) {
    const row = rows[i];
    let at = i;
    for (; at > start && order(rows[at - 1], row) > 0; at--) rows[at] = rows[at - 1];
    rows[at] = row;
  }
}

/** The rows in sorted order. Equal rows keep theirs. NaN is greatest, and strings sort by their bytes. */
export function sortIndices(
  keys: readonly FlatColumn[],
  directions: readonly Direction[],
  length: number,
  allocator: Allocator = FRESH,
): Int32Array {
  const order = keyOrder(keys, keys, directions);
  const inexact = keys.findIndex((key) => key.layout !== 'fixed');
  const worded = inexact < 0 ? keys : keys.slice(0, inexact + 1);
  const readers = worded.flatMap((key, k) => keyReaders(key, directions[k]));
  const block = new HeapBlock();
  const room = wordsOf(block.reserve(SORT_BYTES_PER_ROW * length + COUNTS_BYTES));
  const [rows, words] = [room.subarray(0, length), room.subarray(length, 2 * length)];
  const spare = room.byteOffset + 8 * length;

  function sortRun(start: number, end: number, level: number): void {
    if (end - start <= SHORT_RUN) return insertionSort(rows, start, end, order);
    if (level === readers.length) return void rows.subarray(start, end).sort((a, b) => order(a, b) || a - b);
    readers[level](rows, start, end, words);
    sortKernel().sortWords(words.byteOffset + 4 * start, rows.byteOffset + 4 * start, end - start, spare);
    if (level + 1 === readers.length && inexact < 0) return;
    for (let from = start, to = start + 1; from < end; from = to++) {
      while (to < end && words[to] === words[from]) to++;
      if (to - from > 1) sortRun(from, to, level + 1);
    }
  }

  try {
    for (let row = 0; row < length; row++) rows[row] = row;
    if (keys.length > 0) sortRun(0, length, 0);
    const sorted = allocator.take(Int32Array, length);
    sorted.set(rows);
    return sorted;
  } finally {
    block.release();
  }
}

/** The first of the rows `start .. end` for which `isPast` holds, given that it then holds for all later ones. */
export function firstPast(start: number, end: number, isPast: (row: number) => boolean): number {
  while (start < end) {
    const middle = (start + end) >>> 1;
    if (isPast(middle)) end = middle;
    else start = middle + 1;
  }
  return start;
}
