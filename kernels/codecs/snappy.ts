// Snappy's raw format: github.com/google/snappy, format_description.txt.
import { copyLiteral, copyMatch } from './copy';

const BLOCK_BYTES: usize = 1 << 16;
const HASH_BITS = 14;

/** The address after the preamble, or 0 if that does not state `expected`. */
function skipPreamble(at: usize, end: usize, expected: usize): usize {
  let stated: usize = 0;
  for (let shift: usize = 0; shift < 35 && at < end; shift += 7) {
    const byte = <usize>load<u8>(at++);
    stated |= (byte & 127) << shift;
    if (byte < 128) return stated == expected ? at : 0;
  }
  return 0;
}

function extraLengthBytes(tag: usize): usize {
  return tag < 240 ? 0 : (tag >> 2) - 59;
}

/** One less than the length of the literal whose tag is at `at`. */
function literalSpan(at: usize, tag: usize): usize {
  return tag < 240 ? tag >> 2 : load<u32>(at, 1) & (u32.MAX_VALUE >> (32 - 8 * <u32>((tag >> 2) - 59)));
}

/** Whether `source` held exactly `expected` bytes, which are now at `target`. */
export function snappyDecompress(source: usize, length: usize, target: usize, expected: usize): bool {
  const end = source + length;
  const targetEnd = target + expected;
  let at = skipPreamble(source, end, expected);
  if (at == 0) return false;
  let to = target;
  while (at < end) {
    const tag = <usize>load<u8>(at);
    const kind = tag & 3;
    if (kind == 0) {
      const span = inline.always(literalSpan(at, tag));
      at += 1 + inline.always(extraLengthBytes(tag));
      if (at > end || span >= end - at || span >= targetEnd - to) return false;
      inline.always(copyLiteral(to, at, span + 1));
      at += span + 1;
      to += span + 1;
      continue;
    }
    const next = <usize>load<u32>(at, 1);
    const size: usize = kind == 1 ? 4 + ((tag >> 2) & 7) : 1 + (tag >> 2);
    const distance = kind == 1 ? ((tag >> 5) << 8) | (next & 255) : kind == 2 ? next & 0xffff : next;
    at += kind == 3 ? 5 : kind + 1;
    if (distance - 1 >= to - target || size > targetEnd - to) return false;
    inline.always(copyMatch(to, distance, size));
    to += size;
  }
  return at == end && to == targetEnd;
}

/**
 * Noisy numbers compress to a literal for each 64 KiB. If `source` is like that, closes the gaps between
 * its literals in place and returns their address; else returns 0 and changes nothing.
 */
export function snappyJoinLiterals(source: usize, length: usize, expected: usize): usize {
  const end = source + length;
  const first = skipPreamble(source, end, expected);
  if (first == 0 || length <= expected) return 0;
  let total: usize = 0;
  for (let at = first; at < end;) {
    const tag = <usize>load<u8>(at);
    const span = literalSpan(at, tag);
    at += 1 + extraLengthBytes(tag);
    if ((tag & 3) != 0 || at > end || span >= end - at) return 0;
    at += span + 1;
    total += span + 1;
  }
  if (total != expected) return 0;
  const start = first + 1 + extraLengthBytes(load<u8>(first));
  for (let at = first, to = start; at < end;) {
    const tag = <usize>load<u8>(at);
    const size = literalSpan(at, tag) + 1;
    at += 1 + extraLengthBytes(tag);
    if (to != at) memory.copy(to, at, size);
    at += size;
    to += size;
  }
  return start;
}

function putLiteral(to: usize, from: usize, length: usize): usize {
  if (length <= 60) {
    store<u8>(to++, (length - 1) << 2);
  } else {
    store<u8>(to, 61 << 2);
    store<u16>(to, length - 1, 1);
    to += 3;
  }
  inline.always(copyLiteral(to, from, length));
  return to + length;
}

function putMatch(to: usize, distance: usize, length: usize): usize {
  if (length < 12 && distance < 2048) {
    store<u16>(to, ((length - 4) << 2) | 1 | ((distance >> 8) << 5) | (distance << 8));
    return to + 2;
  }
  while (length > 0) {
    const size = min<usize>(length, 64);
    store<u32>(to, <u32>(((size - 1) << 2) | (distance << 8) | 2));
    to += 3;
    length -= size;
  }
  return to;
}

function compressBlock(block: usize, end: usize, to: usize, table: usize): usize {
  memory.fill(table, 0, 2 << HASH_BITS);
  let pending = block;
  let at = block + 1;
  // The stride grows with each miss, so that noise passes at nearly the speed of a copy.
  let misses: usize = 32;
  while (at + 8 <= end) {
    const word = load<u32>(at);
    const slot = table + <usize>(((word * 0x9e3779b1) >> (32 - HASH_BITS)) << 1);
    const earlier = block + <usize>load<u16>(slot);
    store<u16>(slot, at - block);
    if (load<u32>(earlier) != word) {
      const stride = misses >> 5;
      at += stride;
      misses += stride;
      continue;
    }
    let length: usize = 4;
    while (at + length < end) {
      const difference = load<u64>(at + length) ^ load<u64>(earlier + length);
      length += <usize>(ctz(difference) >> 3);
      if (difference != 0) break;
    }
    length = min(length, end - at);
    if (at > pending) to = inline.always(putLiteral(to, pending, at - pending));
    to = inline.always(putMatch(to, at - earlier, length));
    pending = at += length;
    misses = 32;
  }
  return pending < end ? putLiteral(to, pending, end - pending) : to;
}

/** `target` needs `32 + length * 7 / 6` bytes, and `table` 32 KiB. Returns the compressed size. */
export function snappyCompress(source: usize, length: usize, target: usize, table: usize): usize {
  let to = target;
  let rest = length;
  for (; rest > 127; rest >>= 7) store<u8>(to++, rest | 128);
  store<u8>(to++, rest);
  for (let done: usize = 0; done < length; done += BLOCK_BYTES) {
    to = compressBlock(source + done, source + min(length, done + BLOCK_BYTES), to, table);
  }
  return to - target;
}
