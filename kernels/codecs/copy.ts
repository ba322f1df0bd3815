/** Copies between buffers that do not overlap. Short copies skip the call that `memory.copy` makes. */
export function copyLiteral(to: usize, from: usize, length: usize): void {
  v128.store(to, v128.load(from));
  if (length <= 16) return;
  if (length > 256) memory.copy(to, from, length);
  else for (let i: usize = 16; i < length; i += 16) v128.store(to + i, v128.load(from + i));
}

/** Repeats the bytes that lie `distance` back, which the copy itself may overlap. */
export function copyMatch(to: usize, distance: usize, length: usize): void {
  let from = to - distance;
  const end = to + length;
  // Each step doubles the pattern, until whole words can be copied.
  while (to - from < 8) {
    store<u64>(to, load<u64>(from));
    to += to - from;
  }
  for (; to < end; to += 8, from += 8) store<u64>(to, load<u64>(from));
}
