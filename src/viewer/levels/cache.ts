/** Where levels are kept. A file's name is a digest of all that went into it, so one that is stale is never found. */
import { createHash } from 'node:crypto';
import { access, constants, mkdir, mkdtemp, readdir, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { batchFromRows } from '../../columnar/index.js';
import type { DataFrame } from '../../dataframe/index.js';
import { FormatError, messageOf } from '../../errors.js';
import { forgetAtExit, removeAtExit } from '../../leftovers.js';
import { packageVersion } from '../../package-info.js';
import { type FileEntry, findFiles } from '../../storage/index.js';
import { fieldsOf } from '../cloud.js';
import type { BuildOptions } from './build.js';
import { Levels } from './levels.js';
import { encodeNode } from './node-bytes.js';

const LEVELS_VERSION = 1;
const LEVELS_NAME = /^[0-9a-f]{32}\.levels$/;
/** Past this, the levels that have lain unused for longest go. */
const MOST_CACHE_BYTES = 20e9;

export interface CacheOptions extends BuildOptions {
  readonly folder?: string;
  /** The files as they were read, from which the points follow. Without it, the levels last until they are closed. */
  readonly read?: DataFrame;
}

const defaultFolder = (): string =>
  join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'pointframe');

/** What the scan's tasks are told names each file with its size and version, and every option. Other plans may differ from run to run. */
function nameOf({ relation }: DataFrame, points: DataFrame): string | undefined {
  if (relation.plan.kind !== 'scan') return undefined;
  const fields = fieldsOf(points);
  const { splits, reader } = relation.plan.source.plan({
    columns: fields.map(({ name }) => name),
    ranges: new Map(),
  });
  const text = JSON.stringify(
    [LEVELS_VERSION, packageVersion(), fields, splits, reader],
    (_, value: unknown) => {
      if (value instanceof Map || value instanceof Set) return [...(value as Iterable<unknown>)];
      return typeof value === 'bigint' ? `${value}` : value;
    },
  );
  // The encoding of batches has no version of its own.
  const encoded = encodeNode(batchFromRows(fields, [{}]));
  return `${createHash('sha256').update(text).update(encoded).digest('hex').slice(0, 32)}.levels`;
}

async function entryOf(path: string): Promise<FileEntry | undefined> {
  return (await findFiles(path))[0];
}

/** When levels were last used is the time of an empty file beside them, since their own time is their version. */
async function markUsed(path: string): Promise<void> {
  await writeFile(`${path}.used`, '');
  await utimes(`${path}.used`, new Date(), new Date());
}

async function evict(folder: string, kept: string): Promise<void> {
  const paths = (await readdir(folder))
    .filter((name) => LEVELS_NAME.test(name))
    .map((name) => join(folder, name));
  const files = await Promise.all(
    paths.map(async (path) => {
      const used = await stat(`${path}.used`).catch(() => stat(path));
      return { path, bytes: (await stat(path)).size, usedMs: used.mtimeMs };
    }),
  );
  let total = 0;
  for (const { path, bytes } of files.sort((a, b) => b.usedMs - a.usedMs)) {
    total += bytes;
    if (total <= MOST_CACHE_BYTES || path === kept) continue;
    await Promise.all([path, `${path}.used`].map((file) => rm(file, { force: true })));
  }
}

async function build(points: DataFrame, path: string, options: BuildOptions): Promise<Levels> {
  await (await import('./build.js')).buildLevels(points, path, options);
  return Levels.open(points.context, (await entryOf(path))!, fieldsOf(points));
}

async function cached(points: DataFrame, path: string): Promise<Levels | undefined> {
  const entry = await entryOf(path);
  return (
    entry &&
    Levels.open(points.context, entry, fieldsOf(points)).catch((error: unknown) => {
      if (error instanceof FormatError) return undefined;
      throw error;
    })
  );
}

/** The points' levels, which are built unless the cache has them. */
export async function levelsOf(
  points: DataFrame,
  options: CacheOptions,
): Promise<{ levels: Levels; close: () => Promise<void> }> {
  const name = options.read && nameOf(options.read, points);
  const folder = resolve(options.folder ?? defaultFolder());
  const isUsable = async (): Promise<boolean> => {
    try {
      await mkdir(folder, { recursive: true, mode: 0o700 });
      await access(folder, constants.W_OK);
      return true;
    } catch (error) {
      points.context.engine.warn(`${folder}: the levels of detail cannot be kept here: ${messageOf(error)}.`);
      return false;
    }
  };
  if (name && (await isUsable())) {
    const path = join(folder, name);
    const found = await cached(points, path);
    const levels = found ?? (await build(points, path, options));
    // Another viewer may be evicting too, and housekeeping is no reason to show nothing.
    await markUsed(path)
      .then(() => (found ? undefined : evict(folder, path)))
      .catch(() => undefined);
    return { levels, close: () => levels.close() };
  }

  // Spark's executors must see the file, so a folder that the user chose serves here too.
  const parent = !name && options.folder !== undefined && (await isUsable()) ? folder : tmpdir();
  const scratch = await mkdtemp(join(parent, 'pointframe-levels-'));
  removeAtExit(scratch);
  const remove = (): Promise<void> =>
    rm(scratch, { recursive: true, force: true }).then(() => forgetAtExit(scratch));
  try {
    const levels = await build(points, join(scratch, 'points.levels'), options);
    return { levels, close: () => levels.close().then(remove) };
  } catch (error) {
    await remove();
    throw error;
  }
}
