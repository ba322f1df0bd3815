import { int32At, timeAt } from './layout';

/** Adds each run's time to the i32 offsets of its rows. Returns false, unfinished, if a sum could overflow. */
export function addOffsets(starts: usize, ends: usize, runs: i32, offsets: usize, sums: usize): bool {
  for (let run = 0, row = 0; run < runs; row = int32At(ends, run++)) {
    const start = timeAt(starts, run);
    if (start > i64.MAX_VALUE - i32.MAX_VALUE || start < i64.MIN_VALUE - i32.MIN_VALUE) return false;
    const both = i64x2.splat(start);
    const end = sums + ((<usize>int32At(ends, run)) << 3);
    // The last step may write into the next run, or into the block's slack.
    for (
      let from = offsets + ((<usize>row) << 2), to = sums + ((<usize>row) << 3);
      to < end;
      from += 16, to += 32
    ) {
      v128.store(to, i64x2.add(both, v128.load32x2_s(from)));
      v128.store(to, i64x2.add(both, v128.load32x2_s(from, 8)), 16);
    }
  }
  return true;
}
