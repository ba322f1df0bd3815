/**
 * Cuboids in motion. A pose is held as a cuboid of no size: its centre is the translation, and its
 * quaternion the rotation. Every quaternion may have any length.
 */
import { type CuboidColumns, FRAME_LENGTH, project, writeFrame } from './cuboid.js';

const QUATERNION = 6;

const [first, second, turn] = [0, 1, 2].map(() => new Float64Array(4));
const frame = new Float64Array(FRAME_LENGTH);
const moved = new Float64Array(3);

/** Scaled so that products neither overflow nor vanish. */
function readQuaternion(cuboids: CuboidColumns, row: number, q: Float64Array): void {
  let largest = 0;
  for (let k = 0; k < 4; k++) largest = Math.max(largest, Math.abs((q[k] = cuboids[QUATERNION + k][row])));
  for (let k = 0; k < 4; k++) q[k] /= largest;
}

function conjugate(q: Float64Array): void {
  for (let k = 1; k < 4; k++) q[k] = -q[k];
}

/** kernels/motion/records.ts rounds alike, so both find the same way round for a half turn. */
function multiply(a: Float64Array, b: Float64Array, product: Float64Array): void {
  product[0] = a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3];
  product[1] = a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2];
  product[2] = a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1];
  product[3] = a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0];
}

function writeUnitQuaternion(q: Float64Array, cuboids: CuboidColumns, row: number): void {
  const length = Math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  for (let k = 0; k < 4; k++) cuboids[QUATERNION + k][row] = q[k] / length;
}

/** How far a motion that lasts `duration` has come. NaN for a time that is. */
export const shareOf = (since: number, duration: number): number =>
  duration > 0 ? Math.min(Math.max(since / duration, 0), 1) : 0;

/**
 * Writes the cuboid that is `share` (0 to 1) of the way from one to another: linear in position and size,
 * and by slerp, the shorter way round, in rotation. What does not change stays exact.
 */
export function interpolateCuboid(
  from: CuboidColumns,
  fromRow: number,
  to: CuboidColumns,
  toRow: number,
  share: number,
  out: CuboidColumns,
  row: number,
): void {
  for (let k = 0; k < 10; k++) out[k][row] = share === 1 ? to[k][toRow] : from[k][fromRow];
  if (share === 0 || share === 1) return;
  for (let k = 0; k < QUATERNION; k++) out[k][row] += share * (to[k][toRow] - out[k][row]);

  readQuaternion(from, fromRow, first);
  readQuaternion(to, toRow, second);
  conjugate(first);
  multiply(first, second, turn);
  conjugate(first);
  const sine = Math.sqrt(turn[1] * turn[1] + turn[2] * turn[2] + turn[3] * turn[3]);
  if (sine < 2 ** -52) return;
  const half = share * Math.atan2(sine, Math.abs(turn[0]));
  const scale = ((turn[0] < 0 ? -1 : 1) * Math.sin(half)) / sine;
  turn[0] = Math.cos(half);
  for (let k = 1; k < 4; k++) turn[k] *= scale;
  multiply(first, turn, second);
  writeUnitQuaternion(second, out, row);
}

function applyFrame(x: number, y: number, z: number, inverse: boolean): void {
  if (inverse) return project(frame, x, y, z, moved);
  for (let k = 0; k < 3; k++)
    moved[k] = frame[3 + 2 * k] * x + frame[4 + 2 * k] * y + frame[9 + k] * z + frame[k];
}

/** Moves point i by the pose `at[i]`, or by its inverse. `out` may be `points`. */
export function movePoints(
  poses: CuboidColumns,
  at: Int32Array,
  inverse: boolean,
  [x, y, z]: readonly Float64Array[],
  [outX, outY, outZ]: readonly Float64Array[],
): void {
  for (let i = 0; i < at.length; i++) {
    if (i === 0 || at[i] !== at[i - 1]) writeFrame(poses, at[i], frame);
    applyFrame(x[i], y[i], z[i], inverse);
    outX[i] = moved[0];
    outY[i] = moved[1];
    outZ[i] = moved[2];
  }
}

/** Moves the x, y and z of each vertex, in place. */
export function moveVertices(
  poses: CuboidColumns,
  row: number,
  inverse: boolean,
  vertices: Float64Array,
): void {
  writeFrame(poses, row, frame);
  for (let at = 0; at < vertices.length; at += 3) {
    applyFrame(vertices[at], vertices[at + 1], vertices[at + 2], inverse);
    vertices.set(moved, at);
  }
}

/** As `movePoints`, in place. */
export function moveCuboids(
  poses: CuboidColumns,
  at: Int32Array,
  inverse: boolean,
  cuboids: CuboidColumns,
): void {
  movePoints(poses, at, inverse, cuboids, cuboids);
  for (let i = 0; i < at.length; i++) {
    readQuaternion(poses, at[i], first);
    if (inverse) conjugate(first);
    readQuaternion(cuboids, i, second);
    multiply(first, second, turn);
    writeUnitQuaternion(turn, cuboids, i);
  }
}
