import { afterVarint, readVarint, readZigzag } from './varint';

function bitsAt(at: usize, bit: u64, width: u64): u64 {
  const from = at + <usize>(bit >> 3);
  const shift = bit & 7;
  const word = (load<u64>(from) >> shift) | (((<u64>load<u8>(from, 8)) << 1) << (63 - shift));
  return width == 64 ? word : word & (((<u64>1) << width) - 1);
}

/** DELTA_BINARY_PACKED to `count` integers of `size` bytes. Returns where the data end, or 0 if damaged. */
export function decodeDeltas(at: usize, end: usize, count: u32, size: usize, to: usize): usize {
  const blockLength = readVarint(at);
  const miniblocks = readVarint(afterVarint);
  const total = readVarint(afterVarint);
  let value = readZigzag(afterVarint);
  at = afterVarint;
  if (at > end || total != <u64>count || miniblocks == 0 || blockLength >> 31 != 0) return 0;
  const miniblockLength = blockLength / miniblocks;
  if (miniblockLength == 0 || miniblockLength % 8 != 0) return 0;
  if (count == 0) return at;

  // Eight bytes are stored whatever the size: the next value overwrites the spare ones.
  store<u64>(to, value);
  let left = <u64>count - 1;
  while (left > 0) {
    const leastDelta = readZigzag(at);
    const widths = afterVarint;
    if (widths > end || miniblocks > <u64>(end - widths)) return 0;
    at = widths + <usize>miniblocks;
    for (let miniblock: usize = 0; miniblock < <usize>miniblocks && left > 0; miniblock++) {
      const width = <u64>load<u8>(widths + miniblock);
      const length = min(miniblockLength, left);
      if (width > 64 || (length * width + 7) >> 3 > <u64>(end - at)) return 0;
      for (let i: u64 = 0; i < length; i++) {
        value += leastDelta + inline.always(bitsAt(at, i * width, width));
        store<u64>((to += size), value);
      }
      at += <usize>min((miniblockLength * width) >> 3, <u64>(end - at));
      left -= length;
    }
  }
  return at;
}

/** DELTA_BYTE_ARRAY: each value is a prefix of the one before and a suffix. The caller has checked the lengths. */
export function joinPrefixes(
  prefixes: usize,
  offsets: usize,
  count: u32,
  suffixes: usize,
  target: usize,
): void {
  let previous = target;
  for (let i: usize = 0; i < <usize>count; i++) {
    const prefix = <usize>load<u32>(prefixes + (i << 2));
    const to = target + <usize>load<u32>(offsets + (i << 2));
    const suffix = target + <usize>load<u32>(offsets + (i << 2), 4) - to - prefix;
    memory.copy(to, previous, prefix);
    memory.copy(to + prefix, suffixes, suffix);
    suffixes += suffix;
    previous = to;
  }
}
