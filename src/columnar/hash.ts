/** Hashes of rows. Values that group together hash alike, whatever their layout: NaN is one value, and −0 is 0. */
import { Arena } from './arena.js';
import { type Column, type FixedColumn, type FlatColumn, isFlat, wordsOf } from './column.js';
import { flatten, gatherArray, runIndices } from './gather.js';
import { kernelsFor, staged } from './kernels.js';
import { sliceFlat } from './slice.js';
import { type Allocator, Workspace } from './workspace.js';

const NULL_HASH = 0x6b43a9b5;
const scratch = new Workspace(new Arena());
const running = new Workspace(new Arena());

/** Folds `word` into `hash`. For either one fixed, it is a bijection of the other. */
export function mixWord(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** Spreads every bit of `hash` over all 32. */
export function finishHash(hash: number): number {
  let mixed = Math.imul(hash, 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return mixed ^ (mixed >>> 16);
}

function canonicalFloats(bits: Int32Array, words: Int32Array): Int32Array {
  for (let i = 0; i < bits.length; i++) {
    const magnitude = bits[i] & 0x7fffffff;
    words[i] = magnitude > 0x7f800000 ? 0x7fc00000 : magnitude === 0 ? 0 : bits[i];
  }
  return words;
}

function canonicalDoubles(values: Float64Array, copy: Float64Array): Int32Array {
  const words = wordsOf(copy);
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value === value) copy[i] = value + 0;
    else {
      words[2 * i] = 0;
      words[2 * i + 1] = 0x7ff80000;
    }
  }
  return words;
}

/** One word a row, or two for 64-bit types, equal exactly where the values are. It may be a view of the column. */
export function canonicalWords({ values }: FixedColumn, allocator: Allocator): Int32Array {
  const { length } = values;
  if (values instanceof Float32Array)
    return canonicalFloats(wordsOf(values), allocator.take(Int32Array, length));
  if (values instanceof Float64Array) return canonicalDoubles(values, allocator.take(Float64Array, length));
  if (values.BYTES_PER_ELEMENT >= 4) return wordsOf(values);
  const words = allocator.take(Int32Array, length);
  words.set(values as Uint8Array);
  return words;
}

function foldPairs(words: Int32Array, seed: number, out: Int32Array): Int32Array {
  const kernels = kernelsFor(out);
  if (kernels) kernels.foldPairs(staged(words), out.length, seed, out.byteOffset);
  else
    for (let i = 0; i < out.length; i++) out[i] = mixWord(finishHash(seed ^ words[2 * i + 1]), words[2 * i]);
  return out;
}

function foldBytes(offsets: Int32Array, bytes: Uint8Array, seed: number, out: Int32Array): Int32Array {
  for (let i = 0; i < out.length; i++) {
    const end = offsets[i + 1];
    let at = offsets[i];
    let hash = mixWord(seed, end - at);
    for (; at + 4 <= end; at += 4) {
      hash = mixWord(hash, bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24));
    }
    let tail = 0;
    for (; at < end; at++) tail = (tail << 8) | bytes[at];
    out[i] = mixWord(hash, tail);
  }
  return out;
}

function foldItems(offsets: Int32Array, items: Int32Array, seed: number, out: Int32Array): Int32Array {
  const first = offsets[0];
  for (let i = 0; i < out.length; i++) {
    let hash = mixWord(seed, offsets[i + 1] - offsets[i]);
    for (let k = offsets[i]; k < offsets[i + 1]; k++) hash = mixWord(hash, items[k - first]);
    out[i] = hash;
  }
  return out;
}

function foldColumn(words: Int32Array, hashes: Int32Array): void {
  const kernels = kernelsFor(hashes);
  if (kernels) kernels.foldColumn(staged(words), words.length, hashes.byteOffset);
  else for (let i = 0; i < words.length; i++) hashes[i] = mixWord(hashes[i], words[i]);
}

function presentDigests(column: FlatColumn, seed: number): Int32Array {
  const out = (): Int32Array => scratch.take(Int32Array, column.length);
  switch (column.layout) {
    case 'fixed': {
      const words = canonicalWords(column, scratch);
      return column.values.BYTES_PER_ELEMENT === 8 ? foldPairs(words, seed, out()) : words;
    }
    case 'bytes':
      return foldBytes(column.offsets, column.bytes, seed, out());
    case 'list': {
      const items = sliceFlat(column.items, column.offsets[0], column.offsets[column.length]);
      return foldItems(column.offsets, digests(items, seed), seed, out());
    }
    case 'struct': {
      const hashes = out().fill(seed);
      for (const child of column.children) foldColumn(digests(child, seed), hashes);
      return hashes;
    }
  }
}

/** A word for each row that depends on its value alone. It is not yet well mixed, and must not be written to. */
function digests(column: Column, seed: number): Int32Array {
  if (!isFlat(column)) {
    if (column.values.length > column.length) return digests(flatten(column, scratch), seed);
    const out = scratch.take(Int32Array, column.length);
    const entries = column.layout === 'runs' ? runIndices(column, scratch) : column.indices;
    gatherArray(digests(column.values, seed), entries, out);
    return out;
  }
  const present = presentDigests(column, seed);
  const { validity } = column;
  if (!validity) return present;
  const out = scratch.take(Int32Array, column.length);
  for (let i = 0; i < out.length; i++) out[i] = validity[i] ? present[i] : NULL_HASH;
  return out;
}

/** The hashes, until the next call. */
function hashesOf(columns: readonly Column[], length: number, seed: number): Int32Array {
  const start = finishHash(seed + 0x2545f491);
  running.trim();
  const hashes = running.take(Int32Array, length).fill(start);
  for (const column of columns) {
    foldColumn(digests(column, start), hashes);
    scratch.trim();
  }
  const kernels = kernelsFor(hashes);
  if (kernels) kernels.finishAll(hashes.byteOffset, length);
  else for (let i = 0; i < length; i++) hashes[i] = finishHash(hashes[i]);
  return hashes;
}

/** Sets `hashes[0 .. length]` to the rows' hashes. High and low bits are equally good. Each `seed` gives others. */
export function hashColumns(columns: readonly Column[], length: number, hashes: Int32Array, seed = 0): void {
  hashes.set(hashesOf(columns, length, seed));
}

/** Sets each of `parts` to its row's part, of `count` up to 65,536, by the high bits of the row's hash. */
export function hashIntoParts(columns: readonly Column[], count: number, parts: Int32Array, seed = 0): void {
  const hashes = hashesOf(columns, parts.length, seed);
  const kernels = kernelsFor(hashes);
  if (kernels) kernels.scaleHashes(hashes.byteOffset, hashes.length, count);
  else for (let i = 0; i < hashes.length; i++) hashes[i] = Math.imul(hashes[i] >>> 16, count) >>> 16;
  parts.set(hashes);
}
