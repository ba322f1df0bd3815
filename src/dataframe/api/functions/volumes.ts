/** Points and volumes. docs/volumes.md has the definitions. */
import type { Column, ExpressionLike, Numeric } from '../column.js';
import { applied, type Input } from './arguments.js';

export interface Point {
  x: number;
  y: number;
  z: number;
}

/** A cuboid, a polyhedron (`vertices`, `faces`) or a prism (`polygons`, `zmin`, `zmax`). The other kinds' fields are null. */
export type Volume = Record<
  'cx' | 'cy' | 'cz' | 'length' | 'width' | 'height' | 'qw' | 'qx' | 'qy' | 'qz' | 'zmin' | 'zmax',
  number | null
> &
  Record<'vertices' | 'faces', number[] | null> & { polygons: number[][][] | null };

type Real = Input<Numeric>;
type Box = [cx: Real, cy: Real, cz: Real, length: Real, width: Real, height: Real];

/**
 * Whether a point lies in a volume or on its surface. In a join's condition, this makes an indexed join.
 * Of two strings, whether the first holds the second.
 */
export function contains(volume: ExpressionLike<Volume>, x: Real, y: Real, z: Real): Column<boolean>;
export function contains(volume: ExpressionLike<Volume>, point: ExpressionLike<Point>): Column<boolean>;
export function contains(text: ExpressionLike<string>, part: ExpressionLike<string>): Column<boolean>;
export function contains(...args: unknown[]): Column<boolean> {
  return applied('contains', ...args);
}

/** A box about its middle, turned by a yaw (radians, from +x towards +y) or by a quaternion of any length. */
export function cuboid(
  ...args: [...Box, yaw?: Real] | [...Box, qw: Real, qx: Real, qy: Real, qz: Real]
): Column<Volume> {
  return applied('cuboid', ...args);
}

/** A closed mesh: x, y and z of each vertex, and three vertex indices, from 0, for each triangle. */
export const polyhedron = (vertices: Input<number[]>, faces: Input<number[]>): Column<Volume> =>
  applied('polyhedron', vertices, faces);

type Time = Input<Numeric>;

/**
 * A cuboid on its way from `from`, at `fromTime`, to `to`, at `toTime`. Before and after, it stands still.
 * Given to `contains` in a join's condition, with the points' `time`, this is indexed too.
 */
export const volumeAt = (
  time: Time,
  fromTime: Time,
  from: ExpressionLike<Volume>,
  toTime: Time,
  to: ExpressionLike<Volume>,
): Column<Volume> => applied('volume_at', time, fromTime, from, toTime, to);

/** A cuboid with each face moved outwards by `margin`. Null if a negative margin leaves nothing. */
export const withMargin = (volume: ExpressionLike<Volume>, margin: Real): Column<Volume> =>
  applied('with_margin', volume, margin);

export const point = (x: Real, y: Real, z: Real): Column<Point> => applied('point', x, y, z);

/** The straight distance between two points. */
export const distance = (a: ExpressionLike<Point>, b: ExpressionLike<Point>): Column<number> =>
  applied('distance', a, b);

/** The volume that two cuboids share, over that of their union. It is exact for any rotation. */
export const iou = (a: ExpressionLike<Volume>, b: ExpressionLike<Volume>): Column<number> =>
  applied('iou', a, b);

/** As `iou`, for the cuboids' outlines seen from above. */
export const iouBev = (a: ExpressionLike<Volume>, b: ExpressionLike<Volume>): Column<number> =>
  applied('iou_bev', a, b);

/** Cubic cells, 2²¹ along each axis from `origin`. */
interface Grid {
  readonly origin: readonly [x: number, y: number, z: number];
  readonly cellSize: number;
}

const gridArguments = (grid?: Grid): number[] => (grid ? [...grid.origin, grid.cellSize] : []);

/** The Morton code of the point's cell. By default, cells have a size of 1 and start at 0. */
export const mortonEncode = (x: Real, y: Real, z: Real, grid?: Grid): Column<bigint> =>
  applied('morton_encode', x, y, z, ...gridArguments(grid));

/** The centre of a Morton code's cell. */
export const mortonDecode = (code: Input<bigint>, grid?: Grid): Column<Point> =>
  applied('morton_decode', code, ...gridArguments(grid));
