/** Pairs points with volumes: by keys, in one set of coordinates, at the right time, within a margin. */
import { checkKeys } from '../../checks.js';
import {
  type ActionOptions,
  type AnyRow,
  type Column,
  type Columns,
  type DataFrame,
  functions,
  type JoinOptions,
} from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import { checkCoordinate, checkJoinKeys } from '../check-columns.js';
import {
  chooseKeys,
  keyColumns,
  type KeyPair,
  type PointInput,
  requireColumn,
  type VolumeInput,
  warnIfKeysNeverMeet,
} from '../join-keys.js';
import { type Coordinates, coordinatesOf } from './coordinates.js';
import { nearestIntervals, trackIntervals, type TrackOptions } from './intervals.js';
import { type Poses, withMovedCopies } from './poses.js';
import { Clock, type Duration } from './times.js';

const { contains, count, volumeAt, withMargin } = functions;

/** At most one of `interval`, `nearest` and `interpolate`. With none, only keys decide. */
export interface MatchOptions extends TrackOptions, Poses, Pick<JoinOptions, 'method' | 'shuffle'> {
  /** The columns that must be equal: names, or `point's=volume's`. */
  readonly on?: readonly string[];
  /** The volumes' columns for the time at which each starts to hold, and the time at which it no longer does. */
  readonly interval?: readonly [start: string, end: string];
  /** A point meets the volumes of the `timestamp` that is nearest to its time, within this tolerance. */
  readonly nearest?: Duration;
  /** A point meets each track's volume as it is at the point's time. */
  readonly interpolate?: boolean;
  /** The points' time, as a column or SQL. By default `timestamp`, to which interpolation adds any `offset_ns`. */
  readonly time?: string;
  /** Moves each face of each cuboid outwards by this much. */
  readonly margin?: number;
}

export interface VolumeJoinOptions extends MatchOptions {
  readonly type?: 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';
}

type OfPair<T> = (point: Columns<AnyRow>, volume: Columns<AnyRow>) => T;

/** For `points.join(volumes, on)`. Both frames have their own columns, unchanged, and those in `added`. */
export interface Match {
  readonly points: DataFrame;
  readonly volumes: DataFrame;
  readonly added: Readonly<Record<'points' | 'volumes', readonly string[]>>;
  readonly keys: readonly KeyPair[];
  readonly on: OfPair<Column<boolean>>;
  /** What `on` tests, in one set of coordinates: the point, and the volume at its time, with its margin. */
  readonly pointAt: OfPair<[x: Column, y: Column, z: Column]>;
  readonly volumeAt: OfPair<Column>;
  /** For a job that found no pair: warns if no keys or no times meet. */
  readonly warnIfApart: (options: ActionOptions) => Promise<void>;
}

export const isTimed = ({ interval, nearest, interpolate }: MatchOptions): boolean =>
  interval !== undefined || nearest !== undefined || interpolate === true;

export const MATCH_KEYS = [
  'on',
  'interval',
  'nearest',
  'interpolate',
  'time',
  'margin',
  'track',
  'hold',
  'maxGap',
  'poses',
  'sensorPoses',
  'method',
  'shuffle',
];

function checkOptions(options: MatchOptions): void {
  const given = (...names: (keyof MatchOptions)[]): string[] =>
    names.filter((name) => options[name] !== undefined && options[name] !== false);
  const refuse = (message: string): never => {
    throw new UsageError('BAD_OPTION', message);
  };
  const [ways, ofTracks] = [given('interval', 'nearest', 'interpolate'), given('track', 'hold', 'maxGap')];
  if (ways.length > 1) refuse(`Choose one way to match times, not ${ways.join(' and ')}.`);
  if (ways.length === 0 && options.time !== undefined) refuse('time needs interval, nearest or interpolate.');
  if (!options.interpolate && ofTracks.length > 0) refuse(`${ofTracks[0]} needs interpolate.`);
  if (options.interval && !(Array.isArray(options.interval) && options.interval.length === 2))
    refuse('interval names two columns: the start and the end.');
  if (!Number.isFinite(options.margin ?? 0)) refuse(`A margin is a finite number, not ${options.margin}.`);
}

