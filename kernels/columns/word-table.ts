// The loops of src/columnar/word-table.ts. Keys are read and copied 16 bytes at a time, into the slack.
import { finishHash, finishLanes, mixLanes, mixWord } from './hash';

const SEED: u32 = 0x3c6ef372;
/** Rows that are looked up together, with no branch, so that their cache misses overlap. */
const BLOCK: u32 = 64;

let keys: u32 = 0;

/** How many keys the table held when the last loop returned. */
export function keyCount(): u32 {
  return keys;
}

function hashKey(key: usize, width: u32): u32 {
  let hash = SEED;
  for (let w: u32 = 0; w < width; w++) hash = inline.always(mixWord(hash, load<u32>(key + (w << 2))));
  return inline.always(finishHash(hash));
}

/** As `hashKey`, for four keys of up to four words. */
function hashFour(a: v128, b: v128, c: v128, d: v128, width: u32): v128 {
  const ab = i32x4.shuffle(a, b, 0, 4, 1, 5);
  const cd = i32x4.shuffle(c, d, 0, 4, 1, 5);
  let hashes = inline.always(mixLanes(i32x4.splat(SEED), i64x2.shuffle(ab, cd, 0, 2)));
  if (width > 1) hashes = inline.always(mixLanes(hashes, i64x2.shuffle(ab, cd, 1, 3)));
  if (width > 2) {
    const restAb = i32x4.shuffle(a, b, 2, 6, 3, 7);
    const restCd = i32x4.shuffle(c, d, 2, 6, 3, 7);
    hashes = inline.always(mixLanes(hashes, i64x2.shuffle(restAb, restCd, 0, 2)));
    if (width > 3) hashes = inline.always(mixLanes(hashes, i64x2.shuffle(restAb, restCd, 1, 3)));
  }
  return inline.always(finishLanes(hashes));
}

/** The words at four addresses. */
function loadFour(at: v128): v128 {
  let words = v128.load32_zero(<usize>i32x4.extract_lane(at, 0));
  words = v128.load32_lane(<usize>i32x4.extract_lane(at, 1), words, 1);
  words = v128.load32_lane(<usize>i32x4.extract_lane(at, 2), words, 2);
  return v128.load32_lane(<usize>i32x4.extract_lane(at, 3), words, 3);
}

function copyKey(from: usize, to: usize, bytes: u32, wide: bool): void {
  v128.store(to, v128.load(from));
  if (wide) for (let at: u32 = 16; at < bytes; at += 16) v128.store(to + at, v128.load(from + at));
}

function sameKey(a: usize, b: usize, bytes: u32, wide: bool): bool {
  for (; wide && bytes > 16; bytes -= 16, a += 16, b += 16) {
    if (v128.any_true(v128.xor(v128.load(a), v128.load(b)))) return false;
  }
  return (i8x16.bitmask(i8x16.ne(v128.load(a), v128.load(b))) & ((1 << bytes) - 1)) == 0;
}

/** A key's cell, or −1 if it is outside the box. */
function cellOf(key: usize, width: u32, box: usize): i32 {
  let cell: u32 = 0;
  let outside: i32 = 0;
  for (let w: u32 = 0; w < width; w++) {
    const offset = load<u32>(key + (w << 2)) - load<u32>(box + (w << 3));
    const extent = load<u32>(box + (w << 3), 4);
    outside |= <i32>(offset >= extent);
    cell = cell * extent + offset;
  }
  return cell | -outside;
}

/** As `cellOf`, for four keys of one or two words. */
function fourCells(rows: usize, width: u32, box: usize): v128 {
  const a = v128.load(rows);
  const b = v128.load(rows, 16);
  const first = i32x4.sub(width == 1 ? a : i32x4.shuffle(a, b, 0, 2, 4, 6), v128.load32_splat(box));
  const outside = i32x4.ge_u(first, v128.load32_splat(box, 4));
  if (width == 1) return v128.or(first, outside);
  const second = i32x4.sub(i32x4.shuffle(a, b, 1, 3, 5, 7), v128.load32_splat(box, 8));
  const extent = v128.load32_splat(box, 12);
  return v128.or(i32x4.add(i32x4.mul(first, extent), second), v128.or(outside, i32x4.ge_u(second, extent)));
}

/** Looks up a multiple of four keys of one or two words. Returns whether any is absent. */
function findInBox(rows: usize, width: u32, count: u32, ids: usize, slots: usize, box: usize): bool {
  let absent = i32x4.splat(0);
  for (const end = ids + (count << 2); ids < end; ids += 16, rows += width << 4) {
    const cells = inline.always(fourCells(rows, width, box));
    const outside = i32x4.shr_s(cells, 31);
    const at = i32x4.add(i32x4.shl(v128.andnot(cells, outside), 2), i32x4.splat(<i32>slots));
    const found = v128.or(i32x4.sub(inline.always(loadFour(at)), i32x4.splat(1)), outside);
    v128.store(ids, found);
    absent = v128.or(absent, found);
  }
  return i32x4.bitmask(absent) != 0;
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
  const bytes = width << 2;
  keys = size;
  for (let row: u32 = 0; row < count;) {
    const end = min(row + BLOCK, count);
    if (width <= 2 && end - row == BLOCK) {
      const absent =
        width == 1
          ? inline.always(findInBox(rows + row * bytes, 1, BLOCK, ids + (row << 2), slots, box))
          : inline.always(findInBox(rows + row * bytes, 2, BLOCK, ids + (row << 2), slots, box));
      if (!absent || !add) row = end;
    }
    for (; row < end; row++) {
      const key = rows + row * bytes;
      const cell = inline.always(cellOf(key, width, box));
      let slot = cell < 0 ? 0 : load<u32>(slots + (cell << 2));
      if (add && slot == 0) {
        if (cell < 0) return row;
        inline.always(copyKey(key, words + keys * bytes, bytes, true));
        slot = ++keys;
        store<u32>(slots + (cell << 2), slot);
      }
      store<u32>(ids + (row << 2), slot - 1);
    }
  }
  return count;
}

