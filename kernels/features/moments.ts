// The moments of neighbourhoods, about their own point. Neighbours are always added in the order of the
// cloud, however the queries are grouped, so the sums have the same bits in every tiling.

/** A record of moments, in f64. */
export const COUNT: usize = 0;
export const RADIUS: usize = 8;
export const X_Y: usize = 16;
export const XX_YY: usize = 32;
export const XZ_YZ: usize = 48;
export const XY: usize = 64;
export const Z: usize = 72;
export const ZZ: usize = 80;
export const LOWEST: usize = 88;
export const HIGHEST: usize = 96;
export const MOMENT_BYTES: usize = 104;

/** dx, dy, dz, and the square of the distance. */
const NEIGHBOUR_BYTES: usize = 32;

const CUBE = 1;
const CYLINDER = 2;

/** So few queries share their candidates even if they lie a whole radius apart. */
const SMALL_GROUP = 8;

/** Two points at once. */
class Pairs {
  @inline
  static squareOf(shape: i32, dx: v128, dy: v128, dz: v128): v128 {
    const xx = f64x2.mul(dx, dx);
    const yy = f64x2.mul(dy, dy);
    const zz = f64x2.mul(dz, dz);
    if (shape == CUBE) return f64x2.pmax(f64x2.pmax(xx, yy), zz);
    return shape == CYLINDER ? f64x2.add(xx, yy) : f64x2.add(f64x2.add(xx, yy), zz);
  }

  @inline
  static gap(values: v128, low: v128, high: v128): v128 {
    return f64x2.pmax(f64x2.pmax(f64x2.sub(low, values), f64x2.sub(values, high)), f64x2.splat(0));
  }
}

/** Sums the neighbours `list .. end`. Those within `next` move to the front, and their end is returned. */
function sum(list: usize, end: usize, radius: f64, next: f64, out: usize): usize {
  let first = f64x2.splat(0);
  let squares = first;
  let upright = first;
  let xy = first;
  let z = first;
  let zz = first;
  let low = f64x2.splat(Infinity);
  let high = f64x2.splat(-Infinity);
  let kept = list;
  for (let at = list; at < end; at += NEIGHBOUR_BYTES) {
    const flat = v128.load(at);
    const rest = v128.load(at, 16);
    const dz = v128.load64_splat(at, 16);
    first = f64x2.add(first, flat);
    squares = f64x2.add(squares, f64x2.mul(flat, flat));
    upright = f64x2.add(upright, f64x2.mul(flat, dz));
    xy = f64x2.add(xy, f64x2.mul(flat, v128.load64_splat(at, 8)));
    z = f64x2.add(z, dz);
    zz = f64x2.add(zz, f64x2.mul(dz, dz));
    low = f64x2.pmin(low, dz);
    high = f64x2.pmax(high, dz);
    const isKept = load<f64>(at, 24) <= next;
    v128.store(kept, flat);
    v128.store(kept, rest, 16);
    kept += usize(isKept) * NEIGHBOUR_BYTES;
  }
  store<f64>(out, f64((end - list) / NEIGHBOUR_BYTES), COUNT);
  store<f64>(out, radius, RADIUS);
  v128.store(out, first, X_Y);
  v128.store(out, squares, XX_YY);
  v128.store(out, upright, XZ_YZ);
  store<f64>(out, f64x2.extract_lane(xy, 0), XY);
  store<f64>(out, f64x2.extract_lane(z, 0), Z);
  store<f64>(out, f64x2.extract_lane(zz, 0), ZZ);
  store<f64>(out, f64x2.extract_lane(low, 0), LOWEST);
  store<f64>(out, f64x2.extract_lane(high, 0), HIGHEST);
  return kept;
}

/** The first of the sorted doubles `from .. to` that is not below `value`. */
function firstFrom(values: usize, from: i32, to: i32, value: f64): i32 {
  while (from < to) {
    const middle = (from + to) >>> 1;
    const isBelow = load<f64>(values + (usize(middle) << 3)) < value;
    from = select(middle + 1, from, isBelow);
    to = select(to, middle, isBelow);
  }
  return from;
}

