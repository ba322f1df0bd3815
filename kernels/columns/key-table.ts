// The loops of src/columnar/word-table.ts. Keys are read and copied 16 bytes at a time, into the slack.
import { finishHash, mixWord } from './hash';

const SEED: u32 = 0x3c6ef372;
/** Rows whose slots are fetched together, so that their cache misses overlap. */
const BLOCK: u32 = 256;

let keys: u32 = 0;
let fetched: u32 = 0;

/** How many keys the table held when the last loop returned. */
export function keyCount(): u32 {
  return keys;
}

function hashKey(key: usize, width: u32): u32 {
  let hash = inline.always(mixWord(SEED, load<u32>(key)));
  if (width > 1) hash = inline.always(mixWord(hash, load<u32>(key, 4)));
  if (width > 2) hash = inline.always(mixWord(hash, load<u32>(key, 8)));
  for (let w: u32 = 3; w < width; w++) hash = inline.always(mixWord(hash, load<u32>(key + (w << 2))));
  return inline.always(finishHash(hash));
}

function copyKey(from: usize, to: usize, bytes: u32): void {
  v128.store(to, v128.load(from));
  for (let at: u32 = 16; at < bytes; at += 16) v128.store(to + at, v128.load(from + at));
}

/** `lanes` has a bit for each word of the key's last 16 bytes or fewer. */
function sameKey(a: usize, b: usize, bytes: u32, lanes: i32): bool {
  for (; bytes > 16; bytes -= 16, a += 16, b += 16) {
    if (v128.any_true(v128.xor(v128.load(a), v128.load(b)))) return false;
  }
  return (i32x4.bitmask(i32x4.ne(v128.load(a), v128.load(b))) & lanes) == 0;
}

/** A key's cell, or −1 if it is outside the box. */
function cellOf(key: usize, width: u32, box: usize): i32 {
  let cell = load<u32>(key) - load<u32>(box);
  let outside = cell >= load<u32>(box, 4);
  for (let w: u32 = 1; w < width; w++) {
    const offset = load<u32>(key + (w << 2)) - load<u32>(box + (w << 3));
    const extent = load<u32>(box + (w << 3), 4);
    outside = <bool>((<u32>outside) | (<u32>(offset >= extent)));
    cell = cell * extent + offset;
  }
  return outside ? -1 : cell;
}

function inBox(
  rows: usize,
  width: u32,
  count: u32,
  add: bool,
  ids: usize,
  slots: usize,
  box: usize,
  words: usize,
): u32 {
  const bytes = width << 2;
  for (let row: u32 = 0; row < count; row++, rows += bytes) {
    const cell = inline.always(cellOf(rows, width, box));
    let slot = cell < 0 ? 0 : load<u32>(slots + (cell << 2));
    if (add && slot == 0) {
      if (cell < 0) return row;
      inline.always(copyKey(rows, words + keys * bytes, bytes));
      slot = ++keys;
      store<u32>(slots + (cell << 2), slot);
    }
    store<u32>(ids + (row << 2), slot - 1);
  }
  return count;
}

/** Returns the first row that is to be added but lies outside the box, or `count`. */
export function resolveInBox(
  rows: usize,
  width: u32,
  count: u32,
  add: bool,
  ids: usize,
  slots: usize,
  box: usize,
  words: usize,
  size: u32,
): u32 {
  keys = size;
  if (width == 1) return inline.always(inBox(rows, 1, count, add, ids, slots, box, words));
  return inline.always(inBox(rows, width, count, add, ids, slots, box, words));
}

/** Returns the first row that is to be added but finds the table half full, or `count`. */
export function resolveHashed(
  rows: usize,
  width: u32,
  count: u32,
  add: bool,
  ids: usize,
  slots: usize,
  mask: u32,
  words: usize,
  size: u32,
): u32 {
  const bytes = width << 2;
  const lanes = (2 << ((width - 1) & 3)) - 1;
  const limit = (mask + 1) >> 1;
  for (let row: u32 = 0; row < count;) {
    const end = min(row + BLOCK, count);
    let touched: u32 = 0;
    for (let i = row; i < end; i++) {
      const hash = inline.always(hashKey(rows + i * bytes, width));
      store<u32>(ids + (i << 2), hash);
      touched |= load<u32>(slots + ((hash & mask) << 2));
    }
    fetched |= touched;
    for (; row < end; row++) {
      const hash = load<u32>(ids + (row << 2));
      const key = rows + row * bytes;
      let place = hash & mask;
      let slot = load<u32>(slots + (place << 2));
      while (slot != 0) {
        const number = slot ^ (hash & ~mask);
        if (number <= mask && inline.always(sameKey(words + (number - 1) * bytes, key, bytes, lanes))) break;
        place = (place + 1) & mask;
        slot = load<u32>(slots + (place << 2));
      }
      if (slot == 0 && add) {
        if (size == limit) {
          keys = size;
          return row;
        }
        inline.always(copyKey(key, words + size * bytes, bytes));
        slot = (hash & ~mask) | ++size;
        store<u32>(slots + (place << 2), slot);
      }
      store<u32>(ids + (row << 2), (slot & mask) - 1);
    }
  }
  keys = size;
  return count;
}

/** Enters distinct keys into an empty hash table. */
export function placeAll(words: usize, width: u32, size: u32, slots: usize, mask: u32): void {
  for (let id: u32 = 0; id < size; id++, words += width << 2) {
    const hash = inline.always(hashKey(words, width));
    let place = hash & mask;
    while (load<u32>(slots + (place << 2)) != 0) place = (place + 1) & mask;
    store<u32>(slots + (place << 2), (hash & ~mask) | (id + 1));
  }
}

export function readCache(
  indices: usize,
  count: usize,
  cache: usize,
  guess: u32,
  unseen: usize,
  ids: usize,
): u32 {
  let found: u32 = 0;
  for (let at: usize = 0; at < count << 2;) {
    const end = min(at + 32, count << 2);
    const first = v128.load32_splat(indices + at);
    const same = v128.and(
      i32x4.eq(v128.load(indices + at), first),
      i32x4.eq(v128.load(indices + at, 16), first),
    );
    const shared = load<u32>(cache + (load<u32>(indices + at) << 2));
    if (end - at == 32 && shared != 0 && i32x4.all_true(same)) {
      v128.store(ids + at, i32x4.splat(shared - 2));
      v128.store(ids + at, i32x4.splat(shared - 2), 16);
      at = end;
    }
    for (; at < end; at += 4) {
      const entry = load<u32>(indices + at);
      let known = load<u32>(cache + (entry << 2));
      if (known == 0) {
        known = guess + found + 2;
        store<u32>(cache + (entry << 2), known);
        store<u32>(unseen + (found++ << 2), entry);
      }
      store<u32>(ids + at, known - 2);
    }
  }
  return found;
}
