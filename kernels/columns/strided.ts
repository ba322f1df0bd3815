/** Copies `count` values. The strides are the bytes from each to the next. */
export function copyStrided<T>(from: usize, fromStride: usize, to: usize, toStride: usize, count: u32): void {
  for (; count >= 4; count -= 4, from += 4 * fromStride, to += 4 * toStride) {
    store<T>(to, load<T>(from));
    store<T>(to + toStride, load<T>(from + fromStride));
    store<T>(to + 2 * toStride, load<T>(from + 2 * fromStride));
    store<T>(to + 3 * toStride, load<T>(from + 3 * fromStride));
  }
  for (; count > 0; count--, from += fromStride, to += toStride) store<T>(to, load<T>(from));
}
