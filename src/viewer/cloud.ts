/** The points that are on show at one time: a survey's levels, or one sweep of a drive. */
import type { Batch, Schema } from '../columnar/index.js';
import type { ColumnRef, DataFrame } from '../dataframe/index.js';
import { type Box, NODE, type Outline, type Selection } from './protocol.js';

export const AXES = ['x', 'y', 'z'] as const;

/** Numbers a cloud's points in the order of its nodes, so that what a job computes finds its way back to them. */
export const POINT = '_viewer_point';

export interface Cloud {
  readonly outline: Outline;
  readonly tree: Float64Array;
  /** All of them, with the column `POINT`. */
  readonly points: DataFrame;
  read(node: number, columns: readonly string[]): Promise<Batch>;
}

export const fieldsOf = ({ relation }: DataFrame): Schema =>
  relation.columns.map(({ name, type, metadata }) => ({ name, type, metadata }));

export const withPositions = (points: DataFrame): DataFrame =>
  points.filter(AXES.map((axis) => `${axis} - ${axis} = 0`).join(' AND '));

export function inBox(points: DataFrame, box: Box | null): DataFrame {
  if (!box) return points;
  return AXES.reduce((inside, axis, i) => inside.filter((p) => p[axis].between(box[i], box[3 + i])), points);
}

/** The filter is a scalar expression, which can name no table and no path. */
export const filtered = (points: DataFrame, filter: string): DataFrame =>
  filter.trim() === '' ? points : points.filter(filter);

export const selected = (points: DataFrame, { box, filter }: Selection): DataFrame =>
  filtered(inBox(points, box), filter);

/** The finite values at these shares of the way from the least to the greatest, or 0 if there are none. */
export function quantiles(values: Float64Array, shares: readonly number[]): number[] {
  const step = Math.ceil(values.length / 20_000);
  const sorted = values.filter((value, i) => i % step === 0 && Number.isFinite(value)).sort();
  return shares.map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
}

/** Where the points are, but for a share of them at each end of each axis. */
export function coreBounds(axes: readonly Float64Array[], share = 0.002): Box {
  const [x, y, z] = axes.map((values) => quantiles(values, [share, 1 - share]));
  return [x[0], y[0], z[0], x[1], y[1], z[1]];
}

/** Takes each leaf for a surface across its two longest sides, and gives the median. */
export function spacingOf(tree: Float64Array): number {
  const spacings: number[] = [];
  for (let at = 0; at < tree.length; at += NODE.fields) {
    if (tree[at + NODE.children] > 0) continue;
    const sides = AXES.map((_, axis) => tree[at + NODE.bounds + 3 + axis] - tree[at + NODE.bounds + axis]);
    const [, middle, longest] = sides.sort((a, b) => a - b);
    // The leaf's ancestors hold a point for each of their voxels.
    const above = at === 0 ? 0 : 1 / (3 * tree[at + NODE.voxel] ** 2);
    spacings.push(1 / Math.sqrt(tree[at + NODE.rows] / (middle * longest) + above));
  }
  return quantiles(Float64Array.from(spacings), [0.5])[0];
}

/** Also a column that appears only when it is named. */
export const columnOf = ({ relation }: DataFrame, name: string): ColumnRef | undefined =>
  [...relation.columns, ...relation.hidden].find((column) => column.name === name);
