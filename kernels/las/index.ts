/** Moves one field between LAS point records, `stride` bytes apart, and a column. */
import { copyStrided } from '../columns/strided';

/** Copies `count` values of `width` bytes, bit for bit. */
export function copy(from: usize, fromStride: u32, to: usize, toStride: u32, width: u32, count: u32): void {
  if (width == 1) copyStrided<u8>(from, fromStride, to, toStride, count);
  else if (width == 2) copyStrided<u16>(from, fromStride, to, toStride, count);
  else if (width == 4) copyStrided<u32>(from, fromStride, to, toStride, count);
  else if (width == 8) copyStrided<u64>(from, fromStride, to, toStride, count);
  else
    for (let row: u32 = 0; row < count; row++)
      memory.copy(to + row * toStride, from + row * fromStride, width);
}

/** Reduces each of `count` bytes to its `bits` bits from `shift` up. */
export function keepBits(bytes: usize, count: u32, shift: u32, bits: u32): void {
  const mask = i8x16.splat(<i8>(((<u32>1) << bits) - 1));
  for (const end = bytes + count; bytes < end; bytes += 16) {
    v128.store(bytes, v128.and(i16x8.shr_u(v128.load(bytes), shift), mask));
  }
}

/** Scales a coordinate into doubles. Returns whether all its stored values lie within `low .. high`. */
export function unpackCoordinate(
  field: usize,
  stride: u32,
  column: usize,
  count: u32,
  scale: f64,
  offset: f64,
  low: i32,
  high: i32,
): bool {
  const scales = f64x2.splat(scale);
  const offsets = f64x2.splat(offset);
  const last = field + (count - 1) * stride;
  let least = v128.load32_splat(field);
  let most = least;
  for (; field <= last; field += 2 * stride, column += 16) {
    const pair = v128.load32_lane(min(field + stride, last), v128.load32_splat(field), 1);
    least = i32x4.min_s(least, pair);
    most = i32x4.max_s(most, pair);
    v128.store(column, f64x2.add(f64x2.mul(f64x2.convert_low_i32x4_s(pair), scales), offsets));
  }
  return !v128.any_true(v128.or(i32x4.lt_s(least, i32x4.splat(low)), i32x4.gt_s(most, i32x4.splat(high))));
}

let worstRounding: f64 = 0;

/** The most that the last `packIntegers` rounded a value by, in steps of its scale. */
export function rounding(): f64 {
  return worstRounding;
}

/**
 * Stores (value - offset) / scale of each double, rounded, `shift` bits up in a field that is still zero.
 * Rows whose byte in `validity` is 0 are passed over, unless that address is 0. Returns the first row
 * that falls outside `low .. high` or is rounded by more than `tolerance`, or else `count`.
 */
export function packIntegers(
  column: usize,
  validity: usize,
  count: u32,
  field: usize,
  stride: u32,
  width: u32,
  shift: u32,
  scale: f64,
  offset: f64,
  low: f64,
  high: f64,
  tolerance: f64,
): u32 {
  let worst: f64 = 0;
  for (let row: u32 = 0; row < count; row++, field += stride) {
    if (validity && !load<u8>(validity + row)) continue;
    const steps = (load<f64>(column + (row << 3)) - offset) / scale;
    const whole = nearest(steps);
    const error = abs(steps - whole);
    if (!(whole >= low && whole <= high && error <= tolerance)) return row;
    if (error > worst) worst = error;
    const value = <i64>whole;
    if (width == 4) store<u32>(field, <u32>value);
    else if (width == 1) store<u8>(field, load<u8>(field) | ((<u32>value) << shift));
    else if (width == 2) store<u16>(field, <u16>value);
    else store<i64>(field, value);
  }
  worstRounding = worst;
  return count;
}

/** Puts the low `bits` bits of each byte `shift` bits up in its field. Returns whether all had no more. */
export function packBits(column: usize, count: u32, field: usize, stride: u32, shift: u32, bits: u32): bool {
  let seen: u32 = 0;
  for (const end = column + count; column < end; column++, field += stride) {
    const value = <u32>load<u8>(column);
    seen |= value;
    store<u8>(field, load<u8>(field) | (value << shift));
  }
  return seen >> bits == 0;
}

/** Fills `summary` with 24 words: the least X, Y, Z, one unused, the greatest likewise, and 16 counts by return number. */
export function summarize(records: usize, stride: u32, count: u32, returnMask: u32, summary: usize): void {
  memory.fill(summary, 0, 96);
  let least = v128.load(records);
  let most = least;
  for (; count > 0; count--, records += stride) {
    least = i32x4.min_s(least, v128.load(records));
    most = i32x4.max_s(most, v128.load(records));
    const counter = summary + (((<u32>load<u8>(records, 14)) & returnMask) << 2);
    store<u32>(counter, load<u32>(counter, 32) + 1, 32);
  }
  v128.store(summary, least);
  v128.store(summary, most, 16);
}
