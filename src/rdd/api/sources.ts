/** Where RDDs start. Partitions follow from the data and the call, never from the number of threads. */
import { UsageError } from '../../errors.js';
import type { PlainData } from '../../plain-data.js';
import { type FileEntry, listFiles } from '../../storage/index.js';
import type { Chunk } from '../steps/user-code.js';
import type { RangeSplit, TextSplit } from '../steps/sources.js';
import { describeValue, packetsOf } from '../values/index.js';
import { derived, type RDD } from './rdd.js';
import { checkPartitions, evenRuns, type RddContext, step } from './recipe.js';

const USUAL_PARTITIONS = 8;
const ITEMS_A_PARTITION = 1 << 20;
const BYTES_A_PARTITION = 16 << 20;
const MOST_BY_DEFAULT = 10_000;

export type Paths = string | readonly string[];

/** `needed` is how many partitions the size of the data calls for. */
function runsOf(length: number, partitions: number | undefined, needed: number): [number, number][] {
  const usual = Math.min(length, MOST_BY_DEFAULT, Math.max(USUAL_PARTITIONS, Math.ceil(needed)));
  return evenRuns(length, checkPartitions(partitions ?? Math.max(1, usual)));
}

function source<T>(context: RddContext, name: string, splits: readonly PlainData[]): RDD<T> {
  const dataset = context.engine.source<Chunk>(splits, step('sources', name));
  return derived(context, [], () => ({ dataset }));
}

export function parallelize<T>(context: RddContext, given: Iterable<T>, partitions?: number): RDD<T> {
  if (typeof given !== 'object' || !given || !(Symbol.iterator in given)) {
    throw new UsageError(
      'BAD_ARGUMENT',
      `parallelize takes an array or another iterable, not ${describeValue(given)}.`,
    );
  }
  const items = [...given];
  const runs = runsOf(items.length, partitions, items.length / ITEMS_A_PARTITION);
  return source(
    context,
    'parallelize',
    runs.map(([from, to]) => [...packetsOf(items.slice(from, to))]),
  );
}

export function range(
  context: RddContext,
  start: number,
  end: number,
  by: number,
  partitions?: number,
): RDD<number> {
  if (![start, end, by, end - start].every(Number.isSafeInteger) || by === 0) {
    throw new UsageError(
      'BAD_ARGUMENT',
      `A range takes whole numbers and a step other than 0, not ${start} to ${end} by ${by}.`,
    );
  }
  const length = Math.max(0, Math.ceil((end - start) / by));
  const runs = runsOf(length, partitions, length / ITEMS_A_PARTITION);
  return source(
    context,
    'range',
    runs.map(([from, to]): RangeSplit => ({ start, step: by, from, to })),
  );
}

async function filesAt(context: RddContext, paths: Paths): Promise<FileEntry[]> {
  const all = [paths].flat();
  if (all.length === 0 || !all.every((path) => typeof path === 'string')) {
    throw new UsageError('BAD_ARGUMENT', 'Expected a path, or a list of at least one.');
  }
  const files = (await Promise.all(all.map((path) => listFiles(path)))).flat();
  for (const { path } of files) context.inputs.add(path);
  return files;
}

const bytesIn = (files: readonly FileEntry[]): number => files.reduce((sum, { size }) => sum + size, 0);

export async function textFile(context: RddContext, paths: Paths, leastPartitions = 1): Promise<RDD<string>> {
  checkPartitions(leastPartitions);
  const files = await filesAt(context, paths);
  const splitBytes = Math.min(BYTES_A_PARTITION, Math.ceil(bytesIn(files) / leastPartitions));
  const splits = files.flatMap((entry) => {
    const gzipped = /\.gz$/i.test(entry.path);
    const runs = evenRuns(entry.size, gzipped || entry.size === 0 ? 1 : Math.ceil(entry.size / splitBytes));
    return runs.map(([start, end]): TextSplit => ({ entry, start, end, gzipped }));
  });
  return source(context, 'textFile', splits);
}

async function inGroups(context: RddContext, paths: Paths, partitions?: number): Promise<FileEntry[][]> {
  const files = await filesAt(context, paths);
  return runsOf(files.length, partitions, bytesIn(files) / BYTES_A_PARTITION).map(([from, to]) =>
    files.slice(from, to),
  );
}

export async function binaryFiles(
  context: RddContext,
  paths: Paths,
  partitions?: number,
): Promise<RDD<[string, Buffer]>> {
  return source(context, 'binaryFiles', await inGroups(context, paths, partitions));
}

export async function fileNames(
  context: RddContext,
  paths: Paths,
  partitions?: number,
): Promise<RDD<string>> {
  const groups = await inGroups(context, paths, partitions);
  return source(
    context,
    'fileNames',
    groups.map((files) => files.map(({ path }) => path)),
  );
}

export async function objectFile<T>(context: RddContext, paths: Paths): Promise<RDD<T>> {
  return source(context, 'objectFile', await filesAt(context, paths));
}
