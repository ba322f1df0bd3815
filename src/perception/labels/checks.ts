/** Looks for faults in annotations. Each check is a query, and gives a row for each finding. */
import { isFloat } from '../../columnar/index.js';
import { type Column, type DataFrame, functions } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import { findColumn } from '../layouts/tables.js';
import { coordinatesOf, type Poses, toCoordinates } from '../motion/index.js';
import { Clock } from '../motion/times.js';
import { type PairOptions, pair } from './pairing.js';
import { type Scene, withNames } from './scene.js';

const { coalesce, col, count, denseRank, expr, iou, lag, lead, lit, monotonicallyIncreasingId } = functions;

export const CHECKS = ['empty', 'count', 'overlap', 'speed', 'jump', 'size'] as const;
export type CheckName = (typeof CHECKS)[number];

export interface CheckOptions extends PairOptions {
  /** By default all that the data allows. */
  readonly checks?: readonly CheckName[];
  /** The column of stored counts. By default `num_interior_pts` or `num_lidar_pts`. */
  readonly stored?: string;
  /** Two volumes overlap if their IoU is above this: 0. */
  readonly maxIou?: number;
  /** In metres a second: 60. */
  readonly maxSpeed?: number;
  /** How far a box may lie from the line between its neighbours in a track, in metres: 1. */
  readonly maxJump?: number;
  /** By what share a side may differ from the frame before: 0.1. */
  readonly maxSizeChange?: number;
}

const LIMITS = { maxIou: 0, maxSpeed: 60, maxJump: 1, maxSizeChange: 0.1 };
const STORED = ['num_interior_pts', 'num_lidar_pts'];
const PLACE = ['log', 'frame', 'timestamp'];
/** Boxes that only touch come out with an IoU of a few roundings. */
const TOUCHING_IOU = 1e-9;
/** Of the hardest braking, in m/s². It explains some distance from a straight line. */
const ACCELERATION = 10;

type Limits = typeof LIMITS;
/** Rows of volumes with `_value`, `_expected` and perhaps `_other`. */
type Findings = Partial<Record<CheckName, DataFrame>>;

const finding = (rows: DataFrame, value: string, expected: Column): DataFrame =>
  rows.withColumns({ _value: value, _expected: expected });

async function recount(
  scene: Scene,
  volumes: DataFrame,
  stored: string | undefined,
  options: CheckOptions,
): Promise<Findings> {
  const paired = await pair({ ...scene, volumes: { ...scene.volumes, frame: volumes } }, ['_n'], options);
  const counts = paired.pairs().groupBy('_n').agg({ _points: count() }).cache();
  const { sweeps } = scene;
  const keys = ['log', 'frame'];
  const present =
    sweeps && keys.every((key) => volumes.columns.includes(key))
      ? volumes.join(sweeps.hint('broadcast'), keys, 'semi')
      : volumes;
  const counted: DataFrame = present.join(counts, '_n', 'left').withColumn('_points', coalesce('_points', 0));
  const empty = finding(counted.filter('_points = 0'), '_points', lit(null));
  if (stored === undefined) return { empty };
  return { empty, count: finding(counted.filter(col('_points').ne(col(stored))), '_points', col(stored)) };
}

function overlaps(cuboids: DataFrame, keys: readonly string[], { maxIou }: Limits): DataFrame {
  const placed = cuboids.withColumns({
    _x: 'volume.cx',
    _y: 'volume.cy',
    _reach: 'sqrt(pow(volume.length, 2) + pow(volume.width, 2) + pow(volume.height, 2)) / 2',
  });
  const others = placed.select(...keys, '_n', '_x', '_y', '_reach', { _other: 'id', _volume: 'volume' });
  const isNear = expr<boolean>(
    '_n < _n_right AND pow(_x - _x_right, 2) + pow(_y - _y_right, 2) <= pow(_reach + _reach_right, 2)',
  );
  const pairs: DataFrame = placed.join(others, (a, b) =>
    keys.reduce((rest, key) => a[key].eq(b[key]).and(rest), lit(true)),
  );
  const measured = pairs.filter(isNear).withColumn('_iou', iou('volume', '_volume'));
  return finding(measured.filter(col('_iou').gt(Math.max(maxIou, TOUCHING_IOU))), '_iou', lit(maxIou));
}

