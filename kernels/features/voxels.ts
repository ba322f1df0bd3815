// The centroid of each voxel's points. Places within a voxel are summed as integers, so their order does not matter.

/** The voxel's three numbers, the three sums, and the count, as i64. */
const VOXEL_BYTES: usize = 56;
const STEPS: f64 = 68719476736; // 2³⁶

/**
 * `table` has `mask + 1` words of 0, more than there are points. The centroids' x go to `out`, with y and z at
 * steps of `span` bytes, and their number is returned. A point within `tolerance` below a face lies above it.
 */
export function voxelCentroids(
  x: usize,
  y: usize,
  z: usize,
  count: i32,
  originX: f64,
  originY: f64,
  originZ: f64,
  side: f64,
  tolerance: f64,
  table: usize,
  mask: u32,
  voxels: usize,
  out: usize,
  span: usize,
): i32 {
  let end = voxels;
  const slack = tolerance / side;
  for (let at: usize = 0; at < usize(count) << 3; at += 8) {
    const u = (load<f64>(x + at) - originX) / side;
    const v = (load<f64>(y + at) - originY) / side;
    const w = (load<f64>(z + at) - originZ) / side;
    const i = i64(floor(u + slack));
    const j = i64(floor(v + slack));
    const k = i64(floor(w + slack));
    let slot = u32(u64(i * 0x2545f4914f6cdd1d + j * 0x5851f42d4c957f2d + k * 0x14057b7ef767814f) >> 32);
    let voxel: usize;
    for (; ; slot++) {
      const entry = table + (usize(slot & mask) << 2);
      voxel = load<u32>(entry);
      if (voxel == 0) {
        store<u32>(entry, u32((voxel = end)));
        end += VOXEL_BYTES;
        store<i64>(voxel, i);
        store<i64>(voxel, j, 8);
        store<i64>(voxel, k, 16);
        v128.store(voxel, i64x2.splat(0), 24);
        v128.store(voxel, i64x2.splat(0), 40);
      }
      if (load<i64>(voxel) == i && load<i64>(voxel, 8) == j && load<i64>(voxel, 16) == k) break;
    }
    store<i64>(voxel, load<i64>(voxel, 24) + i64(nearest((u - f64(i)) * STEPS)), 24);
    store<i64>(voxel, load<i64>(voxel, 32) + i64(nearest((v - f64(j)) * STEPS)), 32);
    store<i64>(voxel, load<i64>(voxel, 40) + i64(nearest((w - f64(k)) * STEPS)), 40);
    store<i64>(voxel, load<i64>(voxel, 48) + 1, 48);
  }
  for (let voxel = voxels; voxel < end; voxel += VOXEL_BYTES, out += 8) {
    const steps = f64(load<i64>(voxel, 48)) * STEPS;
    store<f64>(out, originX + side * (f64(load<i64>(voxel)) + f64(load<i64>(voxel, 24)) / steps));
    store<f64>(out + span, originY + side * (f64(load<i64>(voxel, 8)) + f64(load<i64>(voxel, 32)) / steps));
    store<f64>(
      out + 2 * span,
      originZ + side * (f64(load<i64>(voxel, 16)) + f64(load<i64>(voxel, 40)) / steps),
    );
  }
  return i32((end - voxels) / VOXEL_BYTES);
}
