// Products of float32 columns with float64 ones.

/** `sums += factor * column` */
export function addScaled(column: usize, count: i32, factor: f64, sums: usize): void {
  const factors = f64x2.splat(factor);
  let row = 0;
  for (; row + 2 <= count; row += 2) {
    const pair = f64x2.promote_low_f32x4(v128.load64_zero(column + (row << 2)));
    v128.store(sums + (row << 3), f64x2.add(v128.load(sums + (row << 3)), f64x2.mul(pair, factors)));
  }
  if (row < count)
    store<f64>(sums + (row << 3), load<f64>(sums + (row << 3)) + factor * load<f32>(column + (row << 2)));
}

export function dot(column: usize, count: i32, other: usize): f64 {
  let first = f64x2.splat(0);
  let second = first;
  let row = 0;
  for (; row + 4 <= count; row += 4) {
    const low = f64x2.promote_low_f32x4(v128.load64_zero(column + (row << 2)));
    const high = f64x2.promote_low_f32x4(v128.load64_zero(column + (row << 2), 8));
    first = f64x2.add(first, f64x2.mul(low, v128.load(other + (row << 3))));
    second = f64x2.add(second, f64x2.mul(high, v128.load(other + (row << 3), 16)));
  }
  first = f64x2.add(first, second);
  let sum = f64x2.extract_lane(first, 0) + f64x2.extract_lane(first, 1);
  for (; row < count; row++) sum += load<f64>(other + (row << 3)) * load<f32>(column + (row << 2));
  return sum;
}