/** A track is the volumes of one `id` in a log. Without times, frames follow each other by name. */
function tracks(cuboids: DataFrame, isTimed: boolean, limits: Limits): Findings {
  const log = cuboids.columns.filter((name) => name === 'log');
  const clock = isTimed ? new Clock([[cuboids, 'timestamp']]) : undefined;
  const time = clock?.times[0] ?? denseRank().over({ partitionBy: log, orderBy: ['length(frame)', 'frame'] });
  const second = isTimed && !isFloat(findColumn(cuboids.relation, 'timestamp')!.type) ? 1e9 : 1;
  const track = { partitionBy: [...log, 'id'], orderBy: ['_t', '_n'] };
  const fields = ['cx', 'cy', 'cz', 'length', 'width', 'height'];
  const steps: DataFrame = cuboids
    .withColumn('_t', time)
    .filter('id IS NOT NULL AND _t IS NOT NULL')
    .withColumns(Object.fromEntries(fields.map((name) => [`_${name}`, `volume.${name}`])))
    .withColumns({
      _before: col('_t').minus(lag('_t').over(track)).div(second),
      _after: lead('_t').over(track).minus(col('_t')).div(second),
      ...Object.fromEntries(fields.map((name) => [`_last_${name}`, lag(`_${name}`).over(track)])),
      ...Object.fromEntries(
        fields.slice(0, 3).map((name) => [`_next_${name}`, lead(`_${name}`).over(track)]),
      ),
    });
  const norm = (part: (axis: string) => string): string =>
    `sqrt(${fields
      .slice(0, 3)
      .map((axis) => `pow(${part(axis)}, 2)`)
      .join(' + ')})`;
  const change = (side: string): string =>
    `abs(_${side} - _last_${side}) / nullif(greatest(_${side}, _last_${side}), 0)`;
  const measured: DataFrame = steps
    .withColumns({
      _speed: `${norm((axis) => `_${axis} - _last_${axis}`)} / nullif(_before, 0)`,
      _off: norm(
        (axis) =>
          `_${axis} - (_last_${axis} * _after + _next_${axis} * _before) / nullif(_before + _after, 0)`,
      ),
      _allowed: lit(limits.maxJump).plus(
        expr<number>('_before * _after').times(isTimed ? ACCELERATION / 2 : 0),
      ),
      _change: `greatest(${fields.slice(3).map(change).join(', ')})`,
    })
    .withColumns({
      _last_off: coalesce(lag('_off').over(track), 0),
      _next_off: coalesce(lead('_off').over(track), 0),
    });
  const above = (name: string, limit: number): DataFrame =>
    finding(measured.filter(col(name).gt(limit)), name, lit(limit));
  // A box that is out of line pulls its neighbours' lines with it, so only the worst of the three is listed.
  const jumps = measured.filter('_off > _allowed AND _off > _last_off AND _off >= _next_off');
  return {
    ...(isTimed && { speed: above('_speed', limits.maxSpeed) }),
    jump: finding(jumps, '_off', col('_allowed')),
    size: above('_change', limits.maxSizeChange),
  };
}

/** The vehicle's own motion is no object's, so tracks are followed in the world wherever poses allow. */
async function inWorld(cuboids: DataFrame, poses: Poses): Promise<DataFrame> {
  const needed = { sensor: [poses.sensorPoses, poses.poses], vehicle: [poses.poses], world: [] }[
    coordinatesOf(cuboids) ?? 'world'
  ];
  for (const table of needed) if (!(await table?.first())) return cuboids;
  return needed.length > 0 ? toCoordinates(cuboids, 'world', poses) : cuboids;
}

