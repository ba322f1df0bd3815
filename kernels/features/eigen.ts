// The eigenvalues of a symmetric 3×3 matrix, and the least one's vector. The value that lies apart from the
// other two comes from the cubic, where it is well conditioned, and those two from the plane across its vector.
// So all three are good to the last digits of the greatest, which the usual closed form is not.

export let large: f64 = 0;
export let middle: f64 = 0;
export let small: f64 = 0;
/** Of unit length. Where the least value has several vectors, this is the most upright of them. */
export let normalX: f64 = 0;
export let normalY: f64 = 0;
export let normalZ: f64 = 0;

const ROOT_3: f64 = 1.7320508075688772;

/** Values that differ by no more than `noise` count as equal. */
export function solve(xx: f64, yy: f64, zz: f64, xy: f64, xz: f64, yz: f64, noise: f64): void {
  const mean = (xx + yy + zz) * (1.0 / 3);
  let a = xx - mean;
  let b = yy - mean;
  let c = zz - mean;
  const spread = sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) * (1.0 / 6));
  if (spread <= noise) {
    large = middle = small = mean;
    normalX = normalY = 0;
    normalZ = 1;
    return;
  }
  const inverse = 1 / spread;
  a *= inverse;
  b *= inverse;
  c *= inverse;
  const d = xy * inverse;
  const e = xz * inverse;
  const f = yz * inverse;

  // The scaled matrix has the roots of t³ − 3t − determinant. Two steps of Halley's method reach the outer one.
  const determinant = a * (b * c - f * f) - d * (d * c - f * e) + e * (d * f - b * e);
  const size = abs(determinant);
  let root = ROOT_3 + size * (1 - ROOT_3 / 2);
  for (let step = 0; step < 2; step++) {
    const value = root * (root * root - 3) - size;
    const slope = 3 * (root * root - 1);
    root -= (value * slope) / (slope * slope - 3 * root * value);
  }
  root = copysign(root, determinant);

  // Its vector is any column of the adjugate, and the one with the greatest diagonal is the longest.
  const p = a - root;
  const q = b - root;
  const r = c - root;
  const ax = q * r - f * f;
  const ay = p * r - e * e;
  const az = p * q - d * d;
  const axy = e * f - d * r;
  const axz = d * f - e * q;
  const ayz = d * e - p * f;
  const isX = ax >= ay && ax >= az;
  const isY = ay >= az;
  let vx = isX ? ax : isY ? axy : axz;
  let vy = isX ? axy : isY ? ay : ayz;
  let vz = isX ? axz : isY ? ayz : az;
  const scale = 1 / sqrt(vx * vx + vy * vy + vz * vz);
  vx *= scale;
  vy *= scale;
  vz *= scale;

  // Across it, u is level and w as upright as can be.
  const level = sqrt(vx * vx + vy * vy);
  const isUpright = level < 1e-9;
  const ux = isUpright ? 0.0 : -vy / level;
  const uy = isUpright ? 1.0 : vx / level;
  const wx = -vz * uy;
  const wy = vz * ux;
  const wz = vx * uy - vy * ux;
  const mx = a * ux + d * uy;
  const my = d * ux + b * uy;
  const uu = mx * ux + my * uy;
  const uw = mx * wx + my * wy + (e * ux + f * uy) * wz;
  const half = uu + root / 2;
  const gap = sqrt(half * half + uw * uw);
  const apart = mean + spread * root;
  const upper = mean + spread * (gap - root / 2);
  const lower = mean - spread * (gap + root / 2);

  if (root < 0) {
    large = upper;
    middle = lower;
    small = apart;
    normalX = vx;
    normalY = vy;
    normalZ = vz;
    return;
  }
  large = apart;
  middle = upper;
  small = lower;
  let alongU = half >= 0 ? -uw : gap - half;
  let alongW = half >= 0 ? gap + half : -uw;
  if (spread * gap <= noise) {
    alongU = 0;
    alongW = 1;
  }
  const unit = 1 / sqrt(alongU * alongU + alongW * alongW);
  normalX = (alongU * ux + alongW * wx) * unit;
  normalY = (alongU * uy + alongW * wy) * unit;
  normalZ = alongW * wz * unit;
}
