/** Fewer points: one a voxel, or all but the isolated ones. */
import { checkChoice, checkKeys, checkWhole } from '../checks.js';
import { FLOAT64, isFloat } from '../columnar/index.js';
import {
  call,
  cast,
  DataFrame,
  define,
  type Expr,
  functions,
  literal,
  newColumn,
  project,
  sortKey,
} from '../dataframe/index.js';
import { aggregate, aggregateCall } from '../dataframe/stages.js';
import { UsageError } from '../errors.js';
import { axesOf, checkFrame, checkLength, warnOfDegrees } from './arguments.js';
import { added, MOST_NEIGHBOURS, searched } from './neighbours/index.js';

export interface ThinOptions {
  /** The side of a voxel. Voxels count from the coordinates' origin. */
  readonly size: number;
  /** Whether the voxel's first point stays where it is (the default), or moves to the mean of the voxel's points. */
  readonly keep?: 'first' | 'centroid';
}

export interface OutlierOptions {
  /** How many other points the mean distance is taken over. The default is 8. */
  readonly k?: number;
  /** The limit, in standard deviations above the mean of all points' mean distances. The default is 2. */
  readonly deviations?: number;
  /** A fixed limit instead. */
  readonly maxDistance?: number;
}

const double = (value: number): Expr => literal(FLOAT64, value);

/** Null for a null, and false for NaN, which is above every number. */
export const isFiniteValue = (value: Expr): Expr =>
  call('<', [call('abs', [cast(value, FLOAT64)]), double(Infinity)]);

/** `floor(axis / size)` as a float, which unlike an integer holds any outlier. */
export function gridIndex(axis: Expr, size: number): Expr {
  const steps = call('/', [cast(axis, FLOAT64), double(size)]);
  const nearest = call('rint', [steps]);
  return call('-', [nearest, cast(call('>', [nearest, steps]), FLOAT64)]);
}

/** The mean, which rounding must not take out of its points' range, and so perhaps out of their voxel. */
function centreOf(axis: Expr): Expr {
  const [mean, least, greatest] = ['avg', 'min', 'max'].map((name) =>
    aggregateCall(name, [cast(axis, FLOAT64)], {}),
  );
  const centre = call('least', [call('greatest', [mean, least]), greatest]);
  return isFloat(axis.type) ? cast(centre, axis.type) : centre;
}

/** One point for each voxel that has any, in the order of the frame. Points without a position are dropped. */
export function thin<Row>(points: DataFrame<Row>, options: ThinOptions): DataFrame<Row> {
  checkFrame(points);
  checkKeys('thin', options ?? {}, ['size', 'keep']);
  return thinApart(points, options ?? {}, undefined);
}

/** As `thin`, for each value of the column `by` on its own. */
export function thinApart<Row>(
  points: DataFrame<Row>,
  { size, keep = 'first' }: ThinOptions,
  by: string | undefined,
): DataFrame<Row> {
  checkLength('size', size);
  checkChoice('keep', keep, ['first', 'centroid']);
  warnOfDegrees(points);
  const { plan, columns } = points.relation;
  const axes = axesOf(columns);
  const order = define('order', call('monotonically_increasing_id', []));
  const predicate = axes.map(isFiniteValue).reduce((a, b) => call('and', [a, b]));
  const numbered = project({ kind: 'filter', input: plan, predicate }, [
    ...columns.map((column) => ({ column, value: column })),
    order,
  ]);
  const voxels = aggregate(
    numbered,
    [...axes.map((axis) => gridIndex(axis, size)), ...columns.filter(({ name }) => name === by)],
    [
      aggregateCall('min', [order.column], {}),
      ...columns.map((column) =>
        keep === 'centroid' && axes.includes(column)
          ? centreOf(column)
          : aggregateCall('first', [column], {}),
      ),
    ],
  );
  const [first, ...values] = voxels.values;
  const kept = values.map((value, i) => ({ column: newColumn({ ...columns[i], type: value.type }), value }));
  return new DataFrame(points.context, {
    plan: project({ kind: 'sort', input: voxels.plan, keys: [sortKey(first)] }, kept),
    columns: kept.map(({ column }) => column),
    hidden: [],
  });
}

/** Keeps points that are all equally spaced, whose mean may round to just below each of them. */
const ROUNDING_SLACK = 1 + 1e-12;

/**
 * The points whose mean distance to their k nearest others is within a limit, in a spatial order. Points
 * without a position are dropped.
 */
export function removeOutliers<Row>(points: DataFrame<Row>, options: OutlierOptions = {}): DataFrame<Row> {
  checkFrame(points);
  checkKeys('removeOutliers', options, ['k', 'deviations', 'maxDistance']);
  const { k = 8, deviations = 2, maxDistance } = options;
  checkWhole('k', k, 1, MOST_NEIGHBOURS - 1);
  checkLength('deviations', deviations, true);
  if (maxDistance !== undefined) checkLength('maxDistance', maxDistance, true);
  if (maxDistance !== undefined && options.deviations !== undefined) {
    throw new UsageError('BAD_OPTION', 'Give deviations or maxDistance, not both.');
  }
  const scored: DataFrame = searched(points, { points: points.relation, reach: { k: k + 1 } }, [
    added('_mean_distance', FLOAT64, 'meanDistance'),
  ]);
  const placed = scored.filter((p) => p._mean_distance.lt(Infinity));
  if (maxDistance !== undefined) {
    return placed.filter((p) => p._mean_distance.le(maxDistance)).drop('_mean_distance') as DataFrame<Row>;
  }
  const limit = placed.agg((p) => ({
    _limit: functions
      .avg(p._mean_distance)
      .plus(functions.stddevPop(p._mean_distance).times(deviations))
      .times(ROUNDING_SLACK),
  }));
  const kept = placed.crossJoin(limit.hint('broadcast')).filter('_mean_distance <= _limit');
  return kept.drop('_mean_distance', '_limit') as DataFrame<Row>;
}
