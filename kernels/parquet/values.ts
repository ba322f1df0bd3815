// Loops over decoded values. Addresses need no alignment.

function gatherWords(base: v128, indices: v128): v128 {
  const addresses = i32x4.add(i32x4.shl(indices, 2), base);
  const low = <u64>i64x2.extract_lane(addresses, 0);
  const high = <u64>i64x2.extract_lane(addresses, 1);
  let words = v128.load32_zero(<usize>low);
  words = v128.load32_lane(<usize>(low >> 32), words, 1);
  words = v128.load32_lane(<usize>high, words, 2);
  return v128.load32_lane(<usize>(high >> 32), words, 3);
}

function gatherAs<T>(from: usize, indices: usize, count: u32, to: usize): void {
  const size = sizeof<T>();
  const end = indices + ((<usize>count) << 2);
  if (size == 4) {
    const base = i32x4.splat(<i32>from);
    for (; indices + 32 <= end; indices += 32, to += 32) {
      v128.store(to, inline.always(gatherWords(base, v128.load(indices))));
      v128.store(to, inline.always(gatherWords(base, v128.load(indices, 16))), 16);
    }
  }
  for (; indices + 16 <= end; indices += 16, to += 4 * size) {
    store<T>(to, load<T>(from + <usize>load<u32>(indices) * size));
    store<T>(to, load<T>(from + <usize>load<u32>(indices, 4) * size), sizeof<T>());
    store<T>(to, load<T>(from + <usize>load<u32>(indices, 8) * size), 2 * sizeof<T>());
    store<T>(to, load<T>(from + <usize>load<u32>(indices, 12) * size), 3 * sizeof<T>());
  }
  for (; indices < end; indices += 4, to += size)
    store<T>(to, load<T>(from + <usize>load<u32>(indices) * size));
}

export function gather(from: usize, size: u32, indices: usize, count: u32, to: usize): void {
  if (size == 4) gatherAs<u32>(from, indices, count, to);
  else if (size == 8) gatherAs<u64>(from, indices, count, to);
  else if (size == 2) gatherAs<u16>(from, indices, count, to);
  else gatherAs<u8>(from, indices, count, to);
}

function spreadAs<T>(values: usize, present: usize, validity: usize, length: usize, filler: T): void {
  while (length > present) {
    const valid = <usize>load<u8>(validity + --length);
    present -= valid;
    store<T>(
      values + length * sizeof<T>(),
      select<T>(load<T>(values + present * sizeof<T>()), filler, valid),
    );
  }
}

/** Moves the first `present` values, in place, to the rows that `validity` marks. The others get `filler`. */
export function spread(
  values: usize,
  size: u32,
  present: usize,
  validity: usize,
  length: usize,
  filler: u32,
): void {
  if (size == 4) spreadAs<u32>(values, present, validity, length, filler);
  else if (size == 8) spreadAs<u64>(values, present, validity, length, filler);
  else if (size == 2) spreadAs<u16>(values, present, validity, length, <u16>filler);
  else spreadAs<u8>(values, present, validity, length, <u8>filler);
}

/** The low `size` bytes (1 or 2) of each 32-bit word. `to` may be `from`, and gains 16 spare bytes. */
export function narrow(from: usize, count: u32, size: usize, to: usize): void {
  const pick = size == 1 ? i32x4(0x0c080400, 0, 0, 0) : i32x4(0x05040100, 0x0d0c0908, 0, 0);
  for (const end = from + ((<usize>count) << 2); from < end; from += 16, to += size << 2) {
    v128.store64_lane(to, i8x16.swizzle(v128.load(from), pick), 0);
  }
}

export function countEqual(bytes: usize, count: usize, value: u8): u32 {
  const end = bytes + count;
  const wanted = i8x16.splat(value);
  let equal: u32 = 0;
  for (; bytes + 16 <= end; bytes += 16) equal += popcnt(i8x16.bitmask(i8x16.eq(v128.load(bytes), wanted)));
  for (; bytes < end; bytes++) equal += u32(load<u8>(bytes) == value);
  return equal;
}

/** A byte for each bit, lowest first. */
export function unpackBits(from: usize, count: usize, to: usize): void {
  for (let i: usize = 0; i < count; i++)
    store<u8>(to + i, ((<usize>load<u8>(from + (i >> 3))) >> (i & 7)) & 1);
}

/** Undoes BYTE_STREAM_SPLIT. */
export function joinStreams(from: usize, count: usize, size: usize, to: usize): void {
  for (let stream: usize = 0; stream < size; stream++, from += count) {
    for (let i: usize = 0; i < count; i++) store<u8>(to + i * size + stream, load<u8>(from + i));
  }
}

/** Plain byte arrays, each behind its length, to offsets and bytes. False if they pass `end`. */
export function splitByteArrays(at: usize, end: usize, count: u32, offsets: usize, bytes: usize): bool {
  let total: usize = 0;
  store<u32>(offsets, 0);
  for (let i: u32 = 0; i < count; i++) {
    const length = <usize>load<u32>(at);
    at += 4;
    if (at > end || length > end - at) return false;
    if (length <= 16) v128.store(bytes + total, v128.load(at));
    else memory.copy(bytes + total, at, length);
    at += length;
    total += length;
    store<u32>((offsets += 4), total);
  }
  return true;
}
