/** Argoverse 2 sensor logs, as downloaded: `LOG/annotations.feather` and `LOG/sensors/lidar/TIME.feather`. */
import { INT64, STRING } from '../columnar/index.js';
import { FormatError } from '../errors.js';
import type { FileSource } from '../formats/index.js';
import type { FileEntry } from '../storage/index.js';

const SWEEP = /([^\\/]+)[\\/]sensors[\\/]lidar[\\/]([^\\/]+)\.feather$/;
const ANNOTATIONS = /([^\\/]+)[\\/]annotations\.feather$/;
/** A sweep that was copied out of its log. */
const LOOSE_SWEEP = /[\\/](\d{16,18})\.feather$/;

export interface Sweep {
  readonly log: string | null;
  /** The file's name without its extension. */
  readonly frame: string;
  readonly timestamp: bigint;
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

/** Gives each point what its file's path tells. */
export function withSweepColumns(source: FileSource): FileSource {
  const sweeps = source.files.map(({ path }) => sweepOf(path));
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
