/** A shorter run costs less among the bit-packed values around it. */
const SHORTEST_RUN: u32 = 16;

function putVarint(to: usize, value: u32): usize {
  for (; value > 127; value >>= 7) store<u8>(to++, value | 128);
  store<u8>(to, value);
  return to + 1;
}

/** Packs 32-bit words to `width` bits each, and pads them with zeros to a multiple of eight. Returns the end. */
export function packBits(values: usize, count: u32, width: u32, to: usize): usize {
  const end = to + <usize>(((count + 7) >> 3) * width);
  let pending: u64 = 0;
  let bits: u32 = 0;
  for (let i: u32 = 0; i < count; i++, values += 4) {
    pending |= (<u64>load<u32>(values)) << (<u64>bits);
    bits += width;
    store<u64>(to, pending);
    to += <usize>(bits >> 3);
    pending >>= <u64>(bits & ~7);
    bits &= 7;
  }
  for (; to < end; to++, pending = 0) store<u8>(to, <u32>pending);
  return end;
}

function putPacked(values: usize, start: u32, end: u32, width: u32, to: usize): usize {
  if (start == end) return to;
  to = putVarint(to, (((end - start + 7) >> 3) << 1) | 1);
  return packBits(values + ((<usize>start) << 2), end - start, width, to);
}

export function putRun(value: u32, count: u32, width: u32, to: usize): usize {
  to = putVarint(to, count << 1);
  store<u32>(to, value);
  return to + <usize>((width + 7) >> 3);
}

/** The hybrid of repeated and bit-packed runs. `to` needs `4 * count` bytes. Returns the end. */
export function packHybrid(values: usize, count: u32, width: u32, to: usize): usize {
  let packedFrom: u32 = 0;
  for (let at: u32 = 0; at < count;) {
    const value = load<u32>(values + ((<usize>at) << 2));
    let end = at + 1;
    while (end < count && load<u32>(values + ((<usize>end) << 2)) == value) end++;
    if (end - at < SHORTEST_RUN) {
      at += 8;
      continue;
    }
    to = putRun(value, end - at, width, putPacked(values, packedFrom, at, width, to));
    packedFrom = at = end;
  }
  return putPacked(values, packedFrom, count, width, to);
}

/** Plain byte arrays: each behind its length. Returns the end. */
export function joinByteArrays(offsets: usize, bytes: usize, count: u32, to: usize): usize {
  for (let i: u32 = 0; i < count; i++, offsets += 4) {
    const from = bytes + <usize>load<u32>(offsets);
    const length = load<u32>(offsets, 4) - load<u32>(offsets);
    store<u32>(to, length);
    if (length <= 16) v128.store(to, v128.load(from), 4);
    else memory.copy(to + 4, from, length);
    to += <usize>length + 4;
  }
  return to;
}
