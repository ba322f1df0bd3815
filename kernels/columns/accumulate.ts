// Adding to one group row after row waits for each store. Neighbouring points mostly share their group, so
// counts go up once a run, and sums stay in a register for eight rows that do.
import { runEnds } from './runs';

function isOneGroup(groups: usize): bool {
  const first = v128.load32_splat(groups);
  return !v128.any_true(v128.or(v128.xor(v128.load(groups), first), v128.xor(v128.load(groups, 16), first)));
}

function add(totals: usize, groups: usize, amount: f64): void {
  const at = totals + (load<usize>(groups) << 3);
  store<f64>(at, load<f64>(at) + amount);
}

export function addOnes(groups: usize, count: usize, totals: usize): void {
  for (let start: usize = 0; start < count; start += 64, groups += 256) {
    let before = -1;
    for (let ends = inline.always(runEnds(groups, min(count - start, 64))); ends != 0; ends &= ends - 1) {
      const last = <i32>ctz(ends);
      inline.always(add(totals, groups + (last << 2), <f64>(last - before)));
      before = last;
    }
  }
}

export function addFlags(flags: usize, groups: usize, count: usize, totals: usize): void {
  for (let start: usize = 0; start < count; start += 64, groups += 256) {
    let set: u64 = 0;
    for (let row: usize = 0; row < 64; row += 16) {
      set |= (<u64>i8x16.bitmask(i16x8.shl(v128.load(flags + start + row), 7))) << row;
    }
    for (let ends = inline.always(runEnds(groups, min(count - start, 64))); ends != 0; ends &= ends - 1) {
      const run = set & (ends ^ (ends - 1));
      inline.always(add(totals, groups + ((<usize>ctz(ends)) << 2), <f64>(<i32>popcnt(run))));
      set ^= run;
    }
  }
}

/** One by one and in order, whichever way the rows go, so that every sum is rounded alike. */
export function addDoubles(values: usize, groups: usize, count: usize, totals: usize): void {
  for (const end = groups + (count << 2); groups < end;) {
    const next = min(groups + 32, end);
    if (next - groups == 32 && inline.always(isOneGroup(groups))) {
      const at = totals + (load<usize>(groups) << 3);
      const half =
        load<f64>(at) +
        load<f64>(values) +
        load<f64>(values, 8) +
        load<f64>(values, 16) +
        load<f64>(values, 24);
      store<f64>(
        at,
        half + load<f64>(values, 32) + load<f64>(values, 40) + load<f64>(values, 48) + load<f64>(values, 56),
      );
      values += 64;
    } else {
      for (; groups < next; groups += 4, values += 8) inline.always(add(totals, groups, load<f64>(values)));
    }
    groups = next;
  }
}

export function addWords(words: usize, groups: usize, count: usize, lows: usize, seen: usize): void {
  for (let at: usize = 0; at < count << 2; at += 4) {
    inline.always(add(lows, groups + at, <f64>load<i32>(words + at)));
    store<u8>(seen + load<usize>(groups + at), 1);
  }
}

function keepOne(values: usize, groups: usize, best: usize, seen: usize, greatest: bool): void {
  const group = load<usize>(groups);
  const value = v128.load64_zero(values);
  const held = v128.load64_zero(best + (group << 3));
  const taken = greatest
    ? v128.or(f64x2.gt(value, held), f64x2.ne(value, value))
    : v128.or(f64x2.lt(value, held), f64x2.ne(held, held));
  v128.store64_lane(best + (group << 3), v128.bitselect(value, held, taken), 0);
  store<u8>(seen + group, 1);
}

/** For two rows, whether each falls short of what its group holds. */
function fallShort(values: usize, groups: usize, best: usize, greatest: bool): v128 {
  const first = v128.load64_zero(best + (load<usize>(groups) << 3));
  const held = v128.load64_lane(best + (load<usize>(groups, 4) << 3), first, 1);
  return greatest ? f64x2.lt(v128.load(values), held) : f64x2.gt(v128.load(values), held);
}

function keep(
  values: usize,
  groups: usize,
  end: usize,
  best: usize,
  seen: usize,
  greatest: bool,
  often: bool,
): void {
  for (; !often && groups + 16 <= end; groups += 16, values += 32) {
    const first = inline.always(fallShort(values, groups, best, greatest));
    if (
      i64x2.bitmask(v128.and(first, inline.always(fallShort(values + 16, groups + 8, best, greatest)))) == 3
    )
      continue;
    for (let i: usize = 0; i < 4; i++)
      inline.always(keepOne(values + (i << 3), groups + (i << 2), best, seen, greatest));
  }
  for (; groups < end; groups += 4, values += 8) inline.always(keepOne(values, groups, best, seen, greatest));
}

/** With `often`, rows are expected to replace what is held too often for a branch to predict. */
export function keepExtremes(
  values: usize,
  groups: usize,
  count: usize,
  best: usize,
  seen: usize,
  greatest: bool,
  often: bool,
): void {
  const end = groups + (count << 2);
  if (greatest) inline.always(keep(values, groups, end, best, seen, true, often));
  else inline.always(keep(values, groups, end, best, seen, false, often));
}
