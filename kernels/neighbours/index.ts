// Searches for neighbours. Each takes the queries from `from` on, until they end or the output holds
// `enough` neighbours, and returns the next query. Query `from + i` has the neighbours `offsets[i] .. offsets[i + 1]`.
import { begin, finish, limit, offer } from './best';
import { beginGroup, MOST_GROUPED_K, nearestInGroup, prepareGroups } from './group';
import {
  CHILDREN,
  END,
  IS_SPOT,
  isPlaced,
  NODE_BYTES,
  POINT_BYTES,
  ROW,
  squareToNode,
  squareToPoint,
  START,
} from './tree';

export { workBytes } from './group';
export { build } from './tree';

// Guesses from the squared distances of earlier queries' k-th neighbours. They change no answer.
/** A query's own, against the last one's. */
const GUESS: f64 = 1.5;
/** A group's reach, squared, against the greatest of late. */
const REACH: f64 = 1.5;
/** What is left of that greatest after each query. */
const FADING: f64 = 0.96;

let xs: usize = 0;
let ys: usize = 0;
let zs: usize = 0;
let offsets: usize = 0;
let rows: usize = 0;
let squares: usize = 0;
let enough = 0;

/** The coordinates of the searched points, by row, and where the output goes. */
export function prepare(
  x: usize,
  y: usize,
  z: usize,
  ends: usize,
  found: usize,
  far: usize,
  most: i32,
): void {
  xs = x;
  ys = y;
  zs = z;
  offsets = ends;
  rows = found;
  squares = far;
  enough = most;
  store<i32>(ends, 0);
}

function squareToRow(row: i32, x: f64, y: f64, z: f64): f64 {
  const dx = load<f64>(xs + (row << 3)) - x;
  const dy = load<f64>(ys + (row << 3)) - y;
  const dz = load<f64>(zs + (row << 3)) - z;
  return dx * dx + dy * dy + dz * dz;
}

/** Offers the points that may be among the k nearest, nearer nodes first. */
function offerNearest(root: usize, stack: usize, candidates: usize, x: f64, y: f64, z: f64, k: i32): void {
  const xy = f64x2(x, y);
  const zz = f64x2(z, -z);
  let bound = limit;
  let top = stack;
  let node = root;
  while (true) {
    const children = load<usize>(node, CHILDREN);
    if (children) {
      const first = inline.always(squareToNode(children, xy, zz));
      const second = inline.always(squareToNode(children + NODE_BYTES, xy, zz));
      const swapped = second < first;
      const far = select(first, second, swapped);
      store<f64>(top, far);
      store<usize>(top, select(children, children + NODE_BYTES, swapped), 8);
      top += (<usize>(far <= bound)) << 4;
      node = select(children + NODE_BYTES, children, swapped);
      if (select(second, first, swapped) <= bound) continue;
    } else {
      let point = load<usize>(node, START);
      let end = load<usize>(node, END);
      if (load<i32>(node, IS_SPOT)) end = min(end, point + <usize>k * POINT_BYTES);
      let next = candidates;
      for (; point < end; point += POINT_BYTES) {
        const square = inline.always(squareToPoint(point, x, y, z));
        store<f64>(next, square);
        store<i32>(next, load<i32>(point, ROW), 8);
        next += (<usize>(square <= bound)) << 4;
      }
      offer(candidates, next);
      bound = limit;
    }
    do {
      if (top == stack) return;
      top -= 16;
    } while (load<f64>(top) > bound);
    node = load<usize>(top, 8);
  }
}

/** `bounds`, unless 0, holds each query's greatest squared distance. `candidates` has room for a leaf and for k. */
export function nearest(
  root: usize,
  stack: usize,
  candidates: usize,
  work: usize,
  qx: usize,
  qy: usize,
  qz: usize,
  bounds: usize,
  from: i32,
  to: i32,
  k: i32,
): i32 {
  let total = 0;
  let last: f64 = 0;
  let recent: f64 = 0;
  let groupEnd = bounds || k > MOST_GROUPED_K ? to : from;
  let query = from;
  prepareGroups(work);
  for (; query < to && total < enough; query++) {
    const x = load<f64>(qx + (query << 3));
    const y = load<f64>(qy + (query << 3));
    const z = load<f64>(qz + (query << 3));
    if (k > 0 && inline.always(isPlaced(x, y, z))) {
      if (query >= groupEnd)
        groupEnd = beginGroup(root, stack, work, qx, qy, qz, query, to, sqrt(REACH * recent));
      const squaresAt = squares + (total << 3);
      const rowsAt = rows + (total << 2);
      if (nearestInGroup(work, x, y, z, k, GUESS * last, squaresAt, rowsAt)) total += k;
      else {
        begin(squaresAt, rowsAt, k, bounds ? load<f64>(bounds + (query << 3)) : Infinity);
        offerNearest(root, stack, candidates, x, y, z, k);
        total += finish();
      }
      if (!bounds) last = load<f64>(squaresAt + ((k - 1) << 3));
      // An outlier is forgotten at once.
      recent = max(last, min(recent * FADING, 8 * last));
    }
    store<i32>(offsets + ((query - from) << 2), total, 4);
  }
  return query;
}

