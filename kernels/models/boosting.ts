// A histogram has, for each feature and each of 256 bins, the sums of the gradients and of the Hessians. Those are
// whole numbers in float64, so their sums do not depend on how the rows are divided.
const FEATURE_BYTES = 256 * 16;

/**
 * For class `k`: each row's probability, and its gradient and Hessian times its class's weight, rounded.
 * `odds` holds, class by class, numbers in proportion to the probabilities. `order` is set to all rows.
 */
export function gradients(
  odds: usize,
  classes: i32,
  k: i32,
  labels: usize,
  count: i32,
  stride: i32,
  weights: usize,
  curvature: f32,
  shares: usize,
  pairs: usize,
  order: usize,
): void {
  const column = count << 2;
  for (let at = 0; at < column; at += 16) {
    let sum = v128.load(odds + at);
    for (let other = 1; other < classes; other++) sum = f32x4.add(sum, v128.load(odds + other * column + at));
    // The floor keeps a class from reaching zero, which no factor would undo.
    v128.store(
      shares + at,
      f32x4.pmax(f32x4.div(v128.load(odds + k * column + at), sum), f32x4.splat(1e-25)),
    );
  }
  for (let row = 0; row < count; row++) {
    const label = <i32>load<u8>(labels + row * stride);
    const weight = load<f32>(weights + (label << 2));
    const share = load<f32>(shares + (row << 2));
    store<f32>(pairs + (row << 3), nearest<f32>((share - <f32>(label == k)) * weight));
    store<f32>(pairs + (row << 3), nearest<f32>(share * (1 - share) * curvature * weight), 4);
    store<i32>(order + (row << 2), row);
  }
}

function addTo(bin: usize, pair: v128): void {
  v128.store(bin, f64x2.add(v128.load(bin), pair));
}

/** Adds the rows that are listed from `from` to `to`. */
export function addHistogram(
  bins: usize,
  stride: i32,
  pairs: usize,
  from: usize,
  to: usize,
  histogram: usize,
): void {
  const features = stride - 1;
  for (let at = from; at < to; at += 4) {
    const row = load<i32>(at);
    const pair = f64x2.promote_low_f32x4(v128.load64_zero(pairs + (row << 3)));
    let source = bins + row * stride;
    let target = histogram;
    for (const end = source + (features & ~3); source < end; source += 4, target += 4 * FEATURE_BYTES) {
      const a = target + ((<usize>load<u8>(source)) << 4);
      const b = target + ((<usize>load<u8>(source, 1)) << 4);
      const c = target + ((<usize>load<u8>(source, 2)) << 4);
      const d = target + ((<usize>load<u8>(source, 3)) << 4);
      v128.store(a, f64x2.add(v128.load(a), pair));
      v128.store(b, f64x2.add(v128.load(b, FEATURE_BYTES), pair), FEATURE_BYTES);
      v128.store(c, f64x2.add(v128.load(c, 2 * FEATURE_BYTES), pair), 2 * FEATURE_BYTES);
      v128.store(d, f64x2.add(v128.load(d, 3 * FEATURE_BYTES), pair), 3 * FEATURE_BYTES);
    }
    for (const end = source + (features & 3); source < end; source++, target += FEATURE_BYTES)
      inline.always(addTo(target + ((<usize>load<u8>(source)) << 4), pair));
  }
}

/** `histogram -= part` */
export function subtract(histogram: usize, part: usize, features: i32): void {
  for (let at = 0; at < features * FEATURE_BYTES; at += 16)
    v128.store(histogram + at, f64x2.sub(v128.load(histogram + at), v128.load(part + at)));
}

/** Moves the listed rows whose bin is at most `bin` to the front, in order, and returns where the others start. */
export function partition(column: usize, stride: i32, bin: i32, from: usize, to: usize, spare: usize): usize {
  let left = from;
  let right = spare;
  for (let at = from; at < to; at += 4) {
    const row = load<i32>(at);
    const step = (<usize>(<i32>load<u8>(column + row * stride) > bin)) << 2;
    store<i32>(left, row);
    store<i32>(right, row);
    left += 4 - step;
    right += step;
  }
  memory.copy(left, spare, right - spare);
  return left;
}

export function scaleOdds(shares: usize, from: usize, to: usize, factor: f32): void {
  for (let at = from; at < to; at += 4) {
    const share = shares + (load<i32>(at) << 2);
    store<f32>(share, load<f32>(share) * factor);
  }
}

/**
 * The test that lowers the loss most, or -1. `found` gets five numbers: the gain, and the sums of the gradients
 * and Hessians of all rows and of the left ones.
 */
export function bestSplit(histogram: usize, features: i32, l2: f64, leastHessian: f64, found: usize): i32 {
  let all = f64x2.splat(0);
  for (let at = 0; at < FEATURE_BYTES; at += 16) all = f64x2.add(all, v128.load(histogram + at));
  const gradient = f64x2.extract_lane(all, 0);
  const hessian = f64x2.extract_lane(all, 1);
  const unsplit = (gradient * gradient) / (hessian + l2);
  v128.store(found, all, 8);
  let best = unsplit;
  let test = -1;
  for (let feature = 0; feature < features; feature++) {
    let g: f64 = 0;
    let h: f64 = 0;
    for (let bin = 0; bin < 255; bin++) {
      const at = histogram + feature * FEATURE_BYTES + (bin << 4);
      g += load<f64>(at);
      h += load<f64>(at, 8);
      if (h < leastHessian) continue;
      if (hessian - h < leastHessian) break;
      const left = h + l2;
      const right = hessian - h + l2;
      const score = (g * g * right + (gradient - g) * (gradient - g) * left) / (left * right);
      if (score <= best) continue;
      best = score;
      test = (feature << 8) | bin;
      store<f64>(found, g, 24);
      store<f64>(found, h, 32);
    }
  }
  store<f64>(found, best - unsplit);
  return test;
}
