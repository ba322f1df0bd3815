/** Moves points and volumes between the sensor's, the vehicle's and the world's coordinates. */
import { type Column, type DataFrame, functions } from '../../dataframe/index.js';
import { QueryError } from '../../errors.js';
import {
  checkCoordinates,
  COORDINATES,
  type Coordinates,
  coordinatesOf,
  inCoordinates,
} from './coordinates.js';
import { naming, required, withoutKeyCopies } from './frames.js';
import { Clock, type Duration } from './times.js';

const { callFunction, coalesce, col, expr, first, lead, lit, volumeAt, when } = functions;

/** Each table has `tx, ty, tz, qw, qx, qy, qz`, and any of `log`, `frame` and `timestamp`. */
export interface Poses {
  /** From the vehicle to the world. */
  readonly poses?: DataFrame;
  /** From the sensor to the vehicle. */
  readonly sensorPoses?: DataFrame;
}

export interface PoseOptions extends Poses {
  /** Each row's own time, as a column or SQL. The vehicle's poses are interpolated to it. */
  readonly time?: string;
  /** Poses that are farther apart are not interpolated. */
  readonly maxGap?: Duration;
}

const POSE_FIELDS = ['tx', 'ty', 'tz', 'qw', 'qx', 'qy', 'qz'];

/** By the coordinates that they lead from. */
const STEPS = [
  { option: 'sensorPoses', noun: 'pose of the sensor' },
  { option: 'poses', noun: 'pose of the vehicle' },
] as const;

const shared = (names: readonly string[], ...frames: DataFrame[]): string[] =>
  names.filter((name) => frames.every(({ columns }) => columns.includes(name)));

/** The keys and `_pose`, once for each key. */
function posesBy(poses: DataFrame, keys: readonly string[], noun: string): DataFrame {
  const distinct = poses
    .select(...keys, ...POSE_FIELDS)
    .filter(keys.reduce((all, key) => all.and(col(key).isNotNull()), lit(true)))
    .distinct();
  const pose = callFunction('stored_pose', ...POSE_FIELDS, lit(`The ${noun}`), ...naming(keys));
  const sole = when(col('_count').eq(1), col('_pose'));
  const message = [lit(`There is more than one ${noun}`), ...naming(keys), lit(', and they differ.')];
  const counted: DataFrame = distinct.groupBy(...keys).agg({ _pose: first(pose), _count: functions.count() });
  return counted.select(...keys, { _pose: required(sole, 'BAD_POSE', message) });
}

const missing = (pose: Column, noun: string, keys: readonly string[], advice = ''): Column =>
  required(pose, 'MISSING_POSE', [lit(`There is no ${noun}`), ...naming(keys), lit(`.${advice}`)]);

/** The rows with `_pose`, that of equal keys. */
function withPoseByKeys(rows: DataFrame, poses: DataFrame, keys: string[], noun: string): DataFrame {
  const joined: DataFrame = rows.join(posesBy(poses, keys, noun).hint('broadcast'), keys, 'left');
  return joined.withColumn('_pose', missing(col('_pose'), noun, keys));
}

/** The rows with `_pose`, interpolated between the two around their time. */
function withPoseByTime(rows: DataFrame, poses: DataFrame, noun: string, options: PoseOptions): DataFrame {
  const keys = shared(['log'], rows, poses);
  const clock = new Clock([
    [rows, options.time ?? 'timestamp'],
    [poses, 'timestamp'],
  ]);
  const track = { partitionBy: keys, orderBy: '_timestamp' };
  const spans = posesBy(
    poses.withColumn('_timestamp', clock.times[1]),
    [...keys, '_timestamp'],
    noun,
  ).withColumns({
    _next: coalesce(lead('_pose').over(track), '_pose'),
    _until: coalesce(lead('_timestamp').over(track), '_timestamp'),
  });
  const joined: DataFrame = rows
    .withColumn('_time', clock.times[0])
    .joinAsOf(spans.hint('broadcast'), { on: ['_time', '_timestamp'], by: keys });
  let isCovered = expr<boolean>('_time < _until');
  if (options.maxGap !== undefined)
    isCovered = isCovered.and(expr('_until - _timestamp').le(clock.duration(options.maxGap, 'maxGap')));
  const time = when(isCovered.or(expr('_time = _timestamp')), col('_time'));
  const pose = volumeAt(time, '_timestamp', '_pose', '_until', '_next');
  const advice = ` One is needed at that time, or on each side of it${options.maxGap === undefined ? '' : ' within maxGap'}.`;
  return joined.withColumn('_pose', missing(pose, noun, [...keys, '_time'], advice));
}

