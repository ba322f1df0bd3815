/**
 * Changing a store. A writer puts its segment in place, and then creates the next manifest, which only one
 * writer can. Whoever loses that race reads the winner's manifest and tries the number after it.
 */
import { realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { checkChoice, checkWhole } from '../../checks.js';
import type { Schema } from '../../columnar/index.js';
import type { DataFrame, Plan } from '../../dataframe/index.js';
import { inputsOf } from '../../dataframe/stages.js';
import { StorageError, UsageError } from '../../errors.js';
import { FileSource, type Warn } from '../../formats/index.js';
import {
  encodeManifest,
  type Manifest,
  manifestAt,
  manifestName,
  readManifest,
  type Segment,
  segmentAt,
  STORE,
  StoreSource,
  unifySchemas,
} from '../../formats/store/index.js';
import { MAX_CURVES } from '../../geometry/morton.js';
import { createExclusive, type FileEntry, findFiles, isAddress, removeFolder } from '../../storage/index.js';
import { checkFrame } from '../arguments.js';
import { schemaOf, startedAt, writeSegment } from './write-segment.js';

/** Each option is by default what the store was built with. */
export interface CompactOptions {
  /** From 1 to 4: how many copies of the points to keep, each along a curve of its own. At first 1. */
  readonly curves?: number;
  /** The most points in a row group: at first 8,192. A query reads whole row groups. */
  readonly rowGroupRows?: number;
  /** At first `none`, which is the fastest to query. */
  readonly compression?: 'snappy' | 'zstd' | 'gzip' | 'none';
  readonly signal?: AbortSignal;
}

export interface StoreOptions extends CompactOptions {
  /** Adds the points to the store, or makes it if there is none. */
  readonly append?: boolean;
  /** Replaces the store's points, which may be the ones that are read. */
  readonly overwrite?: boolean;
}

export interface StoreResult {
  /** The points that were written. */
  readonly rows: number;
  /** The points that the store holds with them. */
  readonly totalRows: number;
}

interface Revision extends Manifest {
  /** 0 if there is no store. */
  readonly number: number;
}

/** A folder that no manifest lists may be about to be listed, but not so long after its write began. */
const ABANDONED_MS = 7 * 24 * 3600_000;

function rootOf(path: string): string {
  if (typeof path !== 'string' || path === '')
    throw new UsageError('BAD_ARGUMENT', "Name the store's folder.");
  return isAddress(path) ? path.replace(/\/+$/, '') : resolve(path);
}

async function newestRevision(root: string): Promise<Revision> {
  const entry = (await findFiles(isAddress(root) ? `${root}/manifests/` : join(root, 'manifests'))).findLast(
    ({ path }) => manifestAt(path)?.root === root,
  );
  if (!entry) return { number: 0, segments: [], retired: [] };
  return { number: manifestAt(entry.path)!.revision, ...(await readManifest(entry)) };
}

/** A store is made only in a folder that holds nothing, or just what other writers of it have put there. */
async function checkFolder(root: string): Promise<void> {
  const isOurs = ({ path }: FileEntry): boolean =>
    /^[\\/](manifests|part-\d{13}-\w{8})[\\/]/.test(path.slice(root.length));
  const found = await findFiles(root);
  const foreign = found.find((entry) => !isOurs(entry));
  if (!foreign || found.some(({ path }) => manifestAt(path)?.root === root)) return;
  const what = foreign.path === root ? 'is a file' : `holds ${foreign.path}`;
  throw new StorageError('OUTPUT_PROTECTED', `${root} is not a store, and ${what}. Write to another path.`, {
    path: root,
  });
}

function storeExists(path: string): StorageError {
  return new StorageError(
    'OUTPUT_EXISTS',
    `${path} is a store already. To add to it, pass --append; to replace it, --overwrite.`,
    { path },
  );
}

/** Throws what reading the store would throw, were these points added: of another CRS, or of clashing types. */
async function checkFit(
  root: string,
  segments: readonly Segment[],
  added: Schema,
  warn: Warn,
): Promise<void> {
  const described = [
    ...segments.map(({ schema }) => [root, schema] as const),
    ['the new data', added] as const,
  ];
  await unifySchemas(
    described.map(([path, schema]) => ({ path, summary: { schema, layout: null, slices: [] } })),
    warn,
  );
}

/** Writes the points in place of the segments `replaced`. Those that other writers add meanwhile stay. */
async function revise(
  points: DataFrame,
  root: string,
  base: Manifest,
  { replaced, mustBeFirst }: { replaced: readonly string[]; mustBeFirst?: boolean },
  options: CompactOptions,
): Promise<StoreResult> {
  const first = base.segments.at(0);
  const {
    curves = first?.curves.length ?? 1,
    rowGroupRows = first?.rowGroupRows ?? 8192,
    compression = first?.compression ?? 'none',
    signal,
  } = options;
  checkWhole('curves', curves, 1, MAX_CURVES);
  checkWhole('rowGroupRows', rowGroupRows, 1, 1 << 16);
  checkChoice('compression', compression, ['none', 'snappy', 'zstd', 'gzip']);

  async function check(): Promise<Revision> {
    const newest = await newestRevision(root);
    if (mustBeFirst && newest.number > 0) throw storeExists(root);
    const segments = newest.segments.filter(({ name }) => !replaced.includes(name));
    if (segments.length + replaced.length > newest.segments.length) {
      throw new StorageError(
        'STORE_CONFLICT',
        `${root}: another writer has compacted or replaced the store, so this write changed nothing. Run it again.`,
        { path: root },
      );
    }
    await checkFit(root, segments, schemaOf(points), (message) => points.context.engine.warn(message));
    return { ...newest, segments };
  }

  const durable = (await check()).number > 0;
  const segment = await writeSegment(points, root, { curves, rowGroupRows, compression, durable, signal });
  for (let taken = 0; ;) {
    const {
      number,
      segments: kept,
      retired,
    } = await check().catch(async (error: unknown) => {
      await removeFolder(`${root}/${segment.name}`);
      throw error;
    });
    if (number < taken) {
      throw new StorageError(
        'WRITE_FAILED',
        `${root}: ${manifestName(taken)} is there, but listings do not show it.`,
        { path: root },
      );
    }
    taken = number + 1;
    const segments = replaced.length > 0 ? [segment, ...kept] : [...kept, segment];
    const manifest = encodeManifest({ segments, retired: [...retired, ...replaced] });
    if (await createExclusive(`${root}/${manifestName(taken)}`, manifest)) {
      return { rows: segment.rows, totalRows: segments.reduce((sum, { rows }) => sum + rows, 0) };
    }
  }
}

const namesOf = ({ segments }: Manifest): string[] => segments.map(({ name }) => name);

export async function writeStore(
  points: DataFrame,
  path: string,
  options: StoreOptions,
): Promise<StoreResult> {
  checkFrame(points);
  const { append, overwrite } = options;
  if (append && overwrite)
    throw new UsageError('BAD_OPTION', 'A store is either appended to or overwritten, not both.');
  const root = rootOf(path);
  await checkFolder(root);
  const newest = await newestRevision(root);
  // Points that come from the store replace only what they were read from, so a later append is not lost.
  const read = overwrite ? await segmentsRead(points, root) : [];
  const replaced = overwrite && read.length === 0 ? namesOf(newest) : read;
  const result = await revise(
    points,
    root,
    newest,
    { replaced, mustBeFirst: !append && replaced.length === 0 },
    options,
  );
  for (const name of replaced) await removeFolder(`${root}/${name}`);
  return result;
}

/** The names of the store's segments from which the points are computed. A link may lead to the store. */
async function segmentsRead(points: DataFrame, root: string): Promise<string[]> {
  const folders = new Set<string>();
  const plans = new Set<Plan>([points.relation.plan]);
  for (const plan of plans) {
    for (const input of plan.kind === 'external' ? (plan.madeFrom ?? []) : inputsOf(plan)) plans.add(input);
    if (plan.kind !== 'scan' || !(plan.source instanceof FileSource)) continue;
    for (const { path, format } of plan.source.files) if (format === STORE) folders.add(dirname(path));
  }
  const real = async (path: string): Promise<string> =>
    isAddress(path) ? path : realpath(path).catch(() => path);
  const names = new Set<string>();
  for (const folder of folders) {
    if ((await real(dirname(folder))) === (await real(root))) names.add(basename(folder));
  }
  return [...names];
}

export async function compactStore(points: DataFrame, options: CompactOptions): Promise<StoreResult> {
  checkFrame(points);
  const { plan, columns } = points.relation;
  if (
    plan.kind !== 'scan' ||
    !(plan.source instanceof StoreSource) ||
    columns.length !== plan.source.schema.length
  ) {
    throw new UsageError('NOT_A_STORE', 'Only a whole store can be compacted, as it was read.');
  }
  const { root, manifest } = plan.source.store;
  return revise(points, root, manifest, { replaced: namesOf(manifest) }, options);
}

export async function vacuumStore(path: string): Promise<{ segments: number }> {
  const root = rootOf(path);
  const present = (await findFiles(root)).flatMap((entry) => segmentAt(entry.path)?.name ?? []);
  const newest = await newestRevision(root);
  if (newest.number === 0) throw new StorageError('NOT_FOUND', `${root}: no store is there.`, { path: root });
  const unused = present.filter(
    (name) =>
      newest.retired.includes(name) ||
      (!namesOf(newest).includes(name) && Date.now() - startedAt(name) > ABANDONED_MS),
  );
  for (const name of unused) await removeFolder(`${root}/${name}`);
  return { segments: unused.length };
}
