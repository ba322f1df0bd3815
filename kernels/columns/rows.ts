import { copyStrided } from './strided';

function gatherAs<T>(from: usize, indices: usize, count: usize, to: usize): void {
  const size = sizeof<T>();
  const end = indices + (count << 2);
  for (; indices + 16 <= end; indices += 16, to += 4 * size) {
    const a = load<T>(from + load<usize>(indices) * size);
    const b = load<T>(from + load<usize>(indices, 4) * size);
    const c = load<T>(from + load<usize>(indices, 8) * size);
    const d = load<T>(from + load<usize>(indices, 12) * size);
    store<T>(to, a);
    store<T>(to, b, sizeof<T>());
    store<T>(to, c, 2 * sizeof<T>());
    store<T>(to, d, 3 * sizeof<T>());
  }
  for (; indices < end; indices += 4, to += size) store<T>(to, load<T>(from + load<usize>(indices) * size));
}

export function gather(from: usize, size: u32, indices: usize, count: usize, to: usize): void {
  if (size == 4) gatherAs<u32>(from, indices, count, to);
  else if (size == 8) gatherAs<u64>(from, indices, count, to);
  else if (size == 2) gatherAs<u16>(from, indices, count, to);
  else gatherAs<u8>(from, indices, count, to);
}

function scatterAs<T>(from: usize, places: usize, count: usize, to: usize): void {
  for (const end = places + (count << 2); places < end; places += 4, from += sizeof<T>()) {
    store<T>(to + load<usize>(places) * sizeof<T>(), load<T>(from));
  }
}

export function scatter(from: usize, size: u32, places: usize, count: usize, to: usize): void {
  if (size == 4) scatterAs<u32>(from, places, count, to);
  else if (size == 8) scatterAs<u64>(from, places, count, to);
  else if (size == 2) scatterAs<u16>(from, places, count, to);
  else scatterAs<u8>(from, places, count, to);
}

/** Copies `count` values of one or two words. `step` and `stride` are the words from each to the next. */
export function copyWords(from: usize, step: usize, to: usize, stride: usize, width: u32, count: u32): void {
  if (width == 1) copyStrided<u32>(from, step << 2, to, stride << 2, count);
  else copyStrided<u64>(from, step << 2, to, stride << 2, count);
}

/** `offsets` has `buckets + 2` zeros. With `inverse`, `rows` gets each row's place rather than each place's row. */
export function bucketRows(
  ids: usize,
  count: u32,
  buckets: u32,
  offsets: usize,
  rows: usize,
  inverse: bool,
): void {
  for (let row: u32 = 0; row < count; row++) {
    const id = load<i32>(ids + (row << 2));
    if (id >= 0) store<i32>(offsets + (id << 2), load<i32>(offsets + (id << 2), 8) + 1, 8);
  }
  for (let id: u32 = 0, total = 0; id < buckets; id++) {
    total += load<i32>(offsets + (id << 2), 8);
    store<i32>(offsets + (id << 2), total, 8);
  }
  for (let row: u32 = 0; row < count; row++) {
    const id = load<i32>(ids + (row << 2));
    if (id < 0) continue;
    const at = load<i32>(offsets + (id << 2), 4);
    store<i32>(offsets + (id << 2), at + 1, 4);
    if (inverse) store<u32>(rows + (row << 2), at);
    else store<u32>(rows + (at << 2), row);
  }
}

/** Lists the rows whose id is not negative, and those ids. Returns how many. */
export function pairUnique(ids: usize, count: u32, rows: usize, found: usize): u32 {
  let at: u32 = 0;
  for (let row: u32 = 0; row < count; row++) {
    const id = load<i32>(ids + (row << 2));
    store<u32>(rows + at, row);
    store<i32>(found + at, id);
    at += 4 & ~(id >> 31);
  }
  return at >> 2;
}
