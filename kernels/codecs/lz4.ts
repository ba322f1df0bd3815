// LZ4's block format, and the checksum of its frames: github.com/lz4/lz4/doc, github.com/Cyan4973/xxHash/doc.
import { copyLiteral, copyMatch } from './copy';

/** Decodes a block to `to`. Matches may reach back to `floor`. Returns the end of the output, or 0 if damaged. */
export function lz4Decompress(at: usize, length: usize, floor: usize, to: usize, limit: usize): usize {
  const end = at + length;
  while (at < end) {
    const token = <usize>load<u8>(at++);
    let size = token >> 4;
    for (let more = size == 15; more; more = load<u8>(at++) == 255) {
      if (at >= end || size > limit) return 0;
      size += load<u8>(at);
    }
    if (size > end - at || size > limit - to) return 0;
    inline.always(copyLiteral(to, at, size));
    at += size;
    to += size;
    if (at == end) return to;
    if (end - at < 2) return 0;
    const distance = <usize>load<u16>(at);
    at += 2;
    size = (token & 15) + 4;
    for (let more = size == 19; more; more = load<u8>(at++) == 255) {
      if (at >= end || size > limit) return 0;
      size += load<u8>(at);
    }
    if (distance - 1 >= to - floor || size > limit - to) return 0;
    inline.always(copyMatch(to, distance, size));
    to += size;
  }
  return 0;
}

const PRIME_1: u32 = 0x9e3779b1;
const PRIME_2: u32 = 0x85ebca77;
const PRIME_3: u32 = 0xc2b2ae3d;
const PRIME_4: u32 = 0x27d4eb2f;
const PRIME_5: u32 = 0x165667b1;

export function xxHash32(at: usize, length: usize): u32 {
  const end = at + length;
  let hash = PRIME_5;
  if (length >= 16) {
    let lanes = i32x4(PRIME_1 + PRIME_2, PRIME_2, 0, 0 - PRIME_1);
    for (; at + 16 <= end; at += 16) {
      lanes = i32x4.add(lanes, i32x4.mul(v128.load(at), i32x4.splat(PRIME_2)));
      lanes = i32x4.mul(v128.or(i32x4.shl(lanes, 13), i32x4.shr_u(lanes, 19)), i32x4.splat(PRIME_1));
    }
    hash = rotl<u32>(i32x4.extract_lane(lanes, 0), 1) + rotl<u32>(i32x4.extract_lane(lanes, 1), 7);
    hash += rotl<u32>(i32x4.extract_lane(lanes, 2), 12) + rotl<u32>(i32x4.extract_lane(lanes, 3), 18);
  }
  hash += <u32>length;
  for (; at + 4 <= end; at += 4) hash = rotl<u32>(hash + load<u32>(at) * PRIME_3, 17) * PRIME_4;
  for (; at < end; at++) hash = rotl<u32>(hash + <u32>load<u8>(at) * PRIME_5, 11) * PRIME_1;
  hash = (hash ^ (hash >> 15)) * PRIME_2;
  hash = (hash ^ (hash >> 13)) * PRIME_3;
  return hash ^ (hash >> 16);
}
