// Prepares cuboids in motion. `interpolateCuboid` in src/geometry/motion.ts is the definition.
import {
  ANGLE,
  CENTRE,
  ERROR,
  FIRST,
  FROM_TIME,
  GROWTH,
  HALF,
  int32At,
  LAST,
  MATRIX_A,
  MATRIX_B,
  MATRIX_C,
  MOTION_BYTES,
  RATE,
  timeAt,
  TO_TIME,
  TRAVEL,
} from './layout';

/** Beyond this reach, f32 could overflow. */
const LARGEST_REACH: f64 = 1e30;

function field(cuboid: usize, k: usize): f64 {
  return load<f64>(cuboid + 8 * k);
}

function largestOfQuaternion(cuboid: usize): f64 {
  return max(
    max(abs(field(cuboid, 6)), abs(field(cuboid, 7))),
    max(abs(field(cuboid, 8)), abs(field(cuboid, 9))),
  );
}

function vector(x: f64, y: f64, z: f64): v128 {
  return f32x4(<f32>x, <f32>y, <f32>z, 0);
}

function norm(x: f64, y: f64, z: f64): f64 {
  return sqrt(x * x + y * y + z * z);
}

/** The axis of the turn, along the cuboid's own axes. */
let nx: f64 = 0;
let ny: f64 = 0;
let nz: f64 = 0;

/** Given a column of A, writes it and those of B and C: A x n, and B x n. */
function writeColumns(to: usize, x: f64, y: f64, z: f64): void {
  const bx = y * nz - z * ny;
  const by = z * nx - x * nz;
  const bz = x * ny - y * nx;
  v128.store(to, vector(x, y, z), MATRIX_A);
  v128.store(to, vector(bx, by, bz), MATRIX_B);
  v128.store(to, vector(by * nz - bz * ny, bz * nx - bx * nz, bx * ny - by * nx), MATRIX_C);
}

/**
 * `from` and `motion` each start with a cuboid's ten numbers. The first becomes a cuboid that holds all of the
 * motion, and the second its record. Returns false if either is no cuboid.
 */
