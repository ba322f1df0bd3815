/** Points as the classifier sees them: their units, their noise, and what they are like. */
import { type Column, DataFrame, functions } from '../dataframe/index.js';
import { QueryError, UsageError } from '../errors.js';
import { columnNamed, featureColumn } from '../ml/parts.js';
import { metresPerUnit, noiseOf, type Unit } from '../pointcloud/index.js';
import type { AttributeRange, CloudOptions, Profile } from './contract.js';

const { avg, col, count, expr, floor, max, min, percentile, stddev, when } = functions;

export interface Cloud {
  readonly points: DataFrame;
  readonly unit: Unit | undefined;
  /** In a unit of x, y and z. */
  readonly metres: readonly number[];
  readonly isNoise: Column<boolean>;
  /** Not noise, and with three finite coordinates. Never null. */
  readonly isUsable: Column<boolean>;
  readonly job: { readonly signal?: AbortSignal };
}

/** In metres. Smaller ones serve a scene that has too few of these. */
const DENSITY_CELL = 10;
/** Of fewer, over three quarters may lie on the scene's edge, and be partly empty. */
const LEAST_CELLS = 25;
const LEAST_POINTS_TO_DIVIDE = 100;
/** A classifier warns past these: a factor of density, a share of values out of range, deviations of the mean. */
const DENSITY_FACTOR = 2;
const OUTSIDE_SHARE = 0.01;
const MEAN_SHIFT = 2;

export function checkAttributes(
  points: DataFrame,
  attributes: readonly string[],
  whose = 'the points',
): void {
  const missing = attributes.filter((name) => !points.columns.includes(name));
  if (missing.length === 0) return;
  throw new QueryError(
    'MISSING_ATTRIBUTE',
    `The model needs ${missing.join(' and ')}, which ${whose} lack. To train one that does not, name the attributes that they have with --attributes.`,
  );
}

export function cloudOf(
  points: DataFrame,
  attributes: readonly string[],
  noise: readonly number[],
  { unit, signal }: CloudOptions,
): Cloud {
  if (!(points instanceof DataFrame))
    throw new UsageError('NOT_A_DATAFRAME', 'The points must be a DataFrame. Await a promise first.');
  for (const axis of 'xyz') columnNamed(points.relation, axis);
  checkAttributes(points, attributes);
  for (const name of attributes) featureColumn(points.relation, name);
  const isNoise = expr<boolean>(noiseOf(points, noise) ?? 'false');
  const isPlaced = expr<boolean>('coalesce(abs(double(x)) + abs(double(y)) + abs(double(z)) < 1e300, false)');
  const isUsable = isPlaced.and(isNoise.not());
  return { points, unit, metres: metresPerUnit(points, unit), isNoise, isUsable, job: { signal } };
}

/** The number along x or y of a point's cell, on a grid from the origin. */
export const cellAlong = ({ metres }: Cloud, axis: 0 | 1, size: number): Column<number> =>
  floor<number>(
    col('xy'[axis])
      .cast('float64')
      .times(metres[axis] / size),
  );

/** The upper quartile of the cells that hold points, so that neither gaps nor edges count. Undefined for no points. */
export async function densityOf(cloud: Cloud, size = DENSITY_CELL): Promise<number | undefined> {
  const cells = cloud.points
    .filter(cloud.isUsable)
    .groupBy({ i: cellAlong(cloud, 0, size), j: cellAlong(cloud, 1, size) });
  const [found] = await cells
    .agg({ n: count() })
    .agg({ cells: count(), points: percentile('n', 0.75), most: max<number>('n') })
    .collect(cloud.job);
  if (found.cells === 0) return undefined;
  const isCoarse = found.cells < LEAST_CELLS && found.most >= LEAST_POINTS_TO_DIVIDE && size > 0.1;
  return isCoarse ? densityOf(cloud, size / 2) : found.points / size ** 2;
}

type Measured = AttributeRange & { readonly outside: number };

/** Of each attribute that has finite values. `z` is in metres. `outside` is the share that lies outside `known`. */
export async function rangesOf(
  { points, metres, isUsable, job }: Cloud,
  names: readonly string[],
  known: readonly AttributeRange[] = [],
): Promise<Measured[]> {
  if (names.length === 0) return [];
  const results = names.flatMap((name, i) => {
    const all = col(name)
      .cast('float64')
      .times(name === 'z' ? metres[2] : 1);
    const value = when(functions.abs(all).lt(1e150), all);
    const outside = avg(
      value
        .between(known[i]?.min ?? 0, known[i]?.max ?? 0)
        .not()
        .cast('int32'),
    );
    const figures = { min: min(value), max: max(value), mean: avg(value), deviation: stddev(value), outside };
    return Object.entries(figures).map(([figure, column]) => column.alias(`${figure} ${i}`));
  });
  const [row] = await points
    .filter(isUsable)
    .agg(...results)
    .collect(job);
  return names.flatMap((name, i) => {
    const of = (figure: string): number => (row[`${figure} ${i}`] as number | null) || 0;
    if (row[`min ${i}`] === null) return [];
    return {
      name,
      min: of('min'),
      max: of('max'),
      mean: of('mean'),
      deviation: of('deviation'),
      outside: of('outside'),
    };
  });
}

const shown = (value: number): string => String(Number(value.toPrecision(4)));

/** Warns where the points are unlike those that a classifier learnt from. */
export async function compareWithTraining(cloud: Cloud, trained: Profile): Promise<void> {
  const warn = (message: string): void =>
    cloud.points.context.engine.warn(`${message} The labels may be poor.`);
  const names = trained.ranges.map(({ name }) => name);
  const [density, ranges] = await Promise.all([densityOf(cloud), rangesOf(cloud, names, trained.ranges)]);
  if (density === undefined) return;
  if (density > trained.density * DENSITY_FACTOR || density < trained.density / DENSITY_FACTOR)
    warn(
      `The density is ${shown(density)} points per m², and the model learnt from ${shown(trained.density)}.`,
    );
  for (const { name, min, max, mean, deviation } of trained.ranges) {
    const found = ranges.find((range) => range.name === name);
    if (!found) {
      warn(`The model needs ${name}, and no point has a value for it.`);
    } else if (found.outside > OUTSIDE_SHARE) {
      const share = `${Math.round(100 * found.outside)}% of the points`;
      warn(
        `${share} have ${name} outside the range that the model learnt from, ${shown(min)} to ${shown(max)}.`,
      );
    } else if (Math.abs(found.mean - mean) > MEAN_SHIFT * deviation) {
      const range = `${shown(found.min)} to ${shown(found.max)}, with a mean of ${shown(found.mean)}`;
      warn(`The points have ${name} from ${range}, and the model learnt from a mean of ${shown(mean)}.`);
    }
  }
}
