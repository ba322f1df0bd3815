/** Which columns of points and volumes must be equal, and what to say when they never are. */
import { type Column, type DataFrame, functions } from '../dataframe/index.js';
import { QueryError } from '../errors.js';
import { findColumn } from './layouts/tables.js';
import type { Points } from './points.js';
import type { Volumes } from './volumes.js';

/** What a join needs of its sides. Bare frames have only the first two. */
export type PointInput = Pick<Points, 'frame' | 'path' | 'sweeps' | 'poses'>;
export type VolumeInput = Pick<Volumes, 'frame' | 'path'> & Partial<Pick<Volumes, 'isDataSet'>>;

/** A column of the points, and one of the volumes. */
export type KeyPair = readonly [point: string, volume: string];

/** The name under which the frame has the column, whatever its letter case. */
export function requireColumn(frame: DataFrame, name: string, path: string, advice = ''): string {
  const column = findColumn(frame.relation, name);
  if (column) return column.name;
  const others = frame.columns.length > 0 ? `only ${frame.columns.join(', ')}` : 'nor any other';
  const message = `${path}: there is no column ${name}, ${others}.${advice}`;
  throw new QueryError('UNKNOWN_COLUMN', message, { path, column: name });
}

/**
 * Each of `asked` is a name, or `point's=volume's`. By default a data set's frames, or else logs and timestamps; and
 * only logs where times are matched in another way.
 */
export function chooseKeys(
  points: PointInput,
  volumes: VolumeInput,
  asked: readonly string[] | undefined,
  isTimed = false,
): KeyPair[] {
  const advice = asked ? '' : ' The volumes have timestamps: name the columns to match with --on.';
  return (asked ?? defaultKeys(points, volumes, isTimed)).map((key) => {
    const [point, volume = point] = key.split('=').map((name) => name.trim());
    return [
      requireColumn(points.frame, point, points.path, advice),
      requireColumn(volumes.frame, volume, volumes.path),
    ];
  });
}

function defaultKeys(
  points: PointInput,
  { frame, path, isDataSet = true }: VolumeInput,
  isTimed: boolean,
): string[] {
  const isShared = (name: string): boolean =>
    [points.frame, frame].every(({ relation }) => findColumn(relation, name));
  const hasLogs = isShared('log') && (points.sweeps ?? []).every(({ log }) => log !== null);
  if (isTimed) return hasLogs ? ['log'] : [];
  if (isDataSet && hasLogs && isShared('frame')) return ['log', 'frame'];
  // Annotations of Argoverse 2 that are named alone may have been copied out of their log's folder.
  const log = hasLogs && !findColumn(frame.relation, 'timestamp_ns') ? ['log'] : [];
  if (findColumn(frame.relation, 'timestamp')) return [...log, 'timestamp'];
  const timeLike = frame.columns.find((name) => /time|^(ts?|frame|sweep)(_|$)/i.test(name));
  if (timeLike !== undefined) {
    frame.context.engine.warn(
      `${path} has no column timestamp, so each volume holds at all times. To match by ${timeLike}, use --on.`,
    );
  }
  return log;
}

/** The keys as columns `_key0`, `_key1`, … that can be compared. A timestamp meets a number as nanoseconds. */
export function keyColumns(frames: readonly DataFrame[], keys: readonly KeyPair[]): Record<string, Column>[] {
  return frames.map((frame, side) => {
    const columns = keys.map((pair, i): [string, Column] => {
      const [own, other] = [side, 1 - side].map((k) => findColumn(frames[k].relation, pair[k])!.type.kind);
      const column = functions.col(pair[side]);
      return [
        `_key${i}`,
        own === 'timestamp' && /int|float/.test(other) ? functions.unixNanos(column) : column,
      ];
    });
    return Object.fromEntries(columns);
  });
}

/** For a job that found no pair: warns if that is because no keys are equal. `sides` have the key columns. */
export async function warnIfKeysNeverMeet(
  sides: readonly DataFrame[],
  keys: readonly KeyPair[],
  options: { signal?: AbortSignal },
): Promise<void> {
  const names = keys.map((_, i) => `_key${i}`);
  if (
    await sides[0]
      .select(...names)
      .join(sides[1].select(...names), names, 'semi')
      .first(options)
  )
    return;
  const [ofPoints, ofVolumes] = await Promise.all(
    sides.map(async (frame, side) => {
      const ends = names.flatMap((name): [string, Column][] => [
        [`least_${name}`, functions.min(name).cast('string')],
        [`most_${name}`, functions.max(name).cast('string')],
      ]);
      const [row] = await frame.agg(Object.fromEntries(ends)).collect(options);
      const ranges = names.map(
        (name, i) => `${keys[i][side]} from ${row[`least_${name}`]} to ${row[`most_${name}`]}`,
      );
      return ranges.join(' and ');
    }),
  );
  sides[0].context.engine.warn(
    `No point's ${keys.map(([name]) => name).join(' and ')} meets any volume's, so every count is 0. ` +
      `The points have ${ofPoints}; the volumes have ${ofVolumes}. The units probably differ.`,
  );
}
