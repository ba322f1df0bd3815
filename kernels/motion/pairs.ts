// Keeps, of the pairs `from .. to` that the grids found, those that hold at the point's time. Each returns the new end.
import {
  ANGLE,
  CENTRE,
  ERROR,
  FIRST,
  flipNegative,
  FROM_TIME,
  GROWTH,
  HALF,
  int32At,
  LAST,
  MATRIX_A,
  MATRIX_B,
  MATRIX_C,
  RATE,
  setInt32,
  timeAt,
  TO_TIME,
  TRAVEL,
} from './layout';

let doubts = 0;

/** The number of pairs that `keepMoving` could not decide. It kept them, and inverted their volumes' rows. */
export function doubtCount(): i32 {
  return doubts;
}

export function keepDuring(
  points: usize,
  volumes: usize,
  from: i32,
  to: i32,
  times: usize,
  firsts: usize,
  lasts: usize,
): i32 {
  let kept = from;
  for (let i = from; i < to; i++) {
    const point = int32At(points, i);
    const volume = int32At(volumes, i);
    const time = timeAt(times, point);
    setInt32(points, kept, point);
    setInt32(volumes, kept, volume);
    kept += (<i32>(time >= timeAt(firsts, volume))) & (<i32>(time <= timeAt(lasts, volume)));
  }
  return kept;
}

function shareOf(motion: usize, time: i64, isFloat: bool): f64 {
  if (isFloat) {
    const since = reinterpret<f64>(flipNegative(time)) - load<f64>(motion, FROM_TIME);
    return min(max(since * load<f64>(motion, RATE), 0), 1);
  }
  const start = load<i64>(motion, FROM_TIME);
  return <f64>(min(max(time, start), load<i64>(motion, TO_TIME)) - start) * load<f64>(motion, RATE);
}

function product(matrix: usize, x: v128, y: v128, z: v128): v128 {
  const xy = f32x4.add(f32x4.mul(x, v128.load(matrix)), f32x4.mul(y, v128.load(matrix, 16)));
  return f32x4.add(xy, f32x4.mul(z, v128.load(matrix, 32)));
}

/** How far the point lies beyond each pair of faces, when the motion has come so far. */
function excessOf(motion: usize, x: f64, y: f64, z: f64, share: v128): v128 {
  const xy = f32x4.demote_f64x2_zero(f64x2.sub(f64x2(x, y), v128.load(motion, CENTRE)));
  const offset = f32x4.sub(
    f32x4.replace_lane(xy, 2, <f32>(z - load<f64>(motion, CENTRE + 16))),
    f32x4.mul(share, v128.load(motion, TRAVEL)),
  );
  const dx = v128.shuffle<f32>(offset, offset, 0, 0, 0, 0);
  const dy = v128.shuffle<f32>(offset, offset, 1, 1, 1, 1);
  const dz = v128.shuffle<f32>(offset, offset, 2, 2, 2, 2);

  // Four terms of the series of sin(a) / a, and beside them of (1 - cos(a)) / a^2.
  const angle = f32x4.mul(share, v128.load32_splat(motion, ANGLE));
  const square = f32x4.mul(angle, angle);
  let series = f32x4.mul(square, f32x4(-1.0 / 5040, -1.0 / 40320, 0, 0));
  series = f32x4.mul(square, f32x4.add(series, f32x4(1.0 / 120, 1.0 / 720, 0, 0)));
  series = f32x4.mul(square, f32x4.add(series, f32x4(-1.0 / 6, -1.0 / 24, 0, 0)));
  series = f32x4.add(series, f32x4(1, 0.5, 0, 0));
  const sine = f32x4.mul(angle, v128.shuffle<f32>(series, series, 0, 0, 0, 0));
  const versine = f32x4.mul(square, v128.shuffle<f32>(series, series, 1, 1, 1, 1));

  const turn = f32x4.add(
    f32x4.mul(sine, inline.always(product(motion + MATRIX_B, dx, dy, dz))),
    f32x4.mul(versine, inline.always(product(motion + MATRIX_C, dx, dy, dz))),
  );
  const local = f32x4.add(inline.always(product(motion + MATRIX_A, dx, dy, dz)), turn);
  const half = f32x4.add(v128.load(motion, HALF), f32x4.mul(share, v128.load(motion, GROWTH)));
  return f32x4.sub(f32x4.abs(local), half);
}

function keep<T>(
  points: usize,
  volumes: usize,
  from: i32,
  to: i32,
  times: usize,
  isFloat: bool,
  motions: usize,
  xs: usize,
  ys: usize,
  zs: usize,
): i32 {
  let kept = from;
  let unsure = 0;
  for (let i = from; i < to; i++) {
    const point = int32At(points, i);
    const volume = int32At(volumes, i);
    const motion = <usize>int32At(motions, volume);
    const time = timeAt(times, point);
    if (time < load<i64>(motion, FIRST) || time > load<i64>(motion, LAST)) continue;
    const at = <usize>point * sizeof<T>();
    const share = f32x4.splat(<f32>inline.always(shareOf(motion, time, isFloat)));
    const excess = inline.always(
      excessOf(motion, <f64>load<T>(xs + at), <f64>load<T>(ys + at), <f64>load<T>(zs + at), share),
    );
    const error = v128.load32_splat(motion, ERROR);
    const mayHold = <i32>(i32x4.bitmask(f32x4.gt(excess, error)) == 0);
    const isDoubtful = mayHold & (<i32>(i32x4.bitmask(f32x4.lt(excess, f32x4.neg(error))) != 15));
    setInt32(points, kept, point);
    setInt32(volumes, kept, volume ^ -isDoubtful);
    kept += mayHold;
    unsure += isDoubtful;
  }
  doubts = unsure;
  return kept;
}

/** `motions` holds each volume's record, by row. Coordinates take `width` bytes. */
export function keepMoving(
  points: usize,
  volumes: usize,
  from: i32,
  to: i32,
  times: usize,
  isFloat: bool,
  motions: usize,
  xs: usize,
  ys: usize,
  zs: usize,
  width: i32,
): i32 {
  return width == 4
    ? keep<f32>(points, volumes, from, to, times, isFloat, motions, xs, ys, zs)
    : keep<f64>(points, volumes, from, to, times, isFloat, motions, xs, ys, zs);
}

/** The first doubtful pair from `from`, or `to`. */
export function findDoubt(volumes: usize, from: i32, to: i32): i32 {
  while (from + 4 <= to && i32x4.bitmask(v128.load(volumes + 4 * <usize>from)) == 0) from += 4;
  while (from < to && int32At(volumes, from) >= 0) from++;
  return from;
}
