/** A pair is float64s, as `PAIR` in src/perception/metrics/contract.ts lists them. These are bytes. */
export const PAIR_BYTES = 88;
export const TRUTH = 8;
export const COST = 16;
export const SCORE = 24;
export const GROUP = 32;
const X = 40;
/** Holds flags until the pair's errors are measured. */
const FLAGS = 64;

/**
 * Pairs each detection with the true boxes of its frame and group that are nearer than `limit`. The truth is
 * sorted by both, and `centres` has its x and y. `cells` has 16 bytes for each of its groups: the frame
 * last seen to have it, and where its boxes start and end there. Returns the number of pairs, or −1 if
 * `room` is too few.
 */
export function pairOnPlane(
  count: usize,
  rows: usize,
  frames: usize,
  groups: usize,
  scores: usize,
  xs: usize,
  ys: usize,
  frameStarts: usize,
  trueGroups: usize,
  centres: usize,
  cells: usize,
  cellCount: u32,
  limit: f64,
  pairs: usize,
  room: u32,
): i32 {
  let found: u32 = 0;
  let entered = -1;
  for (let i: usize = 0; i < count; i++) {
    const frame = load<i32>(frames + (i << 2));
    if (frame != entered) {
      entered = frame;
      const end = load<u32>(frameStarts + (frame << 2), 4);
      for (let box = load<u32>(frameStarts + (frame << 2)); box < end; box++) {
        const cell = cells + (load<usize>(trueGroups + (box << 2)) << 4);
        if (load<i32>(cell) != frame) store<u32>(cell, box, 4);
        store<i32>(cell, frame);
        store<u32>(cell, box + 1, 8);
      }
    }
    const group = load<u32>(groups + (i << 2));
    const cell = cells + (group << 4);
    if (group >= cellCount || load<i32>(cell) != frame) continue;
    const row = load<usize>(rows + (i << 2));
    const centre = f64x2(load<f64>(xs + (row << 3)), load<f64>(ys + (row << 3)));
    const end = load<u32>(cell, 8);
    for (let box = load<u32>(cell, 4); box < end; box++) {
      const offset = f64x2.sub(v128.load(centres + (box << 4)), centre);
      const squares = f64x2.mul(offset, offset);
      const square = f64x2.extract_lane(squares, 0) + f64x2.extract_lane(squares, 1);
      if (square >= limit * limit) continue;
      if (found == room) return -1;
      const pair = pairs + found++ * PAIR_BYTES;
      store<f64>(pair, f64(i32(i)));
      store<f64>(pair, f64(i32(box)), TRUTH);
      store<f64>(pair, sqrt(square), COST);
      store<f64>(pair, load<f64>(scores + (i << 3)), SCORE);
      store<f64>(pair, f64(i32(group)), GROUP);
      v128.store(pair, centre, X);
      store<i32>(pair, 0, FLAGS);
    }
  }
  return found;
}

/** Adding 2^52 leaves a whole number in the low bits, which is quicker than a checked conversion. */
export function wholeAt(address: usize): u32 {
  return u32(reinterpret<u64>(load<f64>(address) + 4503599627370496.0));
}

/** Whether a pair's detection ranks before that of `other`, which may be 0 for none. */
function beats(pair: usize, other: usize, laterFirst: bool): bool {
  if (other == 0) return true;
  const own = load<f64>(pair, SCORE);
  const rival = load<f64>(other, SCORE);
  return own > rival || (own == rival && pair > other == laterFirst);
}

/**
 * Sets `holders`, which are 0, to the address of the pair that takes each true box when each detection in turn
 * takes its cheapest free box under `limit`. A detection that loses its box to a better one moves on to its
 * next choice, as in a stable marriage. All boxes rank detections alike, so that ends as taking turns by
 * score does, and nothing need be sorted.
 */
export function matchUnder(pairs: usize, count: usize, limit: f64, laterFirst: bool, holders: usize): void {
  const end = pairs + count * PAIR_BYTES;
  for (let next = pairs; next < end;) {
    if (load<f64>(next, COST) >= limit) {
      next += PAIR_BYTES;
      continue;
    }
    for (let from = next; from != 0;) {
      const detection = load<u64>(from);
      let best: usize = 0;
      let least = limit;
      let pair = from;
      for (; pair < end && load<u64>(pair) == detection; pair += PAIR_BYTES) {
        if (load<f64>(pair, COST) >= least) continue;
        if (!beats(pair, load<usize>(holders + (wholeAt(pair + TRUTH) << 2)), laterFirst)) continue;
        best = pair;
        least = load<f64>(pair, COST);
      }
      next = max(next, pair);
      if (best == 0) break;
      const holder = holders + (wholeAt(best + TRUTH) << 2);
      from = load<usize>(holder);
      store<usize>(holder, best);
      while (from > pairs && load<u64>(from - PAIR_BYTES) == load<u64>(from)) from -= PAIR_BYTES;
    }
  }
}

/**
 * Gives `flags` to the pairs that could still match under `limit` beside any other detections. More of those only
 * give a box a better holder, so a detection that ranks after its holder here never takes it. Leaves `holders` at 0.
 */
export function flagContenders(pairs: usize, count: usize, limit: f64, flags: i32, holders: usize): void {
  matchUnder(pairs, count, limit, true, holders);
  const end = pairs + count * PAIR_BYTES;
  for (let pair = pairs; pair < end; pair += PAIR_BYTES) {
    const holder = load<usize>(holders + (wholeAt(pair + TRUTH) << 2));
    const own = load<f64>(pair, SCORE);
    const rival = load<f64>(select(holder, pair, holder != 0), SCORE);
    const ranks = i32(own > rival) | (i32(own == rival) & i32(pair >= holder));
    const contends = ranks & i32(load<f64>(pair, COST) < limit);
    store<i32>(pair, load<i32>(pair, FLAGS) | (flags & -contends), FLAGS);
  }
  for (let pair = pairs; pair < end; pair += PAIR_BYTES)
    store<usize>(holders + (wholeAt(pair + TRUTH) << 2), 0);
}

/** Keeps the flagged pairs, and returns their number. Their flags become a float64. */
export function dropBeaten(pairs: usize, count: usize): usize {
  let to = pairs;
  for (let pair = pairs; pair < pairs + count * PAIR_BYTES; pair += PAIR_BYTES) {
    const flags = load<i32>(pair, FLAGS);
    for (let at: usize = 0; at < 64; at += 16) v128.store(to + at, v128.load(pair + at));
    store<f64>(to, f64(flags), FLAGS);
    to += select(PAIR_BYTES, 0, flags != 0);
  }
  return (to - pairs) / PAIR_BYTES;
}
