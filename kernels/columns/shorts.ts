// Both write eight values at a time, and give up at the first that a 16-bit integer does not hold exactly.
// The count is a multiple of eight.

function fitsShorts(a: v128, b: v128): bool {
  const bias = i32x4.splat(0x8000);
  return !v128.any_true(i32x4.shr_u(v128.or(i32x4.add(a, bias), i32x4.add(b, bias)), 16));
}

export function shortenWords(from: usize, count: usize, to: usize): bool {
  for (const end = to + (count << 1); to < end; from += 32, to += 16) {
    const a = v128.load(from);
    const b = v128.load(from, 16);
    if (!inline.always(fitsShorts(a, b))) return false;
    v128.store(to, i16x8.narrow_i32x4_s(a, b));
  }
  return true;
}

/** Four doubles as integers. One that does not come back with the same bits becomes too large to fit. */
function wholeNumbers(from: usize): v128 {
  const a = v128.load(from);
  const b = v128.load(from, 16);
  const first = i32x4.trunc_sat_f64x2_s_zero(a);
  const second = i32x4.trunc_sat_f64x2_s_zero(b);
  const changed = v128.or(
    v128.xor(f64x2.convert_low_i32x4_s(first), a),
    v128.xor(f64x2.convert_low_i32x4_s(second), b),
  );
  return v128.any_true(changed) ? i32x4.splat(0x10000) : i64x2.shuffle(first, second, 0, 2);
}

export function shortenDoubles(from: usize, count: usize, to: usize): bool {
  for (const end = to + (count << 1); to < end; from += 64, to += 16) {
    const a = inline.always(wholeNumbers(from));
    const b = inline.always(wholeNumbers(from + 32));
    if (!inline.always(fitsShorts(a, b))) return false;
    v128.store(to, i16x8.narrow_i32x4_s(a, b));
  }
  return true;
}
