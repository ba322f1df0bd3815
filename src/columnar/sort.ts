/**
 * A stable sort by any keys. Keys are cut into 32-bit words whose unsigned order is the keys' order. Rows
 * are radix-sorted by the first word, and each run of ties by the next; comparisons settle only short
 * runs, and what has no words (lists, structs, the tails of strings).
 */
import { type FixedColumn, type FlatColumn, wordsOf } from './column.js';
import { rowRange } from './gather.js';
import type { RowOrder } from './row-order.js';
import { type Direction, keyOrder, wordOfBytes } from './sort-keys.js';
import { type Allocator, FRESH, Workspace } from './workspace.js';

/** Sets `words[i]` to one word of the row `rows[i]`, for i in `start .. end`. */
type WordReader = (rows: Int32Array, start: number, end: number, words: Int32Array) => void;

const SIGN = 1 << 31;
const SHORT_RUN = 24;
const STRING_WORDS = 3;

const scratch = new Workspace();

function readWords(source: Int32Array, stride: number, offset: number, flip: number): WordReader {
  return (rows, start, end, words) => {
    for (let i = start; i < end; i++) words[i] = source[rows[i] * stride + offset] ^ flip;
  };
}

/** The bits of a negative float run backwards. Every NaN becomes the greatest word, and −0 becomes 0. */
function readFloat32(bits: Int32Array, flip: number): WordReader {
  return (rows, start, end, words) => {
    for (let i = start; i < end; i++) {
      const value = bits[rows[i]];
      const magnitude = value & ~SIGN;
      const sign = value >> 31;
      words[i] = (magnitude > 0x7f800000 ? -1 : ((magnitude ^ sign) - sign) ^ SIGN) ^ flip;
    }
  };
}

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

function fixedReaders({ values }: FixedColumn, flip: number): WordReader[] {
  if (values instanceof Float32Array) return [readFloat32(wordsOf(values), flip)];
  if (values instanceof Float64Array)
    return [readFloat64(values, true, flip), readFloat64(values, false, flip)];
  if (values instanceof BigInt64Array || values instanceof BigUint64Array) {
    const sign = values instanceof BigInt64Array ? SIGN : 0;
    return [readWords(wordsOf(values), 2, 1, flip ^ sign), readWords(wordsOf(values), 2, 0, flip)];
  }
  if (values instanceof Uint32Array) return [readWords(wordsOf(values), 1, 0, flip)];
  if (values instanceof Int32Array) return [readWords(values, 1, 0, flip ^ SIGN)];
  const widened = scratch.take(Int32Array, values.length);
  widened.set(values);
  return [readWords(widened, 1, 0, flip ^ SIGN)];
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

const counts = new Int32Array(1 << 11);

/** One pass of the radix sort, by the bits `mask` of `(word - lowest) >>> shift`. */
function distribute(
  from: Lane,
  to: Lane,
  start: number,
  end: number,
  lowest: number,
  shift: number,
  mask: number,
): void {
  const { words, rows } = from;
  const { words: toWords, rows: toRows } = to;
  counts.fill(0, 0, mask + 1);
  for (let i = start; i < end; i++) counts[((words[i] - lowest) >>> shift) & mask]++;
  for (let digit = 0, at = start; digit <= mask; digit++) {
    const count = counts[digit];
    counts[digit] = at;
    at += count;
  }
  for (let i = start; i < end; i++) {
    const word = words[i];
    const at = counts[((word - lowest) >>> shift) & mask]++;
    toWords[at] = word;
    toRows[at] = rows[i];
  }
}

interface Lane {
  readonly words: Int32Array;
  readonly rows: Int32Array;
}

/** Sorts `start .. end` of `main` by its words, over only the bits in which they differ. */
function radixSort(main: Lane, spare: Lane, start: number, end: number): void {
  const { words } = main;
  let lowest = words[start] ^ SIGN;
  let highest = lowest;
  let descents = 0;
  for (let i = start + 1, previous = lowest; i < end; i++) {
    const word = words[i] ^ SIGN;
    descents |= +(word < previous);
    if (word < lowest) lowest = word;
    if (word > highest) highest = word;
    previous = word;
  }
  if (descents === 0) return;
  const bits = 32 - Math.clz32(highest - lowest);
  const passes = Math.ceil(bits / Math.min(11, 32 - Math.clz32(end - start)));
  const width = Math.ceil(bits / passes);
  for (let pass = 0; pass < passes; pass++) {
    const [from, to] = pass % 2 === 0 ? [main, spare] : [spare, main];
    distribute(from, to, start, end, lowest ^ SIGN, pass * width, (1 << width) - 1);
  }
  if (passes % 2 === 0) return;
  words.set(spare.words.subarray(start, end), start);
  main.rows.set(spare.rows.subarray(start, end), start);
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
  scratch.reset();
  const rows = rowRange(0, length, allocator);
  const order = keyOrder(keys, keys, directions);
  const inexact = keys.findIndex((key) => key.layout !== 'fixed');
  const worded = inexact < 0 ? keys : keys.slice(0, inexact + 1);
  const readers = worded.flatMap((key, k) => keyReaders(key, directions[k]));
  const words = scratch.take(Int32Array, length);
  const main = { rows, words };
  const spare = { rows: scratch.take(Int32Array, length), words: scratch.take(Int32Array, length) };

  function sortRun(start: number, end: number, level: number): void {
    if (end - start <= SHORT_RUN) return insertionSort(rows, start, end, order);
    if (level === readers.length) return void rows.subarray(start, end).sort((a, b) => order(a, b) || a - b);
    readers[level](rows, start, end, words);
    radixSort(main, spare, start, end);
    if (level + 1 === readers.length && inexact < 0) return;
    for (let from = start, to = start + 1; from < end; from = to++) {
      while (to < end && words[to] === words[from]) to++;
      if (to - from > 1) sortRun(from, to, level + 1);
    }
  }

  if (keys.length > 0) sortRun(0, length, 0);
  return rows;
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
