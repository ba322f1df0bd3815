// The fast way to the k nearest. Successive queries that lie close together share one walk of the tree, which
// copies the points around them as f32. Each query ranks those four at a time and without branches, which
// decides nothing: every point that rounding could have misplaced goes on to be ordered in f64.
import {
  CHILDREN,
  END,
  isPlaced,
  NODE_BYTES,
  POINT_BYTES,
  ROW,
  squareToNode,
  squareToPoint,
  START,
} from './tree';

export const MOST_GROUPED_K = 64;
const LEAST_QUERIES = 4;
const MOST_QUERIES = 32;
/** The longest side of the queries' box, in reaches. */
const MOST_SIDE: f64 = 2.5;

/** A key is a squared distance as f32, whose low bits give way to the point's index. No two are equal. */
const INDEX_MASK = 1023;
const MOST_POINTS = 1020;
const MOST_KEYS = 240;
/** Well above what those bits change a distance by. */
const KEY_ERROR: f64 = 1.0 / 2048;
/** Well above the f32 error of two distances, in reaches: no coordinate is over 3.5 of them from the origin. */
const COORDINATE_ERROR: f64 = 1e-5;

// The layout of `work`.
const SHUFFLES: usize = 0;
const BOX: usize = 256;
const XS: usize = 320;
const ARRAY_BYTES: usize = 4160;
const YS: usize = XS + ARRAY_BYTES;
const ZS: usize = YS + ARRAY_BYTES;
const POINTS: usize = ZS + ARRAY_BYTES;
const KEYS: usize = POINTS + ARRAY_BYTES;
const RANKS: usize = KEYS + ARRAY_BYTES;
const SORTED: usize = RANKS + ARRAY_BYTES;

/** The group holds every point within this distance of its queries. */
let reach: f64 = 0;
/** 0 if there is no group to use. */
let held = 0;

export function workBytes(): usize {
  return SORTED + ARRAY_BYTES;
}

/** Writes, for each set of four lanes, the shuffle that moves them to the front. */
export function prepareGroups(work: usize): void {
  held = 0;
  for (let lanes = 0; lanes < 16; lanes++) {
    for (let lane = 0, at = work + (lanes << 4); lane < 4; lane++) {
      store<i32>(at, 0x03020100 + lane * 0x04040404, SHUFFLES);
      if ((lanes >> lane) & 1) at += 4;
    }
  }
}

function gatherPoints(root: usize, stack: usize, work: usize): i32 {
  const box = work + BOX;
  const bound = reach * reach;
  const zero = f64x2.splat(0);
  const x0 = load<f64>(box);
  const y0 = load<f64>(box, 8);
  const z0 = load<f64>(box, 32);
  const heights = f64x2(-load<f64>(box, 40), -z0);
  let next = work;
  store<usize>(stack, root);
  for (let top = stack + 4; top > stack;) {
    top -= 4;
    const node = load<usize>(top);
    const before = f64x2.sub(v128.load(node), v128.load(box, 16));
    const flat = f64x2.pmax(f64x2.pmax(before, f64x2.sub(v128.load(box), v128.load(node, 16))), zero);
    const upright = f64x2.pmax(f64x2.sub(v128.load(node, 32), heights), zero);
    const gaps = f64x2.add(f64x2.mul(flat, flat), f64x2.mul(upright, upright));
    if (f64x2.extract_lane(gaps, 0) + f64x2.extract_lane(gaps, 1) > bound) continue;
    const children = load<usize>(node, CHILDREN);
    if (children) {
      store<usize>(top, children + NODE_BYTES);
      store<usize>(top, children, 4);
      top += 8;
      continue;
    }
    let point = load<usize>(node, START);
    const end = load<usize>(node, END);
    if (<i32>(((next - work) >> 2) + ((end - point) >> 5)) > MOST_POINTS) return 0;
    for (; point < end; point += POINT_BYTES) {
      const z = load<f64>(point, 16);
      store<f32>(next, <f32>(load<f64>(point) - x0), XS);
      store<f32>(next, <f32>(load<f64>(point, 8) - y0), YS);
      store<f32>(next, <f32>(z - z0), ZS);
      store<usize>(next, point, POINTS);
      next += (<usize>(inline.always(squareToNode(box, v128.load(point), f64x2(z, -z))) <= bound)) << 2;
    }
  }
  // The last four are filled up with points that no query is near.
  v128.store(next, f32x4.splat(1e18), XS);
  v128.store(next, zero, YS);
  v128.store(next, zero, ZS);
  return <i32>((next - work) >> 2);
}

/** Begins a group with the query `from`, which has a position, and returns the first query past the group. */
export function beginGroup(
  root: usize,
  stack: usize,
  work: usize,
  qx: usize,
  qy: usize,
  qz: usize,
  from: i32,
  to: i32,
  wantedReach: f64,
): i32 {
  held = 0;
  // Beyond these, squares leave the range of f32.
  if (!(wantedReach > 1e-12 && wantedReach < 1e12)) return from + 1;
  reach = wantedReach;
  const side = f64x2.splat(MOST_SIDE * reach);
  let low = f64x2.splat(Infinity);
  let high = f64x2.splat(-Infinity);
  let heights = low;
  let query = from;
  for (to = min(to, from + MOST_QUERIES); query < to; query++) {
    const x = load<f64>(qx + (query << 3));
    const y = load<f64>(qy + (query << 3));
    const z = load<f64>(qz + (query << 3));
    const newLow = f64x2.pmin(low, f64x2(x, y));
    const newHigh = f64x2.pmax(high, f64x2(x, y));
    const newHeights = f64x2.pmin(heights, f64x2(z, -z));
    const height = -f64x2.extract_lane(newHeights, 1) - f64x2.extract_lane(newHeights, 0);
    const sides = f64x2.pmax(f64x2.sub(newHigh, newLow), f64x2.splat(height));
    if (!inline.always(isPlaced(x, y, z)) || v128.any_true(f64x2.gt(sides, side))) break;
    low = newLow;
    high = newHigh;
    heights = newHeights;
  }
  if (query - from < LEAST_QUERIES) return query;
  v128.store(work + BOX, low);
  v128.store(work + BOX, high, 16);
  v128.store(work + BOX, heights, 32);
  held = gatherPoints(root, stack, work);
  return query;
}

