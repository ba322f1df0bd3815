const UNKNOWN_FRAME = -1;

/** False too if one is NaN. */
export function areDoublesWithin(values: usize, count: usize, low: f64, high: f64): bool {
  const end = values + (count << 3);
  let fits = i64x2.splat(-1);
  for (; values + 16 <= end; values += 16) {
    const two = v128.load(values);
    fits = v128.and(fits, v128.and(f64x2.ge(two, f64x2.splat(low)), f64x2.le(two, f64x2.splat(high))));
  }
  return i32x4.all_true(fits) && (values == end || (load<f64>(values) >= low && load<f64>(values) <= high));
}

export function areSinglesWithin(values: usize, count: usize, low: f32, high: f32): bool {
  const end = values + (count << 2);
  let fits = i32x4.splat(-1);
  for (; values + 16 <= end; values += 16) {
    const four = v128.load(values);
    fits = v128.and(fits, v128.and(f32x4.ge(four, f32x4.splat(low)), f32x4.le(four, f32x4.splat(high))));
  }
  for (; values < end; values += 4)
    if (!(load<f32>(values) >= low && load<f32>(values) <= high)) return false;
  return i32x4.all_true(fits);
}

/**
 * Lists in `rows` the boxes that are wanted, in a scored frame, and nearer to its place in `egos` than their
 * group's range. `zs` is 0 where range is seen from above. `counts` gains each group's boxes, `met` lists
 * the frames that have any box, and `tally` gets the length of that list and the boxes of unknown frames.
 */
export function selectScored(
  count: usize,
  frames: usize,
  groups: usize,
  wanted: usize,
  xs: usize,
  ys: usize,
  zs: usize,
  egos: usize,
  ranges: usize,
  rows: usize,
  counts: usize,
  met: usize,
  tally: usize,
): usize {
  let kept: usize = 0;
  let runs: usize = 0;
  let unknown = 0;
  let last = -1;
  for (let row: usize = 0; row < count; row++) {
    const frame = load<i32>(frames + (row << 2));
    if (frame < 0) {
      unknown += i32(frame == UNKNOWN_FRAME);
      continue;
    }
    if (frame != last) store<i32>(met + (runs++ << 2), (last = frame));
    const x = load<f64>(xs + (row << 3)) - load<f64>(egos + (frame << 4));
    const y = load<f64>(ys + (row << 3)) - load<f64>(egos + (frame << 4), 8);
    const z = zs ? load<f64>(zs + (row << 3)) : 0;
    const group = load<usize>(groups + (row << 2));
    const isNear = sqrt(x * x + y * y + z * z) < load<f64>(ranges + (group << 3));
    const isKept = u32(isNear) & u32(load<u8>(wanted + row));
    store<usize>(rows + (kept << 2), row);
    kept += isKept;
    store<u32>(counts + (group << 2), load<u32>(counts + (group << 2)) + isKept);
  }
  store<usize>(tally, runs);
  store<i32>(tally, unknown, 4);
  return kept;
}

export function renumber(numbers: usize, count: usize, ids: usize): void {
  for (const end = numbers + (count << 2); numbers < end; numbers += 4) {
    store<i32>(numbers, load<i32>(ids + (load<usize>(numbers) << 2)));
  }
}
