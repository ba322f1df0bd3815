// Cuts each key's time into slabs, each with the list of the volumes that hold at some time in it.
import { flipNegative, int32At, setInt32, timeAt } from './layout';

const QUIET_NAN: i64 = 0x7ff8000000000000;

/** By key, its first slab; one more ends the last key's. */
let keySlabs: usize = 0;
/** By slab, its first and its last time. */
let slabFirsts: usize = 0;
let slabLasts: usize = 0;

export function setSlabs(byKey: usize, firsts: usize, lasts: usize): void {
  keySlabs = byKey;
  slabFirsts = firsts;
  slabLasts = lasts;
}

/** As the engine compares floats: -0 equals 0, and NaN is the greatest. */
export function orderFloats(from: usize, to: usize, count: usize): void {
  for (let at: usize = 0; at < count << 3; at += 8) {
    const value = load<f64>(from + at);
    store<i64>(to + at, value == 0 ? 0 : value != value ? QUIET_NAN : flipNegative(reinterpret<i64>(value)));
  }
}

/** Moves the bounds that are not included (1) inwards. An empty interval has its last before its first. */
export function closeIntervals(firsts: usize, lasts: usize, count: usize, start: i32, end: i32): void {
  for (let at: usize = 0; at < count << 3; at += 8) {
    const first = load<i64>(firsts + at);
    const last = load<i64>(lasts + at);
    const isEmpty = first > last || (first == last && start + end > 0);
    store<i64>(firsts + at, isEmpty ? 1 : first + start);
    store<i64>(lasts + at, isEmpty ? 0 : last - end);
  }
}

/**
 * `order` holds the rows by key, as `keyOffsets` divides them, and then by their first time. Writes each slab's
 * rows and where they start, and returns the number of slabs. A slab takes in later starts only while they are
 * fewer than half of what it carries over, so frames get a slab each, and `rows` needs at most six places a
 * volume (Chazelle, "Filtering search", 1986).
 */
export function buildSlabs(
  order: usize,
  keyOffsets: usize,
  keys: i32,
  firsts: usize,
  lasts: usize,
  offsets: usize,
  rows: usize,
): i32 {
  let slab = 0;
  let used = 0;
  for (let key = 0; key < keys; key++) {
    setInt32(keySlabs, key, slab);
    const firstSlab = slab;
    const end = int32At(keyOffsets, key + 1);
    let next = int32At(keyOffsets, key);
    while (next < end) {
      const start = timeAt(firsts, int32At(order, next));
      if (timeAt(lasts, int32At(order, next)) < start) {
        next++;
        continue;
      }
      const begin = used;
      let last = start;
      if (slab > firstSlab) {
        store<i64>(slabLasts + 8 * <usize>(slab - 1), min(timeAt(slabLasts, slab - 1), start - 1));
        for (let i = int32At(offsets, slab - 1); i < begin; i++) {
          const row = int32At(rows, i);
          if (timeAt(lasts, row) < start) continue;
          setInt32(rows, used++, row);
          last = max(last, timeAt(lasts, row));
        }
      }
      const limit = min(end, next + ((used - begin) >> 1));
      // The volumes that start at the limit's time stay together: in this slab only if that time is its start.
      for (; next < end; next++) {
        const row = int32At(order, next);
        const first = timeAt(firsts, row);
        if (first != start && limit < end && first >= timeAt(firsts, int32At(order, limit))) break;
        if (timeAt(lasts, row) < first) continue;
        setInt32(rows, used++, row);
        last = max(last, timeAt(lasts, row));
      }
      setInt32(offsets, slab, begin);
      store<i64>(slabFirsts + 8 * <usize>slab, start);
      store<i64>(slabLasts + 8 * <usize>slab, last);
      slab++;
    }
  }
  setInt32(keySlabs, keys, slab);
  setInt32(offsets, slab, used);
  return slab;
}

/** The times for which `findSlab` would give its last answer. */
let low: i64 = 0;
let high: i64 = 0;

function findSlab(key: i32, time: i64): i32 {
  const first = int32At(keySlabs, key);
  const end = int32At(keySlabs, key + 1);
  let after = first;
  for (let top = end; after < top;) {
    const middle = (after + top) >>> 1;
    if (timeAt(slabFirsts, middle) > time) top = middle;
    else after = middle + 1;
  }
  if (after > first && time <= timeAt(slabLasts, after - 1)) {
    low = timeAt(slabFirsts, after - 1);
    high = timeAt(slabLasts, after - 1);
    return after - 1;
  }
  low = after > first ? timeAt(slabLasts, after - 1) + 1 : i64.MIN_VALUE;
  high = after < end ? timeAt(slabFirsts, after) - 1 : i64.MAX_VALUE;
  return -1;
}

function outside(times: usize, lows: v128, highs: v128): v128 {
  // Neither difference of a time within the bounds is negative. One that overflows only ends the skipping.
  return v128.or(i64x2.sub(v128.load(times), lows), i64x2.sub(highs, v128.load(times)));
}

/** The first row from `row` whose time is not from `low` to `high`, or `end`. */
function endOfRun(times: usize, row: i32, end: i32): i32 {
  const lows = i64x2.splat(low);
  const highs = i64x2.splat(high);
  for (; row + 8 <= end; row += 8) {
    const at = times + ((<usize>row) << 3);
    const a = v128.or(inline.always(outside(at, lows, highs)), inline.always(outside(at + 16, lows, highs)));
    const b = v128.or(
      inline.always(outside(at + 32, lows, highs)),
      inline.always(outside(at + 48, lows, highs)),
    );
    if (i64x2.bitmask(v128.or(a, b)) != 0) break;
  }
  while (row < end && timeAt(times, row) >= low && timeAt(times, row) <= high) row++;
  return row;
}

/**
 * Turns runs of points of one key (or with no `ends`, each point's key) into runs of one slab, and returns
 * their number. -1 stands for none. `validity` may be 0.
 */
export function splitRuns(
  keys: usize,
  ends: usize,
  runs: i32,
  times: usize,
  validity: usize,
  slabs: usize,
  slabEnds: usize,
): i32 {
  let count = 0;
  for (let run = 0, row = 0; run < runs; run++) {
    const key = int32At(keys, run);
    const end = ends == 0 ? run + 1 : int32At(ends, run);
    while (row < end) {
      let slab = -1;
      if (key < 0) {
        row = end;
      } else if (validity != 0 && load<u8>(validity + <usize>row) == 0) {
        row++;
      } else {
        slab = findSlab(key, timeAt(times, row++));
        if (validity == 0) row = endOfRun(times, row, end);
      }
      if (count == 0 || slab != int32At(slabs, count - 1)) setInt32(slabs, count++, slab);
      setInt32(slabEnds, count - 1, row);
    }
  }
  return count;
}

/** Turns the groups of runs into those of their rows, in place. */
export function groupsByRow(groups: usize, ends: usize, runs: i32): void {
  for (let run = runs - 1; run >= 0; run--) {
    const group = int32At(groups, run);
    for (let row = run > 0 ? int32At(ends, run - 1) : 0; row < int32At(ends, run); row++)
      setInt32(groups, row, group);
  }
}