/** Where the two sides meet. A vehicle's coordinates at two times are not the same, so times meet in the world's. */
function meetingPlace(points: DataFrame, volumes: DataFrame, options: MatchOptions): Coordinates | undefined {
  const [own, other] = [points, volumes].map(coordinatesOf);
  if (!own || !other) return undefined;
  if (!isTimed(options) || own === 'world' || other === 'world') return isTimed(options) ? 'world' : own;
  if (options.poses) return 'world';
  points.context.engine.warn(
    `Points and volumes of different times are compared in ${own} coordinates, as if the vehicle stood still. Its poses would correct that.`,
  );
  return own;
}

/** Adds `_time` to the points, and what `intervals.ts` describes to the volumes. */
function withTimes(
  points: PointInput,
  volumes: VolumeInput,
  volume: string,
  keys: readonly KeyPair[],
  options: MatchOptions,
): DataFrame[] {
  const { frame, path } = volumes;
  const names = (options.interval ?? ['timestamp']).map((name) => requireColumn(frame, name, path));
  const advice = " Name the points' time with --time or { time }.";
  const timeName = options.time ?? requireColumn(points.frame, 'timestamp', points.path, advice);
  const clock = new Clock([[points.frame, timeName], ...names.map((name) => [frame, name] as const)]);
  const [time, start, end] = clock.times;
  const timed = points.frame.withColumn('_time', time);
  if (options.interval) return [timed, frame.withColumns({ _start: start, _end: end })];
  const stamped = frame.withColumn('_timestamp', start);
  const own = keys.map(([, name]) => name);
  if (options.nearest !== undefined)
    return [timed, nearestIntervals(stamped, [...new Set(own)], clock, options.nearest)];
  const id = requireColumn(
    frame,
    options.track ?? 'id',
    path,
    ' Name the column of tracks with --track or { track }.',
  );
  const scope = new Set([...own, ...frame.columns.filter((name) => name === 'log')]);
  return [timed, trackIntervals(stamped, volume, [...scope, id], clock, options)];
}

async function warnIfTimesNeverMeet(
  points: DataFrame,
  volumes: DataFrame,
  options: ActionOptions,
): Promise<void> {
  const { min, max } = functions;
  const [[own], [other]] = await Promise.all([
    points.agg({ from: min('_time'), to: max('_time') }).collect(options),
    volumes.agg({ from: min('_start'), to: max('_end') }).collect(options),
  ]);
  if (own.from !== null && other.from !== null && own.from < other.to && own.to >= other.from) return;
  const [ofPoints, ofVolumes] = [own, other].map(({ from, to }) =>
    from === null ? 'none' : `${from} to ${to}`,
  );
  points.context.engine.warn(
    `No volume holds at any point's time, so every count is 0. The points' times are ${ofPoints}; the volumes' are ${ofVolumes}.`,
  );
}

function planMatch(points: PointInput, volumes: VolumeInput, options: MatchOptions): Match {
  checkOptions(options);
  let axes = ['x', 'y', 'z'].map((name) => requireColumn(points.frame, name, points.path));
  let volume = requireColumn(volumes.frame, 'volume', volumes.path);
  const timed = isTimed(options);
  const keys = chooseKeys(points, volumes, options.on, timed);
  const [pointKeys, volumeKeys] = keyColumns([points.frame, volumes.frame], keys);
  let [left, right]: DataFrame[] = [
    points.frame.withColumns(pointKeys),
    volumes.frame.withColumns(volumeKeys),
  ];

  const place = meetingPlace(left, right, options);
  const { poses, sensorPoses } = options;
  if (place && coordinatesOf(left) !== place)
    [left, axes] = [withMovedCopies(left, place, { poses, sensorPoses }), ['_x', '_y', '_z']];
  if (place && coordinatesOf(right) !== place)
    [right, volume] = [withMovedCopies(right, place, { poses, sensorPoses }), '_volume'];
  if (options.margin)
    [right, volume] = [right.withColumn('_volume', withMargin(volume, options.margin)), '_volume'];
  if (timed)
    [left, right] = withTimes(
      { ...points, frame: left },
      { ...volumes, frame: right },
      volume,
      keys,
      options,
    );

  const pointAt: Match['pointAt'] = (p) => [p[axes[0]], p[axes[1]], p[axes[2]]];
  // The join adds offsets faster than a projection would.
  const hasOffsets = options.interpolate && options.time === undefined && left.columns.includes('offset_ns');
  if (hasOffsets) left = left.withColumn('_offset', 'offset_ns');
  const timeOf = (p: Columns<AnyRow>): Column => (hasOffsets ? p._time.plus(p._offset) : p._time);
  const volumeOf: Match['volumeAt'] = (p, v) =>
    options.interpolate ? volumeAt(timeOf(p), v._timestamp, v[volume], v._until, v._next) : v[volume];
  const termsOf: OfPair<Column<boolean>[]> = (p, v) => [
    ...Object.keys(pointKeys).map((key) => p[key].eq(v[key])),
    ...(timed ? [timeOf(p).ge(v._start), timeOf(p).lt(v._end)] : []),
  ];
  // A question mark in this function would make every command load the parser that checks callbacks.
  const on: Match['on'] = (p, v) =>
    termsOf(p, v).reduce((all, term) => all.and(term), contains(volumeOf(p, v), ...pointAt(p, v)));
  const addedTo = (frame: DataFrame, given: DataFrame): string[] =>
    frame.columns.filter((name) => !given.columns.includes(name));
  return {
    points: left,
    volumes: right,
    added: { points: addedTo(left, points.frame), volumes: addedTo(right, volumes.frame) },
    keys,
    on,
    pointAt,
    volumeAt: volumeOf,
    async warnIfApart(action) {
      if (keys.length > 0) await warnIfKeysNeverMeet([left, right], keys, action);
      if (timed) await warnIfTimesNeverMeet(left, right, action);
    },
  };
}