function limitsOf(options: CheckOptions): Limits {
  const limits = Object.entries(LIMITS).map(([name, usual]) => {
    const value = options[name as keyof Limits] ?? usual;
    if (typeof value === 'number' && value >= 0) return [name, value];
    throw new UsageError('BAD_OPTION', `${name} must be a number of at least 0, not ${String(value)}.`);
  });
  return Object.fromEntries(limits) as Limits;
}

/** `checks` are those that could be made. One that was asked for by name and cannot be is an error. */
export async function findFaults(
  scene: Scene,
  options: CheckOptions,
): Promise<{ checks: CheckName[]; findings: DataFrame }> {
  const { signal, checks: asked = CHECKS } = options;
  const limits = limitsOf(options);
  const unknown = asked.find((name) => !CHECKS.includes(name));
  if (unknown !== undefined || asked.length === 0) {
    throw new UsageError('BAD_OPTION', `The checks are ${CHECKS.join(', ')}, not ${unknown ?? 'none'}.`);
  }
  const wants = (...names: CheckName[]): boolean => names.some((name) => asked.includes(name));
  const given = scene.volumes.frame;
  const has = (name: string): boolean => findColumn(given.relation, name) !== undefined;
  const stored = options.stored ?? STORED.find(has);
  const place = PLACE.filter(has);
  const volumes: DataFrame = withNames(given)
    .withColumns({
      ...Object.fromEntries(place.map((name) => [name, col(name)])),
      _n: monotonicallyIncreasingId(),
    })
    .cache();
  const isCuboid = expr<boolean>('volume.qw IS NOT NULL AND volume.vertices IS NULL');
  const known = await volumes
    .agg({
      all: count(),
      cuboids: functions.countIf(isCuboid),
      times: count(has('timestamp') ? 'timestamp' : lit(null)),
    })
    .first({ signal });
  const { all, cuboids: cuboidCount, times } = known!;
  const cuboids = volumes.filter(isCuboid);
  if (cuboidCount < all && wants('overlap', 'speed', 'jump', 'size')) {
    given.context.engine.warn(
      `${scene.volumes.path}: ${all - cuboidCount} of ${all} volumes are no cuboids, and are checked only for their points.`,
    );
  }

  const keys = has('frame') ? place.filter((name) => name !== 'timestamp') : place;
  const hasTracks = scene.hasTracks && has('id') && (times > 0 || has('frame'));
  const found: Findings = {
    ...(wants('empty', 'count') && (await recount(scene, volumes, stored, options))),
    overlap: overlaps(cuboids, keys, limits),
    ...(hasTracks &&
      wants('speed', 'jump', 'size') &&
      tracks(await inWorld(cuboids, await scene.poses()), times > 0, limits)),
  };
  const impossible = options.checks?.find((name) => !found[name]);
  if (impossible) {
    const needs =
      { count: 'a column of stored counts', speed: 'tracks with timestamps' }[impossible as string] ??
      'tracks: an id that lasts from frame to frame';
    throw new UsageError(
      'BAD_OPTION',
      `The check ${impossible} needs ${needs}, which ${scene.volumes.path} lacks.`,
    );
  }

  const checks = CHECKS.filter((name) => asked.includes(name) && found[name]);
  const tables = checks.map((name, order): DataFrame => {
    const rows = found[name]!;
    return rows.select(...place, 'id', 'class', '_n', {
      _order: lit(order),
      check: lit(name),
      value: col('_value').cast('float64'),
      expected: col('_expected').cast('float64'),
      other: rows.columns.includes('_other') ? col('_other') : functions.when(lit(false), col('id')),
    });
  });
  const sorted = tables.reduce((union, table) => union.union(table)).orderBy('_order', '_n', 'other');
  return { checks, findings: sorted.select('check', ...place, 'id', 'class', 'value', 'expected', 'other') };
}
