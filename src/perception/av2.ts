/** The names in Argoverse 2's sensor logs: `LOG/annotations.feather` and `LOG/sensors/lidar/TIME.feather`. */
import { INT64, STRING } from '../columnar/index.js';
import { FormatError } from '../errors.js';
import type { FileSource } from '../formats/index.js';
import type { FileEntry } from '../storage/index.js';

const SWEEP = /([^\\/]+)[\\/]sensors[\\/]lidar[\\/]([^\\/]+)\.feather$/;
const ANNOTATIONS = /([^\\/]+)[\\/]annotations\.feather$/;
/** A sweep that was copied out of its log. */
const LOOSE_SWEEP = /[\\/](\d{16,18})\.feather$/;

/** A frame whose file of points is there. */
export interface Sweep {
  readonly log: string | null;
  readonly frame: string;
  /** In nanoseconds. Null if the data set has no times. */
  readonly timestamp: bigint | null;
}

/** The paths of the sweeps among some files: those in logs, or all of the files if they are named as sweeps. */
export function sweepPaths(entries: readonly FileEntry[]): string[] {
  const paths = entries.map(({ path }) => path);
  return paths.every((path) => LOOSE_SWEEP.test(path)) ? paths : paths.filter((path) => SWEEP.test(path));
}

export function annotationPaths(entries: readonly FileEntry[]): string[] {
  return entries.map(({ path }) => path).filter((path) => ANNOTATIONS.test(path));
}

export function sweepOf(path: string): Sweep {
  const [, log = null, frame = LOOSE_SWEEP.exec(path)![1]] = SWEEP.exec(path) ?? [];
  if (/^\d{1,19}$/.test(frame) && BigInt(frame) < 2n ** 63n) {
    return { log, frame, timestamp: BigInt(frame) };
  }
  throw new FormatError('BAD_SWEEP_NAME', `${path}: a sweep's name must be its time in nanoseconds.`, {
    path,
  });
}

/** `sweeps` has one for each of the source's files. */
export function withSweepColumns(source: FileSource, sweeps: readonly Sweep[]): FileSource {
  return source.withFileColumns([
    { name: 'log', type: STRING, values: sweeps.map(({ log }) => log) },
    { name: 'frame', type: STRING, values: sweeps.map(({ frame }) => frame) },
    { name: 'timestamp', type: INT64, values: sweeps.map(({ timestamp }) => timestamp) },
  ]);
}

export function withLogColumn(source: FileSource): FileSource {
  const values = source.files.map(({ path }) => ANNOTATIONS.exec(path)?.[1] ?? null);
  return source.withFileColumns([{ name: 'log', type: STRING, values }]);
}