/** Every point whose squared distance is at most `bound`, in the tree's order. */
export function within(
  root: usize,
  stack: usize,
  qx: usize,
  qy: usize,
  qz: usize,
  from: i32,
  to: i32,
  bound: f64,
): i32 {
  let total = 0;
  let query = from;
  for (; query < to && total < enough; query++) {
    const x = load<f64>(qx + (query << 3));
    const y = load<f64>(qy + (query << 3));
    const z = load<f64>(qz + (query << 3));
    store<usize>(stack, root);
    for (let top = isPlaced(x, y, z) ? stack + 4 : stack; top > stack;) {
      top -= 4;
      const node = load<usize>(top);
      if (inline.always(squareToNode(node, f64x2(x, y), f64x2(z, -z))) > bound) continue;
      const children = load<usize>(node, CHILDREN);
      if (children) {
        store<usize>(top, children + NODE_BYTES);
        store<usize>(top, children, 4);
        top += 8;
        continue;
      }
      for (
        let point = load<usize>(node, START), end = load<usize>(node, END);
        point < end;
        point += POINT_BYTES
      ) {
        const square = inline.always(squareToPoint(point, x, y, z));
        store<f64>(squares + (total << 3), square);
        store<i32>(rows + (total << 2), load<i32>(point, ROW));
        total += <i32>(square <= bound);
      }
    }
    store<i32>(offsets + ((query - from) << 2), total, 4);
  }
  return query;
}

/**
 * The k nearest of the rows within `reach` places of each query's row, along any of the curves. A curve is
 * `length` rows in order; `places` has, curve by curve, the place of each of `count` rows, or -1.
 * `seen` has a word a row, which no query's number may be in yet. `candidates` has room for one window.
 */
export function nearestInWindows(
  curves: usize,
  places: usize,
  curveCount: i32,
  length: i32,
  count: i32,
  seen: usize,
  candidates: usize,
  queries: usize,
  from: i32,
  to: i32,
  k: i32,
  reach: i32,
): i32 {
  let total = 0;
  let query = from;
  for (; query < to && total < enough; query++) {
    const own = load<i32>(queries + (query << 2));
    const x = load<f64>(xs + (own << 3));
    const y = load<f64>(ys + (own << 3));
    const z = load<f64>(zs + (own << 3));
    begin(squares + (total << 3), rows + (total << 2), k, Infinity);
    for (let curve = 0; curve < curveCount; curve++) {
      const place = load<i32>(places + ((curve * count + own) << 2));
      if (place < 0) break;
      // Outwards from the point, in growing steps, so that the near ones rule out most of the rest.
      for (let step = 0, stop = k >> 1; step <= 2 * reach; stop = 2 * stop + k) {
        const bound = limit;
        let next = candidates;
        for (stop = min(stop, 2 * reach); step <= stop; step++) {
          const at = place + ((step >> 1) ^ -(step & 1));
          if (<u32>at >= <u32>length) continue;
          const row = load<i32>(curves + ((curve * length + at) << 2));
          const square = inline.always(squareToRow(row, x, y, z));
          store<f64>(next, square);
          store<i32>(next, row, 8);
          next += ((<usize>(square <= bound)) & (<usize>(load<i32>(seen + (row << 2)) != query))) << 4;
          store<i32>(seen + (row << 2), query);
        }
        offer(candidates, next);
      }
    }
    total += finish();
    store<i32>(offsets + ((query - from) << 2), total, 4);
  }
  return query;
}

function squareToFarthestCorner(node: usize, xy: v128, z: f64): f64 {
  const flat = f64x2.pmax(f64x2.sub(xy, v128.load(node)), f64x2.sub(v128.load(node, 16), xy));
  const upright = f64x2.pmax(f64x2.splat(z - load<f64>(node, 32)), f64x2.splat(-load<f64>(node, 40) - z));
  const a = f64x2.mul(flat, flat);
  const b = f64x2.extract_lane(upright, 0);
  return f64x2.extract_lane(a, 0) + f64x2.extract_lane(a, 1) + b * b;
}

/**
 * Lists the queries that may have one of their k nearest outside a region, and returns their number. For
 * the others, some node of k points is nearer than every side. `region` is laid out as a node's box.
 */
export function nearEdges(
  root: usize,
  region: usize,
  qx: usize,
  qy: usize,
  qz: usize,
  count: i32,
  k: i32,
  listed: usize,
): i32 {
  let total = 0;
  let witness: usize = 0;
  for (let query = 0; query < count; query++) {
    const x = load<f64>(qx + (query << 3));
    const y = load<f64>(qy + (query << 3));
    const z = load<f64>(qz + (query << 3));
    if (!inline.always(isPlaced(x, y, z))) continue;
    const xy = f64x2(x, y);
    const zz = f64x2(z, -z);
    const flat = f64x2.pmin(f64x2.sub(xy, v128.load(region)), f64x2.sub(v128.load(region, 16), xy));
    const sides = f64x2.pmin(flat, f64x2.sub(zz, v128.load(region, 32)));
    const margin = min(f64x2.extract_lane(sides, 0), f64x2.extract_lane(sides, 1));
    // The node that settled the last query mostly settles this one.
    let settled = witness != 0 && inline.always(squareToFarthestCorner(witness, xy, z)) < margin * margin;
    for (let node = root; !settled && <i32>((load<usize>(node, END) - load<usize>(node, START)) >> 5) >= k;) {
      witness = node;
      settled = inline.always(squareToFarthestCorner(node, xy, z)) < margin * margin;
      node = load<usize>(node, CHILDREN);
      if (!node) break;
      const second = node + NODE_BYTES;
      if (inline.always(squareToNode(second, xy, zz)) < inline.always(squareToNode(node, xy, zz)))
        node = second;
    }
    store<i32>(listed + (total << 2), query);
    total += <i32>!settled;
  }
  return total;
}

export function squareRoots(values: usize, count: i32): void {
  for (const end = values + ((<usize>count) << 3); values < end; values += 16)
    v128.store(values, f64x2.sqrt(v128.load(values)));
}