/** The box of the present group of queries. */
let lowX: f64 = 0;
let lowY: f64 = 0;
let lowZ: f64 = 0;
let highX: f64 = 0;
let highY: f64 = 0;
let highZ: f64 = 0;

/** Sets the box around a run of near queries that starts at `from`, and returns the run's end. */
function group(x: usize, y: usize, z: usize, from: i32, to: i32, radius: f64, shape: i32): i32 {
  lowX = lowY = lowZ = Infinity;
  highX = highY = highZ = -Infinity;
  for (let query = from; query < to; query++) {
    const at = usize(query) << 3;
    const x0 = min(lowX, load<f64>(x + at));
    const x1 = max(highX, load<f64>(x + at));
    const y0 = min(lowY, load<f64>(y + at));
    const y1 = max(highY, load<f64>(y + at));
    const z0 = min(lowZ, load<f64>(z + at));
    const z1 = max(highZ, load<f64>(z + at));
    const side = query - from < SMALL_GROUP ? radius : 0.6 * radius;
    if (x1 - x0 > side || y1 - y0 > side || (shape != CYLINDER && z1 - z0 > side)) return query;
    lowX = x0;
    highX = x1;
    lowY = y0;
    highY = y1;
    lowZ = z0;
    highZ = z1;
  }
  return to;
}

/**
 * Copies the points at the bytes `from .. to` of the cloud's x that are in reach of the group's box to `out`,
 * and returns the new end. In both, y and z follow x at steps of `span` bytes.
 */
function gather(from: usize, to: usize, span: usize, shape: i32, limit: f64, out: usize): usize {
  const x0 = f64x2.splat(lowX);
  const x1 = f64x2.splat(highX);
  const y0 = f64x2.splat(lowY);
  const y1 = f64x2.splat(highY);
  const z0 = f64x2.splat(lowZ);
  const z1 = f64x2.splat(highZ);
  const limits = f64x2.splat(limit);
  const twice = span + span;
  for (let at = from; at < to; at += 16) {
    const x = v128.load(at);
    const y = v128.load(at + span);
    const z = v128.load(at + twice);
    const near = i64x2.bitmask(
      f64x2.le(
        Pairs.squareOf(shape, Pairs.gap(x, x0, x1), Pairs.gap(y, y0, y1), Pairs.gap(z, z0, z1)),
        limits,
      ),
    );
    v128.store64_lane(out, x, 0);
    v128.store64_lane(out + span, y, 0);
    v128.store64_lane(out + twice, z, 0);
    out += (near & 1) << 3;
    v128.store64_lane(out, x, 1);
    v128.store64_lane(out + span, y, 1);
    v128.store64_lane(out + twice, z, 1);
    out += ((near >> 1) & i32(at + 8 < to)) << 3;
  }
  return out;
}

/** Lists the candidates `from .. to` that are within `limit` of a point, and returns the list's end. */
function listNear(
  from: usize,
  to: usize,
  span: usize,
  x: v128,
  y: v128,
  z: v128,
  shape: i32,
  limit: f64,
  list: usize,
): usize {
  const limits = f64x2.splat(limit);
  const twice = span + span;
  for (let at = from; at < to; at += 16) {
    const dx = f64x2.sub(v128.load(at), x);
    const dy = f64x2.sub(v128.load(at + span), y);
    const dz = f64x2.sub(v128.load(at + twice), z);
    const square = Pairs.squareOf(shape, dx, dy, dz);
    const near = i64x2.bitmask(f64x2.le(square, limits));
    v128.store64_lane(list, dx, 0);
    v128.store64_lane(list, dy, 0, 8);
    v128.store64_lane(list, dz, 0, 16);
    v128.store64_lane(list, square, 0, 24);
    list += (near & 1) << 5;
    v128.store64_lane(list, dx, 1);
    v128.store64_lane(list, dy, 1, 8);
    v128.store64_lane(list, dz, 1, 16);
    v128.store64_lane(list, square, 1, 24);
    list += (near & 2) << 4;
  }
  return list;
}

