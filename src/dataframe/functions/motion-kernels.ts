/** Computes the functions of `motion.ts`. */
import {
  type Allocator,
  type Column,
  fixedColumn,
  type FixedColumn,
  flatten,
  FLOAT64,
  type ListColumn,
  POINT,
  type StructColumn,
  structColumn,
  valueReader,
  wordsOf,
} from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import {
  badVolume,
  type CuboidColumns,
  cuboidFault,
  firstInvalidCuboid,
  interpolateCuboid,
  isValidCuboid,
  moveCuboids,
  movePoints,
  moveVertices,
  shareOf,
} from '../../geometry/volumes.js';
import { cuboidColumn, doublesOf } from '../volume-columns.js';
import { entriesOf, validityOf } from './column-access.js';
import type { Kernel } from './definition.js';

const cuboidsOf = ({ children }: StructColumn, allocator: Allocator): Float64Array[] =>
  children.slice(0, 10).map((field) => doublesOf(field, allocator));

const arrays = (count: number, length: number, allocator: Allocator): Float64Array[] =>
  Array.from({ length: count }, () => allocator.take(Float64Array, length));

function copyOf(values: Float64Array, allocator: Allocator): Float64Array {
  const copy = allocator.take(Float64Array, values.length);
  copy.set(values);
  return copy;
}

const textAt = (parts: readonly Column[], row: number): string =>
  parts.map((part) => `${valueReader(part)(row) as string | number | bigint | null}`).join('');

/** The error for a row that `isValidCuboid` refuses. `use` ends the sentence "only cuboids can …". */
export function notACuboid(cuboids: CuboidColumns, row: number, name: string, use: string): DataError {
  return cuboids.every((field) => Number.isNaN(field[row]))
    ? new DataError('NOT_A_CUBOID', `${name} is a mesh or a polygon, and only cuboids can ${use}.`)
    : badVolume(name, cuboidFault(cuboids, row));
}

/** Entries that are cuboids wherever a row uses them. */
function cuboidEntries(
  column: Column,
  allocator: Allocator,
  use: string,
): { cuboids: Float64Array[]; at: Int32Array } {
  const { values, at } = entriesOf<StructColumn>(column, allocator);
  const cuboids = cuboidsOf(values, allocator);
  for (let i = 0; i < at.length; i++) {
    if (at[i] === at[i - 1] || isValidCuboid(cuboids, at[i])) continue;
    throw notACuboid(cuboids, at[i], 'A volume', use);
  }
  return { cuboids, at };
}

/** For each row, `later − earlier`, rounded only after the subtraction. */
function elapsed(later: Column, earlier: Column, allocator: Allocator): Float64Array {
  const [a, b] = [later, earlier].map((column) => (flatten(column, allocator) as FixedColumn).values);
  const spans = allocator.take(Float64Array, a.length);
  if (a instanceof Float64Array) {
    for (let i = 0; i < spans.length; i++) spans[i] = a[i] - (b[i] as number);
    return spans;
  }
  const [x, y] = [wordsOf(a), wordsOf(b)];
  for (let i = 0; i < spans.length; i++)
    spans[i] = (x[2 * i + 1] - y[2 * i + 1]) * 2 ** 32 + ((x[2 * i] >>> 0) - (y[2 * i] >>> 0));
  return spans;
}

export const volumeAtKernel: Kernel = ([time, fromTime, fromVolume, toTime, toVolume], length, allocator) => {
  const [from, to] = [fromVolume, toVolume].map((end) => cuboidEntries(end, allocator, 'be interpolated'));
  const [since, duration] = [time, toTime].map((later) => elapsed(later, fromTime, allocator));
  const out = arrays(10, length, allocator);
  const validity = allocator.take(Uint8Array, length);
  for (let i = 0; i < length; i++) {
    const share = shareOf(since[i], duration[i]);
    validity[i] = Number(share === share);
    interpolateCuboid(from.cuboids, from.at[i], to.cuboids, to.at[i], share || 0, out, i);
  }
  return { ...cuboidColumn(out), validity: validity.includes(0) ? validity : null };
};

