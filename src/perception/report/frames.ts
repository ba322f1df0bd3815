/** From the errors of each frame to their course over time, the logs, and the worst frames. */
import type { Row } from '../../columnar/index.js';
import { type Column, type DataFrame, functions } from '../../dataframe/index.js';
import { ratio } from '../../metrics/index.js';
import type { Counts, FrameErrors, FrameFigures, Period, Rates } from './contract.js';
import { withoutQuery } from './names.js';

const { col, lit, when } = functions;

const MOST_PERIODS = 160;
const WORST_FRAMES = 6;
/** Neighbouring frames show the same fault, so the worst are at least this share of their log apart. */
const LEAST_GAP = 1 / 20;

function ratesOf(frames: readonly Counts[]): Rates {
  const [tp, fp, fn] = (['tp', 'fp', 'fn'] as const).map((name) =>
    frames.reduce((sum, frame) => sum + frame[name], 0),
  );
  return { tp, fp, fn, precision: ratio(tp, tp + fp), recall: ratio(tp, tp + fn) };
}

/** The rows of each key, in the order in which the keys first occur. */
export function grouped<T, Key>(rows: readonly T[], keyOf: (row: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const row of rows) if (!groups.get(keyOf(row))?.push(row)) groups.set(keyOf(row), [row]);
  return groups;
}

function periodsOf(frames: readonly FrameErrors[], isOneLog: boolean): Period[] {
  const size = Math.ceil(frames.length / MOST_PERIODS);
  const times = frames.map(({ keys }) => keys.timestamp);
  // Only times since an epoch are surely nanoseconds: small whole numbers may count frames.
  const hasTimes = isOneLog && times.every((time) => typeof time === 'bigint' && time > 10n ** 17n);
  return Array.from({ length: size && Math.ceil(frames.length / size) }, (_, i) => {
    const own = frames.slice(i * size, (i + 1) * size);
    const seconds = hasTimes ? Number((times[i * size] as bigint) - (times[0] as bigint)) / 1e9 : null;
    return { first: own[0].keys, frames: own.length, seconds, ...ratesOf(own) };
  });
}

function worstOf(logs: readonly (readonly FrameErrors[])[]): FrameErrors[] {
  const ranked = logs
    .flatMap((log) => log.map((frame, at) => ({ frame, log, at })))
    .filter(({ frame }) => frame.errors > 0)
    .sort((a, b) => b.frame.errors - a.frame.errors);
  const worst: typeof ranked = [];
  for (const one of ranked) {
    // Frames without times are not known to follow each other.
    const gap = (one.frame.keys.timestamp ?? null) === null ? 0 : one.log.length * LEAST_GAP;
    if (worst.some(({ log, at }) => log === one.log && Math.abs(at - one.at) < gap)) continue;
    if (worst.push(one) === WORST_FRAMES) break;
  }
  return worst.map(({ frame }) => frame);
}

/** `frames` are in the order of their logs and times. */
export function frameFigures(frames: readonly FrameErrors[]): FrameFigures {
  const logs = grouped(frames, ({ keys }) => keys.log ?? null);
  const f1 = ({ tp, fp, fn }: Counts): number => ratio(2 * tp, 2 * tp + fp + fn) ?? 1;
  return {
    overTime: periodsOf(frames, logs.size === 1),
    byLog: [...logs]
      .flatMap(([log, own]) =>
        log === null ? [] : { log: `${log as string}`, frames: own.length, ...ratesOf(own) },
      )
      .sort((a, b) => f1(a) - f1(b)),
    worstFrames: worstOf([...logs.values()]).map((frame) => ({ ...frame, position: frames.indexOf(frame) })),
  };
}

/** The frames' files, without the folders that all share. */
export function withShortPaths(frames: readonly FrameErrors[]): readonly FrameErrors[] {
  if (frames.length === 0 || !frames.every(({ keys }) => typeof keys._file === 'string')) return frames;
  const paths = frames.map(({ keys }) => withoutQuery(keys._file as string).split('/'));
  const start = paths[0].findIndex((name, i) =>
    paths.some((path) => i === path.length - 1 || path[i] !== name),
  );
  return frames.map((frame, i) => ({
    ...frame,
    keys: { ...frame.keys, _file: paths[i].slice(start).join('/') },
  }));
}

/** The rows of some frames, with the position of their frame as `_rank`. A scan skips the other frames. */
export function rowsOfFrames(rows: DataFrame, frames: readonly Row[]): DataFrame {
  const picked = Object.keys(frames[0]).reduce((rest, name) => {
    const values = frames.map((keys) => keys[name]);
    return values.includes(null) ? rest : rest.filter(col(name).isIn(...(values as never[])));
  }, rows);
  const isFrame = (keys: Row): Column<boolean> =>
    Object.entries(keys).reduce<Column<boolean>>(
      (all, [name, value]) => all.and(value === null ? col(name).isNull() : col(name).eq(value as never)),
      lit(true),
    );
  const rank = frames.reduceRight<Column>((rest, keys, i) => when(isFrame(keys), i).otherwise(rest), lit(-1));
  return picked.withColumn('_rank', rank).filter('_rank >= 0');
}