/**
 * Writes a record for each of `scales` rising radii, for each query at steps of `stride` bytes. The cloud lies
 * in strips of `width` along x, each sorted by y: strip i has the number `keys[i]` and begins at `starts[i]`.
 */
export function sumWithin(
  cloud: usize,
  span: usize,
  keys: usize,
  starts: usize,
  strips: i32,
  width: f64,
  candidates: usize,
  list: usize,
  x: usize,
  y: usize,
  z: usize,
  count: i32,
  shape: i32,
  radii: usize,
  scales: i32,
  tolerance: f64,
  out: usize,
  stride: usize,
): void {
  const largest = load<f64>(radii + (usize(scales - 1) << 3)) + tolerance;
  const limit = largest * largest;
  const reach = largest + 100 * tolerance;
  for (let query = 0; query < count;) {
    const last = group(x, y, z, query, count, largest, shape);
    let end = candidates;
    const lastKey = floor((highX + reach) / width);
    let strip = firstFrom(keys, 0, strips, floor((lowX - reach) / width));
    for (; strip < strips && load<f64>(keys + (usize(strip) << 3)) <= lastKey; strip++) {
      const stop = load<i32>(starts + (usize(strip) << 2), 4);
      const from = firstFrom(cloud + span, load<i32>(starts + (usize(strip) << 2)), stop, lowY - reach);
      const to = firstFrom(cloud + span, from, stop, highY + reach);
      end = gather(cloud + (usize(from) << 3), cloud + (usize(to) << 3), span, shape, limit, end);
    }
    store<f64>(end, Infinity);

    for (; query < last; query++, out += stride) {
      const at = usize(query) << 3;
      const px = load<f64>(x + at);
      const py = load<f64>(y + at);
      const pz = load<f64>(z + at);
      // Without this, a heap of identical points would take quadratic time.
      if (
        query > 0 &&
        px == load<f64>(x + at - 8) &&
        py == load<f64>(y + at - 8) &&
        pz == load<f64>(z + at - 8)
      ) {
        memory.copy(out, out - stride, usize(scales) * MOMENT_BYTES);
        continue;
      }
      let listed = listNear(
        candidates,
        end,
        span,
        f64x2.splat(px),
        f64x2.splat(py),
        f64x2.splat(pz),
        shape,
        limit,
        list,
      );
      for (let scale = scales - 1; scale >= 0; scale--) {
        const radius = radii + (usize(scale) << 3);
        const next = scale > 0 ? load<f64>(radius - 8) + tolerance : 0;
        listed = sum(list, listed, load<f64>(radius), next * next, out + usize(scale) * MOMENT_BYTES);
      }
    }
  }
}

/** Writes a record for the first k points of each list, for each of `scales` rising k. A list begins with its own point. */
export function sumLists(
  offsets: usize,
  x: usize,
  y: usize,
  z: usize,
  count: i32,
  ks: usize,
  scales: i32,
  list: usize,
  out: usize,
): void {
  for (let query = 0; query < count; query++) {
    const from = usize(load<i32>(offsets + (usize(query) << 2))) << 3;
    const to = usize(load<i32>(offsets + (usize(query) << 2), 4)) << 3;
    let end = list;
    for (let at = from; at < to; at += 8, end += NEIGHBOUR_BYTES) {
      const dx = load<f64>(x + at) - load<f64>(x + from);
      const dy = load<f64>(y + at) - load<f64>(y + from);
      const dz = load<f64>(z + at) - load<f64>(z + from);
      store<f64>(end, dx);
      store<f64>(end, dy, 8);
      store<f64>(end, dz, 16);
      store<f64>(end, dx * dx + dy * dy + dz * dz, 24);
    }
    for (let scale = 0; scale < scales; scale++, out += MOMENT_BYTES) {
      const k = usize(load<f64>(ks + (usize(scale) << 3)));
      const stop = list + min(k, (to - from) >> 3) * NEIGHBOUR_BYTES;
      sum(list, stop, sqrt(load<f64>(stop - 8)), Infinity, out);
    }
  }
}
