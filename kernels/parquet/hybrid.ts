// The hybrid of repeated and bit-packed runs, in which levels and dictionary indices are stored.
import { afterVarint, readVarint } from './varint';

/** The widest value that lies within four bytes at any bit offset. */
const WIDEST_IN_LANE: u32 = 25;

function packedAt(at: usize, index: u32, width: u32): u32 {
  const bit = <u64>index * <u64>width;
  return <u32>((load<u64>(at + <usize>(bit >> 3)) >> (bit & 7)) & (((<u64>1) << (<u64>width)) - 1));
}

function allBelow(values: usize, count: u32, limit: u32): bool {
  const end = values + ((<usize>count) << 2);
  let largest = i32x4.splat(0);
  for (; values + 16 <= end; values += 16) largest = i32x4.max_u(largest, v128.load(values));
  for (; values < end; values += 4) largest = i32x4.max_u(largest, v128.load32_splat(values));
  return count == 0 || i32x4.all_true(i32x4.lt_u(largest, i32x4.splat(limit)));
}

/** Decodes `count` values as 32-bit words. False if they are not all there, or one is `limit` or more. */
export function unpackHybrid(at: usize, end: usize, width: u32, count: u32, limit: u32, target: usize): bool {
  // Eight values take `width` bytes. Each lane picks the four bytes around its value, and a product
  // (there is no shift by lane) lifts each to bit 7, from where one shift brings all down.
  const bitsLow = i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(width));
  const bitsHigh = i32x4.add(bitsLow, i32x4.splat((4 * width) & 7));
  const pickLow = bytePicker(bitsLow);
  const pickHigh = bytePicker(bitsHigh);
  const liftLow = lifter(bitsLow);
  const liftHigh = lifter(bitsHigh);
  const mask = i32x4.splat((1 << width) - 1);
  let largest = i32x4.splat(0);
  const half = <usize>(width >> 1);

  let to = target;
  for (let left = count; left > 0;) {
    const header = inline.always(readVarint(at));
    at = afterVarint;
    if (at > end || header >> 32 != 0) return false;
    const packed = (header & 1) != 0;
    const length = <u32>min<u64>(packed ? (header >> 1) << 3 : header >> 1, left);
    const bytes = ((packed ? <u64>length * <u64>width : <u64>width) + 7) >> 3;
    if (bytes > <u64>(end - at)) return false;
    const stop = to + ((<usize>length) << 2);
    if (!packed || width == 0) {
      const value = i32x4.splat(inline.always(packedAt(at, 0, (<u32>bytes) << 3)));
      for (; to < stop; to += 16) v128.store(to, value);
      if (length > 0) largest = i32x4.max_u(largest, value);
    } else if (width <= WIDEST_IN_LANE) {
      for (let from = at; to < stop; to += 32, from += width) {
        const low = i32x4.mul(i8x16.swizzle(v128.load(from), pickLow), liftLow);
        const high = i32x4.mul(i8x16.swizzle(v128.load(from + half), pickHigh), liftHigh);
        const first = v128.and(i32x4.shr_u(low, 7), mask);
        const second = v128.and(i32x4.shr_u(high, 7), mask);
        v128.store(to, first);
        v128.store(to, second, 16);
        largest = i32x4.max_u(largest, i32x4.max_u(first, second));
      }
    } else {
      for (let i: u32 = 0; i < length; i++, to += 4) store<u32>(to, packedAt(at, i, width));
      largest = i32x4.splat(-1);
    }
    to = stop;
    at += <usize>bytes;
    left -= length;
  }
  // `largest` may be padding after the last value, so it can only vouch for them.
  return i32x4.all_true(i32x4.lt_u(largest, i32x4.splat(limit))) || allBelow(target, count, limit);
}

function bytePicker(bits: v128): v128 {
  return i32x4.add(i32x4.mul(i32x4.shr_u(bits, 3), i32x4.splat(0x01010101)), i32x4.splat(0x03020100));
}

/** 2 to the power of `7 - bits % 8`, by way of a float's exponent. */
function lifter(bits: v128): v128 {
  const exponent = i32x4.sub(i32x4.splat(127 + 7), v128.and(bits, i32x4.splat(7)));
  return i32x4.trunc_sat_f32x4_u(i32x4.shl(exponent, 23));
}

/**
 * Decodes `count` values as runs: pairs of a value and the position where it ends. Returns their number,
 * or -1 if there are more than `most`, or if `unpackHybrid` would refuse them.
 */
export function hybridRuns(
  at: usize,
  end: usize,
  width: u32,
  count: u32,
  limit: u32,
  target: usize,
  most: i32,
): i32 {
  let runs = 0;
  let last = limit;
  for (let done: u32 = 0; done < count;) {
    const header = readVarint(at);
    at = afterVarint;
    if (at > end || header >> 32 != 0) return -1;
    const packed = (header & 1) != 0;
    const length = <u32>min<u64>(packed ? (header >> 1) << 3 : header >> 1, count - done);
    const bytes = ((packed ? <u64>length * <u64>width : <u64>width) + 7) >> 3;
    if (bytes > <u64>(end - at)) return -1;
    const step = packed ? 1 : length;
    for (let i: u32 = 0; i < length; i += step) {
      const value = packed ? packedAt(at, i, width) : packedAt(at, 0, (<u32>bytes) << 3);
      if (value >= limit || (value != last && runs++ == most)) return -1;
      last = value;
      store<u64>(target + ((<usize>(runs - 1)) << 3), ((<u64>(done + i + step)) << 32) | (<u64>value));
    }
    at += <usize>bytes;
    done += length;
  }
  return runs;
}
