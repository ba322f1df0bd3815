/** Finds the attached file of each file of points, by their names. */
import { basename, resolve } from 'node:path';
import { StorageError } from '../../errors.js';
import { type FileEntry, isAddress, listFiles } from '../../storage/index.js';
import type { FrameNames } from './contract.js';

export interface PointFile extends Partial<FrameNames> {
  readonly path: string;
}

const PLACEHOLDER = /\{(log|frame)\}/g;
export const ATTACHABLE = /\.(npy|bin|label|feather|arrow|ipc|parquet|parq|pq)$/i;

const stemOf = (path: string): string => basename(path).replace(/(\.[a-z][a-z0-9]*)+$/i, '');
const foldersOf = (path: string): string[] => path.split(/[\\/]/).slice(0, -1);
const absolute = (path: string): string => (isAddress(path) ? path : resolve(path));

/** What is left of `pred_000001_v2` when words are cut from either end. */
function shortenings(stem: string): Set<string> {
  const parts = stem.split(/([-_.])/);
  const found = new Set<string>();
  for (let from = 0; from < parts.length; from += 2) {
    for (let to = from + 1; to <= parts.length; to += 2) found.add(parts.slice(from, to).join(''));
  }
  return found;
}

function indexBy(
  entries: readonly FileEntry[],
  keysOf: (stem: string) => Iterable<string>,
): Map<string, FileEntry[]> {
  const index = new Map<string, FileEntry[]>();
  for (const entry of entries) {
    for (const key of keysOf(stemOf(entry.path))) {
      if (!index.has(key)) index.set(key, []);
      index.get(key)!.push(entry);
    }
  }
  return index;
}

/** Gives the files that bear a frame's name; of several, those that share the most folders' names with it. */
function finderByName(entries: readonly FileEntry[]): (file: PointFile) => FileEntry[] {
  const indexes = [indexBy(entries, (stem) => [stem]), indexBy(entries, shortenings)];
  return ({ path, log, frame, alias }) => {
    const names = [stemOf(path), frame ?? '', alias ?? ''].filter((name) => name !== '');
    const named = indexes
      .flatMap((index) => names.map((name) => index.get(name)?.filter((entry) => entry.path !== path) ?? []))
      .find((found) => found.length > 0);
    if (!named || named.length === 1) return named ?? [];
    const own = new Set([...foldersOf(path), log]);
    const likeness = named.map(({ path: other }) => {
      const words = new Set([...foldersOf(other), ...shortenings(stemOf(other))]);
      return [...own].filter((name) => words.has(name!)).length;
    });
    const most = Math.max(...likeness);
    return named.filter((_, i) => likeness[i] === most);
  };
}

function finderByPlaceholders(
  pattern: string,
  entries: readonly FileEntry[],
): (file: PointFile) => FileEntry[] {
  const byPath = new Map(entries.map((entry) => [entry.path, entry]));
  return ({ path, log, frame = stemOf(path) }) => {
    const names: Record<string, string> = { log: log ?? foldersOf(path).at(-1)!, frame };
    const entry = byPath.get(absolute(pattern.replace(PLACEHOLDER, (_, key: string) => names[key])));
    return entry ? [entry] : [];
  };
}

/** One entry for each of `files`. `name` is the column's, for errors. */
export async function pairFiles(
  name: string,
  pattern: string,
  files: readonly PointFile[],
): Promise<FileEntry[]> {
  const glob = pattern.replace(PLACEHOLDER, '*');
  const listed = await listFiles(glob);
  if (files.length === 1 && listed[0].path === absolute(pattern)) return listed;
  const entries = listed.filter(({ path }) => ATTACHABLE.test(path));
  const find = glob === pattern ? finderByName(entries) : finderByPlaceholders(pattern, entries);
  const found = files.map(find);

  const refuse = (code: string, path: string, problem: string): never => {
    const advice = 'A pattern such as predictions/{log}/{frame}.npy says exactly which file is whose.';
    throw new StorageError(code, `${path}: ${problem} ${advice}`, { path, column: name });
  };
  const lacking = files.filter((_, i) => found[i].length === 0);
  if (lacking.length > 0) {
    const others =
      lacking.length > 1 ? `, nor for ${lacking.length - 1} more of the ${files.length} files` : '';
    refuse('NO_ATTACHMENT', lacking[0].path, `${pattern} has no file of ${name} for these points${others}.`);
  }
  const owners = new Map<FileEntry, string>();
  return found.map(([entry, second], i) => {
    const { path } = files[i];
    if (second)
      refuse('AMBIGUOUS_ATTACHMENT', path, `both ${entry.path} and ${second.path} could hold its ${name}.`);
    if (owners.has(entry)) {
      refuse('AMBIGUOUS_ATTACHMENT', entry.path, `it could belong to ${owners.get(entry)} or to ${path}.`);
    }
    owners.set(entry, path);
    return entry;
  });
}