export const marginKernel: Kernel = ([volume, margin], length, allocator) => {
  const { cuboids } = cuboidEntries(flatten(volume, allocator), allocator, 'have a margin');
  const margins = doublesOf(margin, allocator);
  const validity = allocator.take(Uint8Array, length).fill(1);
  const wrong = margins.find((value) => !Number.isFinite(value));
  if (wrong !== undefined) throw new DataError('BAD_VOLUME', `A margin is a finite number, not ${wrong}.`);
  for (let k = 3; k < 6; k++) {
    const sizes = (cuboids[k] = copyOf(cuboids[k], allocator));
    for (let i = 0; i < length; i++) if ((sizes[i] += 2 * margins[i]) < 0) validity[i] = 0;
  }
  return { ...cuboidColumn(cuboids), validity: validity.includes(0) ? validity : null };
};

export const poseKernel: Kernel = (args, length, allocator) => {
  const fields = args.slice(0, 7).map((arg) => doublesOf(arg, allocator));
  const zeros = allocator.take(Float64Array, length).fill(0);
  const poses = fields.toSpliced(3, 0, zeros, zeros, zeros);
  const row = firstInvalidCuboid(poses);
  if (row < 0) return cuboidColumn(poses);
  const numbers = args.slice(0, 7).map((arg) => textAt([arg], row));
  throw new DataError(
    'BAD_POSE',
    `${textAt(args.slice(7), row)} is not valid: tx, ty, tz, qw, qx, qy and qz are ${numbers.join(', ')}. ` +
      'They must be finite, and the quaternion must not be zero.',
  );
};

export const requiredKernel: Kernel = ([value, code, ...message], _, allocator) => {
  const row = validityOf(value, allocator)?.indexOf(0) ?? -1;
  if (row < 0) return value;
  throw new DataError(textAt([code], row), textAt(message, row));
};

export const movePointKernel: Kernel = ([pose, inverse, ...point], length, allocator) => {
  const { values, at } = entriesOf<StructColumn>(pose, allocator);
  const given = point.map((axis) => doublesOf(axis, allocator));
  const moved = arrays(3, length, allocator);
  movePoints(cuboidsOf(values, allocator), at, valueReader(inverse)(0) === true, given, moved);
  return structColumn(
    POINT,
    length,
    moved.map((axis) => fixedColumn(FLOAT64, axis)),
  );
};

export const moveVolumeKernel: Kernel = ([pose, inverse, volume], length, allocator) => {
  const { values, at } = entriesOf<StructColumn>(pose, allocator);
  const [poses, undoes] = [cuboidsOf(values, allocator), valueReader(inverse)(0) === true];
  const given = flatten(volume, allocator) as StructColumn;
  const cuboids = cuboidsOf(given, allocator).map((field) => copyOf(field, allocator));
  const vertices = given.children[10] as ListColumn;
  const coordinates = copyOf(doublesOf(vertices.items, allocator), allocator);
  for (let row = 0; row < length; row++) {
    if (vertices.validity?.[row] !== 0) {
      moveVertices(poses, at[row], undoes, coordinates.subarray(...vertices.offsets.subarray(row, row + 2)));
    } else if (given.children[0].validity?.[row] === 0) {
      throw new DataError('BAD_VOLUME', 'A polygon stands upright, so a pose cannot move it.');
    }
  }
  moveCuboids(poses, at, undoes, cuboids);
  const children = [
    ...cuboids.map((field, k) => fixedColumn(FLOAT64, field, given.children[k].validity)),
    { ...vertices, items: fixedColumn(FLOAT64, coordinates) },
    ...given.children.slice(11),
  ];
  return { ...given, children };
};
