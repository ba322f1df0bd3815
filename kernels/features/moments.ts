// The moments of a neighbourhood, about its own point.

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

/** Makes the record that of no points. */
export function clear(out: usize): void {
  for (let at: usize = 0; at < LOWEST; at += 8) store<f64>(out + at, 0);
  store<f64>(out, Infinity, LOWEST);
  store<f64>(out, -Infinity, HIGHEST);
}

/**
 * Writes the record `from` with more points added: those whose bits are set in the 64-bit words `masks .. end`.
 * They have pairs of x and y at `xy`, and their z at `z`.
 */
export function add(
  from: usize,
  masks: usize,
  end: usize,
  xy: usize,
  z: usize,
  ownX: f64,
  ownY: f64,
  ownZ: f64,
  out: usize,
): void {
  const originXy = f64x2(ownX, ownY);
  const originZ = f64x2.splat(ownZ);
  let count: i64 = 0;
  let first = v128.load(from, X_Y);
  let squares = v128.load(from, XX_YY);
  let upright = v128.load(from, XZ_YZ);
  let across = v128.load64_splat(from, XY);
  let heights = v128.load(from, Z);
  let low = v128.load64_splat(from, LOWEST);
  let high = v128.load64_splat(from, HIGHEST);
  for (; masks < end; masks += 8, xy += 64 * 16, z += 64 * 8) {
    let mask = load<i64>(masks);
    count += popcnt(mask);
    for (; mask != 0; mask &= mask - 1) {
      const at = usize(ctz(mask)) << 3;
      const flat = f64x2.sub(v128.load(xy + at + at), originXy);
      const dz = f64x2.sub(v128.load64_splat(z + at), originZ);
      first = f64x2.add(first, flat);
      squares = f64x2.add(squares, f64x2.mul(flat, flat));
      upright = f64x2.add(upright, f64x2.mul(flat, dz));
      across = f64x2.add(across, f64x2.mul(flat, v128.shuffle<f64>(flat, flat, 1, 0)));
      heights = f64x2.add(heights, v128.shuffle<f64>(dz, f64x2.mul(dz, dz), 0, 2));
      low = f64x2.pmin(low, dz);
      high = f64x2.pmax(high, dz);
    }
  }
  store<f64>(out, load<f64>(from, COUNT) + f64(count), COUNT);
  v128.store(out, first, X_Y);
  v128.store(out, squares, XX_YY);
  v128.store(out, upright, XZ_YZ);
  v128.store64_lane(out, across, 0, XY);
  v128.store(out, heights, Z);
  v128.store64_lane(out, low, 0, LOWEST);
  v128.store64_lane(out, high, 0, HIGHEST);
}

/**
 * Writes a record for the first k points of each list, for each of `scales` rising k. A list begins with its own
 * point. `work` has 32 bytes for each point of the longest.
 */
export function sumLists(
  offsets: usize,
  x: usize,
  y: usize,
  z: usize,
  count: i32,
  ks: usize,
  scales: i32,
  work: usize,
  out: usize,
): void {
  for (let query = 0; query < count; query++, offsets += 4) {
    const start = usize(load<i32>(offsets)) << 3;
    const length = load<i32>(offsets, 4) - load<i32>(offsets);
    for (let at: usize = 0; at < usize(length) << 3; at += 8) {
      store<f64>(work + at + at, load<f64>(x + start + at));
      store<f64>(work + at + at, load<f64>(y + start + at), 8);
    }
    const masks = work + (usize(length) << 4);
    const ownX = load<f64>(x + start);
    const ownY = load<f64>(y + start);
    const ownZ = load<f64>(z + start);
    clear(out);
    for (let scale = 0, done = 0; scale < scales; scale++, out += MOMENT_BYTES) {
      const k = min(length, i32(load<f64>(ks + (usize(scale) << 3))));
      let end = masks;
      for (let left = k - done; left > 0; left -= 64, end += 8)
        store<i64>(end, left >= 64 ? -1 : (i64(1) << left) - 1);
      const skipped = usize(done) << 3;
      add(
        scale > 0 ? out - MOMENT_BYTES : out,
        masks,
        end,
        work + skipped + skipped,
        z + start + skipped,
        ownX,
        ownY,
        ownZ,
        out,
      );
      const last = start + (usize(k - 1) << 3);
      const dx = load<f64>(x + last) - ownX;
      const dy = load<f64>(y + last) - ownY;
      const dz = load<f64>(z + last) - ownZ;
      store<f64>(out, sqrt(dx * dx + dy * dy + dz * dz), RADIUS);
      done = k;
    }
  }
}
