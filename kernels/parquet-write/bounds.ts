// The least and greatest values of a page, for statistics.

/** Whether 16 bytes of values all lie within the bounds, as nearly all do. NaN does not. */
function within<T>(values: v128, least: T, greatest: T): bool {
  const inside = v128.and(
    v128.ge<T>(values, v128.splat<T>(least)),
    v128.le<T>(values, v128.splat<T>(greatest)),
  );
  return i32x4.all_true(inside);
}

function boundAs<T>(values: usize, count: u32, bounds: usize): u32 {
  let least = load<T>(bounds);
  let greatest = load<T>(bounds + sizeof<T>());
  let nans: u32 = 0;
  for (const end = values + <usize>count * sizeof<T>(); values < end; values += 16) {
    // There is no vector comparison of unsigned 64-bit integers.
    if (isFloat<T>() || isSigned<T>() || sizeof<T>() == 4) {
      if (inline.always(within<T>(v128.load(values), least, greatest))) continue;
    }
    for (let at = values; at < min(end, values + 16); at += sizeof<T>()) {
      const value = load<T>(at);
      if (value < least) least = value;
      else if (value > greatest) greatest = value;
      else if (value != value) nans++;
    }
  }
  store<T>(bounds, least);
  store<T>(bounds + sizeof<T>(), greatest);
  return nans;
}

/** Widens the two values at `bounds` to hold `count` more, and returns how many of those are NaN. */
export function boundNumbers(
  values: usize,
  size: u32,
  float: bool,
  signed: bool,
  count: u32,
  bounds: usize,
): u32 {
  if (float) return size == 4 ? boundAs<f32>(values, count, bounds) : boundAs<f64>(values, count, bounds);
  if (signed) return size == 4 ? boundAs<i32>(values, count, bounds) : boundAs<i64>(values, count, bounds);
  return size == 4 ? boundAs<u32>(values, count, bounds) : boundAs<u64>(values, count, bounds);
}

function isBelow(bytes: usize, a: usize, b: usize): bool {
  const lengthA = load<u32>(a, 4) - load<u32>(a);
  const lengthB = load<u32>(b, 4) - load<u32>(b);
  const order = memory.compare(
    bytes + <usize>load<u32>(a),
    bytes + <usize>load<u32>(b),
    min(lengthA, lengthB),
  );
  return order < 0 || (order == 0 && lengthA < lengthB);
}

/** The row of the least byte array, or of the greatest. */
export function boundBytes(offsets: usize, bytes: usize, count: u32, greatest: bool): usize {
  let best = offsets;
  for (let at = offsets + 4, end = offsets + ((<usize>count) << 2); at < end; at += 4) {
    if (greatest ? isBelow(bytes, best, at) : isBelow(bytes, at, best)) best = at;
  }
  return (best - offsets) >> 2;
}
