export function widenFloats(floats: usize, count: usize, doubles: usize): void {
  for (const end = floats + (count << 2); floats < end; floats += 8, doubles += 16) {
    v128.store(doubles, f64x2.promote_low_f32x4(v128.load64_zero(floats)));
  }
}

/** Turns NaN into infinity, then multiplies by `sign`. */
export function finishRanks(ranks: usize, count: usize, sign: f64): void {
  const infinity = f64x2.splat(Infinity);
  const signs = f64x2.splat(sign);
  for (const end = ranks + (count << 3); ranks < end; ranks += 16) {
    // The pseudo-minimum is its first operand unless the second is below it.
    v128.store(ranks, f64x2.mul(f64x2.pmin(infinity, v128.load(ranks)), signs));
  }
}

/** Lists the rows whose rank is at most `threshold`, which few are. Returns how many. */
export function rowsUpTo(ranks: usize, count: u32, threshold: f64, rows: usize): u32 {
  const limit = f64x2.splat(threshold);
  let found: u32 = 0;
  for (let first: u32 = 0; first < count; first += 4) {
    const at = ranks + (first << 3);
    if (!v128.any_true(v128.or(f64x2.le(v128.load(at), limit), f64x2.le(v128.load(at, 16), limit)))) continue;
    for (let row = first; row < min(first + 4, count); row++) {
      if (load<f64>(ranks + (row << 3)) <= threshold) store<u32>(rows + (found++ << 2), row);
    }
  }
  return found;
}

function advanced(at: usize, step: usize, rank: f64): usize {
  return at + (step & (0 - usize(load<f64>(at + step - 8) < rank)));
}

/**
 * For each rank, how many of the sorted `bounds` lie below it. They are padded with infinity to `size`,
 * a power of two. Returns whether some rank may equal a bound. Four searches run side by side, unbranched.
 */
export function countBelow(bounds: usize, size: usize, ranks: usize, count: usize, counts: usize): bool {
  let ties = 0;
  for (const end = ranks + (count << 3); ranks < end; ranks += 32, counts += 16) {
    const p = load<f64>(ranks);
    const q = load<f64>(ranks, 8);
    const r = load<f64>(ranks, 16);
    const s = load<f64>(ranks, 24);
    let a = bounds;
    let b = bounds;
    let c = bounds;
    let d = bounds;
    for (let step = size << 2; step >= 8; step >>= 1) {
      a = inline.always(advanced(a, step, p));
      b = inline.always(advanced(b, step, q));
      c = inline.always(advanced(c, step, r));
      d = inline.always(advanced(d, step, s));
    }
    ties |= i32(load<f64>(a) == p) | i32(load<f64>(b) == q) | i32(load<f64>(c) == r) | i32(load<f64>(d) == s);
    store<u32>(counts, (a - bounds) >> 3);
    store<u32>(counts, (b - bounds) >> 3, 4);
    store<u32>(counts, (c - bounds) >> 3, 8);
    store<u32>(counts, (d - bounds) >> 3, 12);
  }
  return ties != 0;
}
