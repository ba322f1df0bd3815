/** Cuboids of any rotation, tested by projection. Faces count as inside. */

/** Ten arrays, a cuboid to a row: cx, cy, cz, length, width, height, qw, qx, qy, qz. */
export type CuboidColumns = readonly Float64Array[];

/**
 * A frame is a cuboid made ready for testing, as 15 numbers: the centre, the three axes u, v and w,
 * and the three half sizes. The axes are interleaved (ux, vx, uy, vy, uz, vz, then wx, wy, wz), so that
 * the kernel projects on u and v at once.
 */
export const FRAME_LENGTH = 15;
export const FRAME_HALF = 12;
const AXIS_COMPONENTS = [3, 5, 7, 4, 6, 8, 9, 10, 11];

/** Larger coordinates could overflow the products of the exact tests. */
export const LARGEST_COORDINATE = 1e100;

/** The names of `CuboidColumns`: a centre, three sizes and a quaternion. */
export const CUBOID_FIELDS = ['cx', 'cy', 'cz', 'length', 'width', 'height', 'qw', 'qx', 'qy', 'qz'];

/** Whether the row describes a cuboid. Flat ones, with a size of zero, do. */
export function isValidCuboid(columns: CuboidColumns, row: number): boolean {
  const reach = Math.abs(columns[0][row]) + Math.abs(columns[1][row]) + Math.abs(columns[2][row]);
  const length = columns[3][row];
  const width = columns[4][row];
  const height = columns[5][row];
  const turn =
    Math.abs(columns[6][row]) +
    Math.abs(columns[7][row]) +
    Math.abs(columns[8][row]) +
    Math.abs(columns[9][row]);
  return (
    length >= 0 &&
    width >= 0 &&
    height >= 0 &&
    reach + length + width + height <= LARGEST_COORDINATE &&
    turn > 0 &&
    turn < Infinity
  );
}

/** The first row that `isValidCuboid` refuses, or −1. */
export function firstInvalidCuboid(columns: CuboidColumns): number {
  for (let row = 0; row < columns[0].length; row++) if (!isValidCuboid(columns, row)) return row;
  return -1;
}

/** Why `isValidCuboid` refuses the row, as the end of a sentence. */
export function cuboidFault(columns: CuboidColumns, row: number): string {
  const values = columns.map((column) => column[row]);
  for (const [field, name] of CUBOID_FIELDS.slice(0, 6).entries()) {
    const value = values[field];
    if (!Number.isFinite(value)) return `its ${name} is ${value}, which is not a finite number`;
    if (field >= 3 && value < 0) return `its ${name} is negative (${value})`;
  }
  const quaternion = values.slice(6);
  if (quaternion.every((value) => value === 0)) return 'its quaternion is zero, which is no rotation';
  if (!Number.isFinite(quaternion.reduce((sum, value) => sum + Math.abs(value), 0))) {
    return `its quaternion (${quaternion.join(', ')}) is not finite`;
  }
  return `it reaches beyond ${LARGEST_COORDINATE}`;
}

/**
 * Fills `qw` and `qz` with the rotations about z by `yaws`, in radians. Quarter turns come out exact,
 * so that an upright box turned by one keeps the points on its faces.
 */
export function yawsToQuaternions(yaws: Float64Array, qw: Float64Array, qz: Float64Array): void {
  for (let i = 0; i < yaws.length; i++) {
    const cos = Math.cos(yaws[i] / 2);
    const sin = Math.sin(yaws[i] / 2);
    const quarters = yaws[i] / (Math.PI / 2);
    const exact = Number.isInteger(quarters) && Math.abs(quarters) <= 8;
    const unit = quarters % 2 === 0 ? 1 : Math.SQRT1_2;
    qw[i] = exact ? Math.round(cos) * unit + 0 : cos;
    qz[i] = exact ? Math.round(sin) * unit + 0 : sin;
  }
}