/** Lists the keys up to `bound`, and returns their number. */
function collectKeys(work: usize, x: f32, y: f32, z: f32, bound: f32): i32 {
  const xs = f32x4.splat(x);
  const ys = f32x4.splat(y);
  const zs = f32x4.splat(z);
  const above = i32x4.splat(reinterpret<i32>(bound) + 1);
  // Not constants, which V8 would build anew in each round.
  const four = i32x4.splat(4 + (held >> 31));
  const mask = i32x4.splat(~INDEX_MASK + (held >> 31));
  let indices = i32x4(0, 1, 2, 3);
  let next = work;
  for (let at = work, end = work + ((<usize>held) << 2); at < end; at += 16) {
    const dx = f32x4.sub(v128.load(at, XS), xs);
    const dy = f32x4.sub(v128.load(at, YS), ys);
    const dz = f32x4.sub(v128.load(at, ZS), zs);
    const squares = f32x4.add(f32x4.add(f32x4.mul(dx, dx), f32x4.mul(dy, dy)), f32x4.mul(dz, dz));
    const keys = v128.or(v128.and(squares, mask), indices);
    const lanes = i32x4.bitmask(i32x4.gt_s(above, keys));
    v128.store(next, i8x16.swizzle(keys, v128.load(work + (lanes << 4), SHUFFLES)), KEYS);
    next += popcnt(lanes) << 2;
    indices = i32x4.add(indices, four);
  }
  return <i32>((next - work) >> 2);
}

/** A key's place is the number of keys below it. */
function sortKeys(work: usize, count: i32): void {
  const end = work + ((<usize>count) << 2);
  for (let at = work; at < end; at += 48) {
    const a = v128.load(at, KEYS);
    const b = v128.load(at, KEYS + 16);
    const c = v128.load(at, KEYS + 32);
    let belowA = i32x4.splat(0);
    let belowB = belowA;
    let belowC = belowA;
    for (let other = work; other < end; other += 4) {
      const key = v128.load32_splat(other, KEYS);
      belowA = i32x4.sub(belowA, i32x4.gt_s(a, key));
      belowB = i32x4.sub(belowB, i32x4.gt_s(b, key));
      belowC = i32x4.sub(belowC, i32x4.gt_s(c, key));
    }
    v128.store(at, belowA, RANKS);
    v128.store(at, belowB, RANKS + 16);
    v128.store(at, belowC, RANKS + 32);
  }
  for (let at = work; at < end; at += 4)
    store<i32>(work + (load<i32>(at, RANKS) << 2), load<i32>(at, KEYS), SORTED);
}

/** Orders the points of the first sorted keys exactly. They are nearly in order, so few move. */
function writeExactly(work: usize, count: i32, x: f64, y: f64, z: f64, squares: usize, rows: usize): void {
  let greatest: f64 = -1;
  for (let i = 0; i < count; i++) {
    const point = load<usize>(work + ((load<i32>(work + (i << 2), SORTED) & INDEX_MASK) << 2), POINTS);
    const square = inline.always(squareToPoint(point, x, y, z));
    const row = load<i32>(point, ROW);
    let at = i;
    if (square > greatest) greatest = square;
    else {
      for (; at > 0; at--) {
        const other = load<f64>(squares + ((at - 1) << 3));
        const otherRow = load<i32>(rows + ((at - 1) << 2));
        if (other < square || (other == square && otherRow < row)) break;
        store<f64>(squares + (at << 3), other);
        store<i32>(rows + (at << 2), otherRow);
      }
    }
    store<f64>(squares + (at << 3), square);
    store<i32>(rows + (at << 2), row);
  }
}

/**
 * Writes the k nearest of one of the group's queries, and up to `MOST_KEYS` in all, or returns false if the
 * group cannot prove them. `guess` is a squared distance that they are likely to lie within.
 */
export function nearestInGroup(
  work: usize,
  x: f64,
  y: f64,
  z: f64,
  k: i32,
  guess: f64,
  squares: usize,
  rows: usize,
): bool {
  if (held < k) return false;
  const localX = <f32>(x - load<f64>(work + BOX));
  const localY = <f32>(y - load<f64>(work + BOX, 8));
  const localZ = <f32>(z - load<f64>(work + BOX, 32));
  const widest = <f32>(reach * reach);
  for (let bound = <f32>guess < widest ? <f32>guess : widest; ; bound = widest) {
    const count = inline.always(collectKeys(work, localX, localY, localZ, bound));
    if (count > MOST_KEYS) return false;
    if (count >= k) {
      inline.always(sortKeys(work, count));
      const last = <f64>sqrt(load<f32>(work + ((k - 1) << 2), SORTED));
      const doubt = last * (1 + KEY_ERROR) + reach * COORDINATE_ERROR;
      const limit = <f32>(doubt * doubt);
      if (limit <= bound) {
        let taken = k;
        while (taken < count && load<f32>(work + (taken << 2), SORTED) <= limit) taken++;
        inline.always(writeExactly(work, taken, x, y, z, squares, rows));
        return true;
      }
    }
    if (bound == widest) break;
  }
  return false;
}