function prepare(from: usize, motion: usize): bool {
  const scaleA = largestOfQuaternion(from);
  const scaleB = largestOfQuaternion(motion);
  const w = field(from, 6) / scaleA;
  const x = field(from, 7) / scaleA;
  const y = field(from, 8) / scaleA;
  const z = field(from, 9) / scaleA;
  const bw = field(motion, 6) / scaleB;
  const bx = field(motion, 7) / scaleB;
  const by = field(motion, 8) / scaleB;
  const bz = field(motion, 9) / scaleB;
  const cosine = w * bw + x * bx + y * by + z * bz;
  nx = w * bx - x * bw - y * bz + z * by;
  ny = w * by + x * bz - y * bw - z * bx;
  nz = w * bz - x * by + y * bx - z * bw;
  const sine = norm(nx, ny, nz);
  const toUnit = sine < 1e-100 ? 0 : (cosine < 0 ? -1.0 : 1.0) / sine;
  nx *= toUnit;
  ny *= toUnit;
  nz *= toUnit;
  const angle = 2 * Math.atan2(sine, abs(cosine));

  const dx = field(motion, 0) - field(from, 0);
  const dy = field(motion, 1) - field(from, 1);
  const dz = field(motion, 2) - field(from, 2);
  const hu = max(field(from, 3), field(motion, 3)) / 2;
  const hv = max(field(from, 4), field(motion, 4)) / 2;
  const hw = max(field(from, 5), field(motion, 5)) / 2;
  let least: f64 = 0;
  for (let k: usize = 3; k < 6; k++) least = min(least, min(field(from, k), field(motion, k)));
  const radius = norm(hu, hv, hw);
  // No point of the swept cuboid is farther than this from a centre of the moving one.
  const reach = 2 * (radius + norm(dx, dy, dz));
  const place = abs(field(from, 0)) + abs(field(from, 1)) + abs(field(from, 2));
  if (!(least >= 0 && reach + place + angle < Infinity)) return false;

  const half = f32x4.replace_lane(
    vector(field(from, 3) / 2, field(from, 4) / 2, field(from, 5) / 2),
    3,
    Infinity,
  );
  const growth = vector(
    (field(motion, 3) - field(from, 3)) / 2,
    (field(motion, 4) - field(from, 4)) / 2,
    (field(motion, 5) - field(from, 5)) / 2,
  );
  memory.copy(motion + CENTRE, from, 24);
  v128.store(motion, vector(dx, dy, dz), TRAVEL);
  v128.store(motion, half, HALF);
  v128.store(motion, growth, GROWTH);
  store<f32>(motion, <f32>angle, ANGLE);
  // Some 30 roundings of f32, twice the first term that the series of the sine leaves out, and the centre's rounding.
  const cubed = angle * angle * angle;
  const rounding = place * 4e-15 + 1e-30;
  const error = reach * (2e-6 + (cubed * cubed * cubed) / 181440) + rounding;
  store<f32>(motion, reach < LARGEST_REACH ? <f32>error : Infinity, ERROR);

  const s = 2 / (w * w + x * x + y * y + z * z);
  const ux = 1 - s * (y * y + z * z);
  const uy = s * (x * y + w * z);
  const uz = s * (x * z - w * y);
  const vx = s * (x * y - w * z);
  const vy = 1 - s * (x * x + z * z);
  const vz = s * (y * z + w * x);
  const wx = s * (x * z + w * y);
  const wy = s * (y * z - w * x);
  const wz = 1 - s * (x * x + y * y);
  writeColumns(motion, ux, vx, wx);
  writeColumns(motion + 16, uy, vy, wy);
  writeColumns(motion + 32, uz, vz, wz);

  // Turning moves a corner by at most its arc, across the axis.
  const arc = radius * angle;
  const padding = 2 * (reach * 1e-12 + rounding);
  store<f64>(from, field(from, 0) + dx / 2);
  store<f64>(from, field(from, 1) + dy / 2, 8);
  store<f64>(from, field(from, 2) + dz / 2, 16);
  store<f64>(
    from,
    2 * min(radius, hu + arc * norm(0, ny, nz)) + abs(dx * ux + dy * uy + dz * uz) + padding,
    24,
  );
  store<f64>(
    from,
    2 * min(radius, hv + arc * norm(nx, 0, nz)) + abs(dx * vx + dy * vy + dz * vz) + padding,
    32,
  );
  store<f64>(
    from,
    2 * min(radius, hw + arc * norm(nx, ny, 0)) + abs(dx * wx + dy * wy + dz * wz) + padding,
    40,
  );
  return true;
}

function writeTimes(motion: usize, fromTime: i64, toTime: i64, isFloat: bool): void {
  const duration = isFloat ? reinterpret<f64>(toTime) - reinterpret<f64>(fromTime) : <f64>(toTime - fromTime);
  const lasts = isFloat ? duration > 0 : toTime > fromTime;
  store<i64>(motion, fromTime, FROM_TIME);
  store<i64>(motion, toTime, TO_TIME);
  store<f64>(motion, lasts ? 1 / duration : 0, RATE);
  if (lasts && !(duration > 1e-300 && duration < 1e300)) store<f32>(motion, Infinity, ERROR);
}

/**
 * Prepares the volumes `rows`, whose cuboids lie `stride` bytes apart, and notes each one's record in `byRow`.
 * `times` holds four arrays of `length`, by row: the first and last times, and the motion's two.
 * Returns the position of the first that is not two cuboids, or -1.
 */
export function prepareMotions(
  cuboids: usize,
  stride: usize,
  motions: usize,
  rows: usize,
  count: i32,
  byRow: usize,
  times: usize,
  length: i32,
  isFloat: bool,
): i32 {
  for (let i = 0; i < count; i++) {
    const row = int32At(rows, i);
    const motion = motions + <usize>i * MOTION_BYTES;
    if (!prepare(cuboids + <usize>i * stride, motion)) return i;
    store<i64>(motion, timeAt(times, row), FIRST);
    store<i64>(motion, timeAt(times, length + row), LAST);
    writeTimes(motion, timeAt(times, 2 * length + row), timeAt(times, 3 * length + row), isFloat);
    store<u32>(byRow + 4 * <usize>row, motion);
  }
  return -1;
}