/** KITTI and folders of frames have a `timestamp` that is null. */
async function checkTimes(
  points: PointInput,
  { frame, path }: VolumeInput,
  options: ActionOptions,
): Promise<void> {
  if (points.sweeps?.some(({ timestamp }) => timestamp !== null) || !frame.columns.includes('frame')) return;
  const time = requireColumn(frame, 'timestamp', path);
  const [{ all, timed }] = await frame.agg({ all: count(), timed: count(time) }).collect(options);
  if (all > 0 && timed === 0)
    throw new UsageError('NO_TIMES', `${path}: the volumes have no times to match by.`);
}

/** Checks the columns while a fault can still be traced to its file, and reads a data set's poses if they are needed. */
export async function matchVolumes(
  points: PointInput,
  volumes: VolumeInput,
  options: MatchOptions & ActionOptions = {},
): Promise<Match> {
  const { signal } = options;
  if (options.interpolate || options.nearest !== undefined) await checkTimes(points, volumes, { signal });
  const needsPoses = isTimed(options) || coordinatesOf(points.frame) !== coordinatesOf(volumes.frame);
  const poses = needsPoses ? await points.poses?.() : undefined;
  for (const axis of ['x', 'y', 'z'])
    await checkCoordinate(points, requireColumn(points.frame, axis, points.path), { signal });
  const keys = chooseKeys(points, volumes, options.on, isTimed(options));
  const values = keyColumns([points.frame, volumes.frame], keys).map((columns) => Object.values(columns));
  for (const [i, pair] of keys.entries()) {
    const operands = [points, volumes].map(({ frame, path }, side) => ({
      frame,
      path,
      name: pair[side],
      value: values[side][i],
    }));
    await checkJoinKeys(operands, { signal });
  }
  return planMatch(points, volumes, { ...poses, ...options });
}

/**
 * Joins points to the volumes that hold them, by equal frames or timestamps or as the options say:
 * `joinVolumes(points, boxes, { interpolate: true, margin: 0.1 })`. Each side keeps its own coordinates.
 */
export function joinVolumes<Point, Volume>(
  points: DataFrame<Point>,
  volumes: DataFrame<Volume>,
  options: VolumeJoinOptions = {},
): DataFrame {
  checkKeys('joinVolumes', options, ['type', ...MATCH_KEYS]);
  const { type, method, shuffle } = options;
  const match = planMatch(
    { frame: points as DataFrame, path: 'The points' },
    { frame: volumes as DataFrame, path: 'The volumes' },
    options,
  );
  const joined: DataFrame = match.points.join(match.volumes, match.on, { type, method, shuffle });
  const added = new Set([...match.added.points, ...match.added.volumes]);
  // Keys of the same name appear once, as in any join.
  const shared = match.keys.flatMap(([own, other]) =>
    own === other && joined.columns.includes(`${own}_right`) ? [own] : [],
  );
  const merged = shared.map((name) => [name, functions.coalesce(name, `${name}_right`)] as const);
  return (type === 'right' || type === 'full' ? joined.withColumns(Object.fromEntries(merged)) : joined).drop(
    ...joined.columns.filter((name) => added.has(name)),
    ...shared.map((name) => `${name}_right`),
  );
}