/** Writes the frame of a valid cuboid, whose quaternion may have any length. The kernel rounds alike. */
export function writeFrame(columns: CuboidColumns, row: number, frame: Float64Array): void {
  let w = columns[6][row];
  let x = columns[7][row];
  let y = columns[8][row];
  let z = columns[9][row];
  const largest = Math.max(Math.abs(w), Math.abs(x), Math.abs(y), Math.abs(z));
  w /= largest;
  x /= largest;
  y /= largest;
  z /= largest;
  // Dividing each entry by the squared length keeps the zeros and ones of upright boxes exact.
  const norm = w * w + z * z + (x * x + y * y);
  frame[0] = columns[0][row];
  frame[1] = columns[1][row];
  frame[2] = columns[2][row];
  frame[3] = (w * w + x * x - (y * y + z * z)) / norm;
  frame[4] = (2 * (x * y - w * z)) / norm;
  frame[5] = (2 * (x * y + w * z)) / norm;
  frame[6] = (w * w + y * y - (x * x + z * z)) / norm;
  frame[7] = (2 * (x * z - w * y)) / norm;
  frame[8] = (2 * (y * z + w * x)) / norm;
  frame[9] = (2 * (x * z + w * y)) / norm;
  frame[10] = (2 * (y * z - w * x)) / norm;
  frame[11] = (w * w + z * z - (x * x + y * y)) / norm;
  frame[12] = columns[3][row] / 2;
  frame[13] = columns[4][row] / 2;
  frame[14] = columns[5][row] / 2;
}

/** Sets an axis (0, 1 or 2) of the frame that starts the array. */
export function setAxis(frame: Float64Array, axis: number, direction: readonly number[]): void {
  for (let k = 0; k < 3; k++) frame[AXIS_COMPONENTS[3 * axis + k]] = direction[k];
}

/** Writes the point's coordinates along the frame's axes. The kernel rounds in the same order. */
export function project(frame: Float64Array, x: number, y: number, z: number, local: Float64Array): void {
  const dx = x - frame[0];
  const dy = y - frame[1];
  const dz = z - frame[2];
  local[0] = dx * frame[3] + dy * frame[5] + dz * frame[7];
  local[1] = dx * frame[4] + dy * frame[6] + dz * frame[8];
  local[2] = dx * frame[9] + dy * frame[10] + dz * frame[11];
}

/** How far a projected point lies beyond the nearest face: at most 0 inside, and NaN for NaN. */
export function excess(frame: Float64Array, local: Float64Array): number {
  return Math.max(
    Math.abs(local[0]) - frame[12],
    Math.abs(local[1]) - frame[13],
    Math.abs(local[2]) - frame[14],
  );
}

/** Many times what projecting can round away, as a share of a cuboid's size. */
export const ROUNDING = 2 ** -44;

/** Writes the least x, y, z and the greatest x, y, z of any point that projection finds inside. */
export function writeFrameBounds(frame: Float64Array, bounds: Float64Array, to: number): void {
  const hu = frame[12];
  const hv = frame[13];
  const hw = frame[14];
  const padding = (hu + hv + hw) * ROUNDING + 1e-300;
  for (let k = 0; k < 3; k++) {
    const reach =
      Math.abs(frame[3 + 2 * k]) * hu +
      Math.abs(frame[4 + 2 * k]) * hv +
      Math.abs(frame[9 + k]) * hw +
      padding;
    // Rounding these sums loses no point: a float within the exact sum is within the rounded one.
    bounds[to + k] = frame[k] - reach;
    bounds[to + 3 + k] = frame[k] + reach;
  }
}

/** x, y and z of the eight corners of a valid cuboid, numbered as in `CUBOID_FACES`. */
export function cuboidCorners(columns: CuboidColumns, row: number): Float64Array {
  const frame = new Float64Array(FRAME_LENGTH);
  writeFrame(columns, row, frame);
  return new Float64Array(24).map((_, at) => {
    const [corner, k] = [Math.floor(at / 3), at % 3];
    const along = (axis: number): number =>
      (corner & (1 << axis) ? 1 : -1) * frame[FRAME_HALF + axis] * frame[AXIS_COMPONENTS[3 * axis + k]];
    return frame[k] + (along(0) + along(1) + along(2));
  });
}

/** The twelve triangles of a cuboid. Bits 0, 1 and 2 of a corner's number give its side in u, v and w. */
export const CUBOID_FACES: readonly number[] = [
  0, 2, 1, 1, 2, 3, 4, 5, 6, 5, 7, 6, 0, 1, 4, 1, 5, 4, 2, 6, 3, 3, 6, 7, 0, 4, 2, 2, 4, 6, 1, 3, 5, 3, 7, 5,
];
