// Neighbours within radii. Near queries share a list of candidates, and a query's neighbours are bits over that list:
// packing them into a list instead makes every load wait for the store before it, and takes twice the time.
// They are added shell by shell in the order of the cloud, so the sums have the same bits in every tiling.
import { add, clear, MOMENT_BYTES, RADIUS } from './moments';

const CUBE = 1;
const CYLINDER = 2;

/** Where things begin in the work area, in spans. The candidates' x, y and z come first. */
const SQUARES: usize = 3;
const PAIRS: usize = 4;
const MASKS: usize = 6;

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

  /** All ones or zeros in a 32-bit lane for each of the four squares at `at`, by whether it is within the limit. */
  @inline
  static areWithin(at: usize, limits: v128): v128 {
    return v128.shuffle<i32>(
      f64x2.le(v128.load(at), limits),
      f64x2.le(v128.load(at, 16), limits),
      0,
      2,
      4,
      6,
    );
  }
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
 * Copies the points at the bytes `from .. to` of the cloud's x that are in reach of the group's box to the
 * candidates, after the first `used` bytes of each array, and returns the bytes used then.
 */
function gather(
  from: usize,
  to: usize,
  span: usize,
  shape: i32,
  limit: f64,
  work: usize,
  used: usize,
): usize {
  const x0 = f64x2.splat(lowX);
  const x1 = f64x2.splat(highX);
  const y0 = f64x2.splat(lowY);
  const y1 = f64x2.splat(highY);
  const z0 = f64x2.splat(lowZ);
  const z1 = f64x2.splat(highZ);
  const limits = f64x2.splat(limit);
  const twice = span + span;
  for (; from < to; from += 64 * 8) {
    const count = i64(min<usize>(to - from, 64 * 8) >> 3);
    let mask: i64 = 0;
    for (let bit: i64 = 0, at = from; bit < count; bit += 2, at += 16) {
      const dx = Pairs.gap(v128.load(at), x0, x1);
      const dy = Pairs.gap(v128.load(at + span), y0, y1);
      const dz = Pairs.gap(v128.load(at + twice), z0, z1);
      mask |= i64(i64x2.bitmask(f64x2.le(Pairs.squareOf(shape, dx, dy, dz), limits))) << bit;
    }
    for (mask &= i64(-1) >>> (64 - count); mask != 0; mask &= mask - 1, used += 8) {
      const at = from + (usize(ctz(mask)) << 3);
      const x = load<i64>(at);
      const y = load<i64>(at + span);
      store<i64>(work + used, x);
      store<i64>(work + span + used, y);
      store<i64>(work + twice + used, load<i64>(at + twice));
      const pair = work + span * PAIRS + used + used;
      store<i64>(pair, x);
      store<i64>(pair, y, 8);
    }
  }
  return used;
}

/** Writes the squared distance of each candidate, and infinity up to a whole 16 of them. */
function measure(work: usize, used: usize, span: usize, x: v128, y: v128, z: v128, shape: i32): void {
  const twice = span + span;
  const squares = span * SQUARES;
  const end = work + used;
  for (let at = work; at < end; at += 32) {
    const a = Pairs.squareOf(
      shape,
      f64x2.sub(v128.load(at), x),
      f64x2.sub(v128.load(at + span), y),
      f64x2.sub(v128.load(at + twice), z),
    );
    const b = Pairs.squareOf(
      shape,
      f64x2.sub(v128.load(at, 16), x),
      f64x2.sub(v128.load(at + span, 16), y),
      f64x2.sub(v128.load(at + twice, 16), z),
    );
    v128.store(at + squares, a);
    v128.store(at + squares, b, 16);
  }
  for (let at: usize = 0; at < 128; at += 16) v128.store(end + squares + at, f64x2.splat(Infinity));
}

/** Sets the bits of the squares within `limit` that are not yet `taken`, and takes them. Returns the masks' end. */
function markShell(
  squares: usize,
  used: usize,
  limit: f64,
  isFirst: bool,
  taken: usize,
  masks: usize,
): usize {
  const limits = f64x2.splat(limit);
  for (const end = squares + used; squares < end; taken += 8, masks += 8) {
    let mask: i64 = 0;
    for (let bit: i64 = 0; bit < 64 && squares < end; bit += 16, squares += 128) {
      const low = i16x8.narrow_i32x4_s(
        Pairs.areWithin(squares, limits),
        Pairs.areWithin(squares + 32, limits),
      );
      const high = i16x8.narrow_i32x4_s(
        Pairs.areWithin(squares + 64, limits),
        Pairs.areWithin(squares + 96, limits),
      );
      mask |= i64(i8x16.bitmask(i8x16.narrow_i16x8_s(low, high))) << bit;
    }
    store<i64>(masks, isFirst ? mask : mask ^ load<i64>(taken));
    store<i64>(taken, mask);
  }
  return masks;
}

/**
 * Writes a record for each of `scales` rising radii, for each query at steps of `stride` bytes. The cloud has
 * its x, y and z at steps of `span` bytes, with room for 32 more points in each, and `work` has seven spans. It lies
 * in strips of `width` along x, each sorted by y: strip i has the number `keys[i]` and begins at `starts[i]`.
 */
export function sumWithin(
  cloud: usize,
  span: usize,
  keys: usize,
  starts: usize,
  strips: i32,
  width: f64,
  work: usize,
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
  const reach = largest + 100 * tolerance;
  const masks = work + span * MASKS;
  const taken = masks + (span >> 1);
  for (let query = 0; query < count;) {
    const last = group(x, y, z, query, count, largest, shape);
    let used: usize = 0;
    const lastKey = floor((highX + reach) / width);
    let strip = firstFrom(keys, 0, strips, floor((lowX - reach) / width));
    for (; strip < strips && load<f64>(keys + (usize(strip) << 3)) <= lastKey; strip++) {
      const stop = load<i32>(starts + (usize(strip) << 2), 4);
      const from = firstFrom(cloud + span, load<i32>(starts + (usize(strip) << 2)), stop, lowY - reach);
      const to = firstFrom(cloud + span, from, stop, highY + reach);
      used = gather(
        cloud + (usize(from) << 3),
        cloud + (usize(to) << 3),
        span,
        shape,
        largest * largest,
        work,
        used,
      );
    }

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
      measure(work, used, span, f64x2.splat(px), f64x2.splat(py), f64x2.splat(pz), shape);
      clear(out);
      for (let scale = 0, record = out; scale < scales; scale++, record += MOMENT_BYTES) {
        const radius = load<f64>(radii + (usize(scale) << 3));
        const limit = (radius + tolerance) * (radius + tolerance);
        const end = markShell(work + span * SQUARES, used, limit, scale == 0, taken, masks);
        const inner = scale > 0 ? record - MOMENT_BYTES : record;
        add(inner, masks, end, work + span * PAIRS, work + span + span, px, py, pz, record);
        store<f64>(record, radius, RADIUS);
      }
    }
  }
}
