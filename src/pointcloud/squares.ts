/** Cutting a cloud into square tiles, a file each. */
import { FLOAT64, type Value } from '../columnar/index.js';
import {
  call,
  DataFrame,
  define,
  type FrameWriteOptions,
  literal,
  passThrough,
  project,
  type WriteResult,
} from '../dataframe/index.js';
import { axesOf, checkLength } from './arguments.js';
import { gridIndex, isFiniteValue } from './thinning.js';

/** Up to so many tiles from the origin, 15 digits tell their corners apart, and hide the rounding of 3 × 0.1. */
const MOST_ROUNDED_TILES = 1e12;

/** Each file is named after its tile's least x and y. Points that lack either go into `unplaced`. */
export function writeSquares(
  points: DataFrame,
  folder: string,
  size: number,
  options: FrameWriteOptions,
): Promise<WriteResult> {
  checkLength('The size of a tile', size);
  const { plan, columns } = points.relation;
  const axes = axesOf(columns).slice(0, 2);
  const isPlaced = call('and', axes.map(isFiniteValue));
  const corners = axes.map((axis) => {
    const corner = call('*', [gridIndex(axis, size), literal(FLOAT64, size)]);
    return define(`${axis.name} of the tile`, call('if', [isPlaced, corner, literal(FLOAT64, NaN)]));
  });
  const hidden = corners.map(({ column }) => column);
  const keyed = { plan: project(plan, [...columns.map(passThrough), ...corners]), columns, hidden };
  const rounded = (corner: number): number =>
    Math.abs(corner / size) < MOST_ROUNDED_TILES ? Number(corner.toPrecision(15)) : corner;
  const stemOf = (key: readonly Value[]): string =>
    Number.isNaN(key[0]) ? 'unplaced' : (key as number[]).map(rounded).join('_');
  const partitionBy = hidden.map(({ name }) => name);
  return new DataFrame(points.context, keyed).write(folder, { ...options, partitionBy, stemOf });
}