function withPose(rows: DataFrame, step: number, options: PoseOptions): DataFrame {
  const { option, noun } = STEPS[step];
  const poses = options[option];
  if (!poses) {
    const between = `${COORDINATES[step]} and ${COORDINATES[step + 1]}`;
    throw new QueryError('MISSING_POSE', `Moving between ${between} coordinates needs ${option}.`);
  }
  const keys = shared(['log', 'frame'], rows, poses);
  // A sensor is fixed to its vehicle.
  const byTime =
    option === 'poses' &&
    (options.time !== undefined ||
      (!keys.includes('frame') && shared(['timestamp'], rows, poses).length > 0));
  return byTime ? withPoseByTime(rows, poses, noun, options) : withPoseByKeys(rows, poses, keys, noun);
}

const field = (name: string): string => `volume.${name}`;

/** The columns that repeat a cuboid's place, in our layouts and in Argoverse 2's. */
const CUBOID_COLUMNS: Readonly<Record<string, string>> = {
  ...Object.fromEntries(['cx', 'cy', 'cz', 'qw', 'qx', 'qy', 'qz'].map((name) => [name, field(name)])),
  tx_m: field('cx'),
  ty_m: field('cy'),
  tz_m: field('cz'),
  yaw: 'atan2(2 * (q.qw * q.qz + q.qx * q.qy), 1 - 2 * (q.qy * q.qy + q.qz * q.qz))'.replaceAll(
    'q.',
    'volume.',
  ),
};

const AXES = ['x', 'y', 'z'];

/** Moves `_x`, `_y` and `_z`, or `_volume`, which start as the frame's own. */
function movedByPose(rows: DataFrame, inverse: boolean, isFirst: boolean): DataFrame {
  const source = (name: string): string => (isFirst ? name : `_${name}`);
  if (rows.columns.includes('x')) {
    rows = rows
      .withColumn('_point', callFunction('move_point', '_pose', inverse, ...AXES.map(source)))
      .withColumns({ _x: '_point.x', _y: '_point.y', _z: '_point.z' });
  }
  if (!rows.columns.includes('volume')) return rows;
  return rows.withColumn('_volume', callFunction('move_volume', '_pose', inverse, source('volume')));
}

/** The frame, which is in other coordinates, with its points as `_x`, `_y` and `_z`, or its volumes as `_volume`. */
export function withMovedCopies(frame: DataFrame, coordinates: Coordinates, options: PoseOptions): DataFrame {
  const [from, to] = [coordinatesOf(frame)!, coordinates].map((name) => COORDINATES.indexOf(name));
  const inverse = to < from;
  const kept = new Set([...frame.columns, '_x', '_y', '_z', '_volume']);
  let rows = frame;
  for (let at = from; at !== to; at += inverse ? -1 : 1) {
    rows = movedByPose(withPose(rows, inverse ? at - 1 : at, options), inverse, at === from);
    rows = withoutKeyCopies(rows.select(...rows.columns.filter((name) => kept.has(name))), frame);
  }
  return rows;
}

/**
 * The frame with its points (`x`, `y`, `z`) or volumes in other coordinates: `toCoordinates(points, 'world',
 * { poses })`. A row takes the pose of its `log` and `frame`, or else of its time. A missing pose is an error.
 */
export function toCoordinates<Row>(
  frame: DataFrame<Row>,
  coordinates: Coordinates,
  options: PoseOptions,
): DataFrame<Row> {
  const own = coordinatesOf(frame);
  if (!own) {
    const message =
      "The frame does not say which coordinates it is in. State them: inCoordinates(frame, 'vehicle').";
    throw new QueryError('UNKNOWN_COORDINATES', message);
  }
  if (own === checkCoordinates(coordinates)) return frame;
  let rows = withMovedCopies(frame as DataFrame, coordinates, options);
  const replace = (names: readonly string[], value: (name: string) => string): DataFrame =>
    rows.withColumns(Object.fromEntries(names.map((name) => [name, value(name)])));
  rows = replace(
    [...AXES, 'volume'].filter((name) => rows.columns.includes(`_${name}`)),
    (name) => `_${name}`,
  );
  if (rows.columns.includes('_volume')) {
    const repeated = frame.columns.filter((name) => Object.hasOwn(CUBOID_COLUMNS, name.toLowerCase()));
    rows = replace(repeated, (name) => CUBOID_COLUMNS[name.toLowerCase()]);
  }
  return inCoordinates(rows.select(...(frame.columns as string[])), coordinates) as DataFrame<Row>;
}
