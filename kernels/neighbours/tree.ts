// A k-d tree. Each node is cut in the middle of the longest side of its points' box, which keeps nodes
// near cubic however the density varies. Cuts are stable, so identical points stay in the order of their rows.

/** x, y and z as f64, then the row as i32. */
export const POINT_BYTES: usize = 32;
export const ROW: usize = 24;

/** Pairs of f64: least x and y; greatest x and y; least z and minus the greatest. Then four words. */
export const NODE_BYTES: usize = 64;
export const START: usize = 48;
export const END: usize = 52;
/** The first of two adjacent nodes, or 0 in a leaf. */
export const CHILDREN: usize = 56;
/** Whether all its points are identical. Such a leaf may have any size. */
export const IS_SPOT: usize = 60;

export const LEAF_POINTS: usize = 32;

export function isPlaced(x: f64, y: f64, z: f64): bool {
  return x - x + (y - y) + (z - z) == 0;
}

/** Never more than the squared distance of any of its points, rounding included: both add in the same order. */
export function squareToNode(node: usize, xy: v128, zz: v128): f64 {
  const zero = f64x2.splat(0);
  const flat = f64x2.pmax(
    f64x2.pmax(f64x2.sub(v128.load(node), xy), f64x2.sub(xy, v128.load(node, 16))),
    zero,
  );
  const upright = f64x2.pmax(f64x2.sub(v128.load(node, 32), zz), zero);
  const a = f64x2.mul(flat, flat);
  const b = f64x2.mul(upright, upright);
  return (
    f64x2.extract_lane(a, 0) +
    f64x2.extract_lane(a, 1) +
    (f64x2.extract_lane(b, 0) + f64x2.extract_lane(b, 1))
  );
}

export function squareToPoint(point: usize, x: f64, y: f64, z: f64): f64 {
  const dx = load<f64>(point) - x;
  const dy = load<f64>(point, 8) - y;
  const dz = load<f64>(point, 16) - z;
  return dx * dx + dy * dy + dz * dz;
}

function describe(node: usize, start: usize, end: usize): void {
  let low = f64x2.splat(Infinity);
  let high = f64x2.splat(-Infinity);
  let lowZ = low;
  let highZ = high;
  for (let point = start; point < end; point += POINT_BYTES) {
    const xy = v128.load(point);
    const z = v128.load64_splat(point, 16);
    low = f64x2.pmin(low, xy);
    high = f64x2.pmax(high, xy);
    lowZ = f64x2.pmin(lowZ, z);
    highZ = f64x2.pmax(highZ, z);
  }
  v128.store(node, low);
  v128.store(node, high, 16);
  store<f64>(node, f64x2.extract_lane(lowZ, 0), 32);
  store<f64>(node, -f64x2.extract_lane(highZ, 0), 40);
  store<usize>(node, start, START);
  store<usize>(node, end, END);
  store<u64>(node, 0, CHILDREN);
}

/** Moves the points whose coordinate at `offset` is above `cut` to the end, and returns where they begin. */
function partition(start: usize, end: usize, offset: usize, cut: f64, scratch: usize): usize {
  let low = start;
  let high = scratch;
  for (let point = start; point < end; point += POINT_BYTES) {
    const first = v128.load(point);
    const second = v128.load(point, 16);
    const step = (<usize>(load<f64>(point + offset) > cut)) << 5;
    v128.store(low, first);
    v128.store(low, second, 16);
    v128.store(high, first);
    v128.store(high, second, 16);
    high += step;
    low += POINT_BYTES - step;
  }
  memory.copy(low, scratch, high - scratch);
  return low;
}

let freeNode: usize = 0;
let nodesEnd: usize = 0;

function split(node: usize, scratch: usize): bool {
  const start = load<usize>(node, START);
  const end = load<usize>(node, END);
  if (end - start <= LEAF_POINTS * POINT_BYTES) return true;
  let offset: usize = 16;
  let low = load<f64>(node, 32);
  let high = -load<f64>(node, 40);
  for (let side: usize = 0; side < 16; side += 8) {
    if (load<f64>(node + side, 16) - load<f64>(node + side) <= high - low) continue;
    offset = side;
    low = load<f64>(node + side);
    high = load<f64>(node + side, 16);
  }
  if (low == high) {
    store<i32>(node, 1, IS_SPOT);
    return true;
  }
  const children = freeNode;
  freeNode += 2 * NODE_BYTES;
  if (freeNode > nodesEnd) return false;
  const middle = low * 0.5 + high * 0.5;
  const between = partition(start, end, offset, middle >= low && middle < high ? middle : low, scratch);
  store<usize>(node, children, CHILDREN);
  describe(children, start, between);
  describe(children + NODE_BYTES, between, end);
  return split(children, scratch) && split(children + NODE_BYTES, scratch);
}

/**
 * Fills `order` with the rows in the tree's order, then those without a finite position. Returns the number
 * of the former, or -1 if the nodes need more room. `scratch` is as large as `points`.
 */
export function build(
  xs: usize,
  ys: usize,
  zs: usize,
  count: i32,
  points: usize,
  scratch: usize,
  root: usize,
  nodeBytes: usize,
  order: usize,
): i32 {
  let end = points;
  let placed = count;
  for (let row = 0; row < count; row++) {
    const x = load<f64>(xs + (row << 3));
    const y = load<f64>(ys + (row << 3));
    const z = load<f64>(zs + (row << 3));
    if (inline.always(isPlaced(x, y, z))) {
      store<f64>(end, x);
      store<f64>(end, y, 8);
      store<f64>(end, z, 16);
      store<i32>(end, row, ROW);
      end += POINT_BYTES;
    } else store<i32>(order + (--placed << 2), row);
  }
  freeNode = root + NODE_BYTES;
  nodesEnd = root + nodeBytes;
  describe(root, points, end);
  if (!split(root, scratch)) return -1;
  for (let i = 0; i < placed; i++) store<i32>(order + (i << 2), load<i32>(points + (i << 5), ROW));
  return placed;
}
