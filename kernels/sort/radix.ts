const DIGIT_BITS: u32 = 11;

/** Turns float32 bits into words in the floats' unsigned order. Every NaN becomes the greatest, and −0 becomes 0. */
export function orderFloats(words: usize, count: usize, flip: i32): void {
  for (const end = words + (count << 2); words < end; words += 4) {
    const value = load<i32>(words);
    const magnitude = value & 0x7fffffff;
    const sign = value >> 31;
    store<i32>(
      words,
      select<i32>(-1, ((magnitude ^ sign) - sign) ^ i32.MIN_VALUE, magnitude > 0x7f800000) ^ flip,
    );
  }
}

/** One stable pass, by the bits `mask` of `(word - lowest) >> shift`. `from` and `to` hold pairs of word and row. */
function distribute(
  from: usize,
  to: usize,
  count: usize,
  counts: usize,
  lowest: u32,
  shift: u32,
  mask: u32,
): void {
  const end = from + (count << 3);
  memory.fill(counts, 0, (mask + 1) << 2);
  for (let at = from; at < end; at += 8) {
    const slot = counts + ((((load<u32>(at) - lowest) >> shift) & mask) << 2);
    store<u32>(slot, load<u32>(slot) + 8);
  }
  for (let slot = counts, next = to; slot <= counts + (mask << 2); slot += 4) {
    const bytes = load<u32>(slot);
    store<usize>(slot, next);
    next += bytes;
  }
  for (let at = from; at < end; at += 8) {
    const pair = load<u64>(at);
    const slot = counts + ((((u32(pair) - lowest) >> shift) & mask) << 2);
    const place = load<usize>(slot);
    store<usize>(slot, place + 8);
    store<u64>(place, pair);
  }
}

/**
 * Sorts `words` and `rows` together by the words, stably, over only the bits in which they differ.
 * `spare` has room for 16 bytes a row and 8 KiB more.
 */
export function sortWords(words: usize, rows: usize, count: usize, spare: usize): void {
  let lowest = u32.MAX_VALUE;
  let highest: u32 = 0;
  let descents = 0;
  for (let at: usize = 0; at < count << 2; at += 4) {
    const word = load<u32>(words + at);
    descents |= i32(word < highest);
    lowest = min(lowest, word);
    highest = max(highest, word);
  }
  if (descents == 0) return;

  let from = spare;
  let to = spare + (count << 3);
  const counts = spare + (count << 4);
  for (let at: usize = 0; at < count << 2; at += 4) {
    store<u64>(from + (at << 1), u64(load<u32>(words + at)) | (u64(load<u32>(rows + at)) << 32));
  }
  const bits: u32 = 32 - clz(highest - lowest);
  const widest = min<u32>(DIGIT_BITS, 32 - clz(u32(count)));
  const passes: u32 = (bits + widest - 1) / widest;
  const width: u32 = (bits + passes - 1) / passes;
  for (let pass: u32 = 0; pass < passes; pass++) {
    distribute(from, to, count, counts, lowest, pass * width, (1 << width) - 1);
    const filled = to;
    to = from;
    from = filled;
  }
  for (let at: usize = 0; at < count << 2; at += 4) {
    store<u32>(words + at, load<u32>(from + (at << 1)));
    store<u32>(rows + at, load<u32>(from + (at << 1), 4));
  }
}
