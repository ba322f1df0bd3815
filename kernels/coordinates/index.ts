// The two things that queries do most with coordinates: keep a range, and find a grid cell.
// `bits` holds a bit for each row, the first row in the lowest.

function keep32(at: usize, low: v128, high: v128, open: v128): i32 {
  const value = v128.load(at);
  return i32x4.bitmask(v128.andnot(v128.or(f32x4.le(value, high), open), f32x4.lt(value, low)));
}

function keep64(at: usize, low: v128, high: v128, open: v128): i32 {
  const value = v128.load(at);
  return i64x2.bitmask(v128.andnot(v128.or(f64x2.le(value, high), open), f64x2.lt(value, low)));
}

/** Clears the bits of values outside `low .. high`. NaN is inside if `open`, which is -1 or 0. */
export function keepFloat32(values: usize, count: i32, low: f32, high: f32, open: i32, bits: usize): void {
  const lows = f32x4.splat(low);
  const highs = f32x4.splat(high);
  const opens = i32x4.splat(open);
  for (const end = values + ((<usize>count) << 2); values < end; values += 32, bits++) {
    const first = inline.always(keep32(values, lows, highs, opens));
    const second = inline.always(keep32(values + 16, lows, highs, opens));
    store<u8>(bits, load<u8>(bits) & (<u8>(first | (second << 4))));
  }
}

export function keepFloat64(values: usize, count: i32, low: f64, high: f64, open: i32, bits: usize): void {
  const lows = f64x2.splat(low);
  const highs = f64x2.splat(high);
  const opens = i32x4.splat(open);
  for (const end = values + ((<usize>count) << 3); values < end; values += 64, bits++) {
    const kept =
      inline.always(keep64(values, lows, highs, opens)) |
      (inline.always(keep64(values + 16, lows, highs, opens)) << 2) |
      (inline.always(keep64(values + 32, lows, highs, opens)) << 4) |
      (inline.always(keep64(values + 48, lows, highs, opens)) << 6);
    store<u8>(bits, load<u8>(bits) & (<u8>kept));
  }
}

/** Writes the rows whose bits are set, and returns their number. `table` has those of each byte, in 8 words. */
export function listRows(bits: usize, bytes: i32, table: usize, rows: usize): i32 {
  const step = i32x4.splat(8);
  let first = i32x4.splat(0);
  let to = rows;
  for (const end = bits + <usize>bytes; bits < end; bits++) {
    const byte = <u32>load<u8>(bits);
    const entry = table + ((<usize>byte) << 5);
    v128.store(to, i32x4.add(first, v128.load(entry)));
    v128.store(to, i32x4.add(first, v128.load(entry, 16)), 16);
    to += (<usize>popcnt(byte)) << 2;
    first = i32x4.add(first, step);
  }
  return <i32>((to - rows) >> 2);
}

function loadPair(values: usize, row: i32, wide: bool): v128 {
  return wide
    ? v128.load(values + ((<usize>row) << 3))
    : f64x2.promote_low_f32x4(v128.load64_zero(values + ((<usize>row) << 2)));
}

function cellsOf(pair: v128, origin: v128, scale: v128, divides: bool): v128 {
  const moved = f64x2.sub(pair, origin);
  return f64x2.floor(divides ? f64x2.div(moved, scale) : f64x2.mul(moved, scale));
}

/**
 * Writes `floor((value - origin) * scale)`, or the same with a division, for at least four values.
 * Returns false, and leaves nothing of use, if a result may not fit an int32.
 */
export function gridCells(
  values: usize,
  count: i32,
  wide: bool,
  origin: f64,
  scale: f64,
  divides: bool,
  cells: usize,
): bool {
  const origins = f64x2.splat(origin);
  const scales = f64x2.splat(scale);
  const limit = f64x2.splat(2147483648);
  // Adding 2^52 + 2^51 leaves a whole number's two's complement in the low word.
  const shifter = f64x2.splat(6755399441055744);
  let fits = i32x4.splat(-1);
  for (let next = 0; next < count; next += 4) {
    const row = min(next, count - 4);
    const a = inline.always(cellsOf(inline.always(loadPair(values, row, wide)), origins, scales, divides));
    const b = inline.always(
      cellsOf(inline.always(loadPair(values, row + 2, wide)), origins, scales, divides),
    );
    fits = v128.and(fits, v128.and(f64x2.lt(f64x2.abs(a), limit), f64x2.lt(f64x2.abs(b), limit)));
    const words = v128.shuffle<i32>(f64x2.add(a, shifter), f64x2.add(b, shifter), 0, 2, 4, 6);
    v128.store(cells + ((<usize>row) << 2), words);
  }
  return i32x4.all_true(fits);
}