/**
 * For a block of keys of up to four words: gives their ids to those that are in the first slot that they
 * try, and their hashes to the others. Returns a bit for each of those.
 */
function findAtOnce(
  rows: usize,
  width: u32,
  count: u32,
  ids: usize,
  slots: usize,
  mask: u32,
  words: usize,
): u64 {
  const bytes = width << 2;
  const masks = i32x4.splat(mask);
  const unused = i8x16.ge_u(i8x16(0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3), i8x16.splat(<i8>width));
  let settled: u64 = 0;
  for (let row: u32 = 0; row < count; row += 4, rows += bytes << 2) {
    const a = v128.load(rows);
    const b = v128.load(rows + bytes);
    const c = v128.load(rows + 2 * bytes);
    const d = v128.load(rows + 3 * bytes);
    const hashes = inline.always(hashFour(a, b, c, d, width));
    const found = inline.always(
      loadFour(i32x4.add(i32x4.shl(v128.and(hashes, masks), 2), i32x4.splat(<i32>slots))),
    );
    const id = i32x4.sub(v128.xor(found, v128.andnot(hashes, masks)), i32x4.splat(1));
    const plausible = i32x4.lt_u(id, masks);
    const at = i32x4.add(i32x4.mul(v128.and(id, plausible), i32x4.splat(bytes)), i32x4.splat(<i32>words));
    const equalWords = i8x16.narrow_i16x8_s(
      i16x8.narrow_i32x4_s(
        i32x4.eq(a, v128.load(<usize>i32x4.extract_lane(at, 0))),
        i32x4.eq(b, v128.load(<usize>i32x4.extract_lane(at, 1))),
      ),
      i16x8.narrow_i32x4_s(
        i32x4.eq(c, v128.load(<usize>i32x4.extract_lane(at, 2))),
        i32x4.eq(d, v128.load(<usize>i32x4.extract_lane(at, 3))),
      ),
    );
    const same = v128.and(plausible, i32x4.eq(v128.or(equalWords, unused), i32x4.splat(-1)));
    v128.store(ids + (row << 2), v128.bitselect(id, hashes, same));
    settled |= (<u64>i32x4.bitmask(same)) << row;
  }
  return ~settled & (u64.MAX_VALUE >> (64 - count));
}

/** Probes for the `open` rows of a block, in order. Returns the first that finds the table half full, or −1. */
function probe(
  rows: usize,
  bytes: u32,
  open: u64,
  add: bool,
  ids: usize,
  slots: usize,
  mask: u32,
  words: usize,
  wide: bool,
): i32 {
  let size = keys;
  for (; open != 0; open &= open - 1) {
    const row = <u32>ctz(open);
    const key = rows + row * bytes;
    const hash = wide ? hashKey(key, bytes >> 2) : load<u32>(ids + (row << 2));
    let place = hash & mask;
    let slot = load<u32>(slots + (place << 2));
    while (slot != 0) {
      if (
        (slot ^ hash) <= mask &&
        inline.always(sameKey(words + ((slot & mask) - 1) * bytes, key, bytes, wide))
      )
        break;
      place = (place + 1) & mask;
      slot = load<u32>(slots + (place << 2));
    }
    if (slot == 0 && add) {
      if (size > mask >> 1) break;
      inline.always(copyKey(key, words + size * bytes, bytes, wide));
      slot = (hash & ~mask) | ++size;
      store<u32>(slots + (place << 2), slot);
    }
    store<u32>(ids + (row << 2), (slot & mask) - 1);
  }
  keys = size;
  return open == 0 ? -1 : <i32>ctz(open);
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
  keys = size;
  for (let start: u32 = 0; start < count; start += BLOCK, rows += BLOCK * bytes, ids += BLOCK << 2) {
    const length = min(BLOCK, count - start);
    const full =
      width > 4
        ? inline.always(
            probe(rows, bytes, u64.MAX_VALUE >> (64 - length), add, ids, slots, mask, words, true),
          )
        : inline.always(
            probe(
              rows,
              bytes,
              findAtOnce(rows, width, length, ids, slots, mask, words),
              add,
              ids,
              slots,
              mask,
              words,
              false,
            ),
          );
    if (full >= 0) return start + full;
  }
  return count;
}

function place(hash: u32, id: u32, slots: usize, mask: u32): void {
  let at = hash & mask;
  while (load<u32>(slots + (at << 2)) != 0) at = (at + 1) & mask;
  store<u32>(slots + (at << 2), (hash & ~mask) | (id + 1));
}

/** Enters distinct keys into an empty hash table. */
export function placeAll(words: usize, width: u32, size: u32, slots: usize, mask: u32): void {
  const bytes = width << 2;
  let id: u32 = 0;
  for (; width <= 4 && id + 4 <= size; id += 4, words += bytes << 2) {
    const hashes = inline.always(
      hashFour(
        v128.load(words),
        v128.load(words + bytes),
        v128.load(words + 2 * bytes),
        v128.load(words + 3 * bytes),
        width,
      ),
    );
    inline.always(place(i32x4.extract_lane(hashes, 0), id, slots, mask));
    inline.always(place(i32x4.extract_lane(hashes, 1), id + 1, slots, mask));
    inline.always(place(i32x4.extract_lane(hashes, 2), id + 2, slots, mask));
    inline.always(place(i32x4.extract_lane(hashes, 3), id + 3, slots, mask));
  }
  for (; id < size; id++, words += bytes) place(hashKey(words, width), id, slots, mask);
}
