/** The operations that bring equal or neighbouring keys together, and the choice of where keys go. */
import { checkKeys } from '../../checks.js';
import { isDeepStrictEqual } from 'node:util';
import { UsageError } from '../../errors.js';
import { captureCode, checkFunction, checkSession } from '../closure/capture.js';
import type { Dataset, Engine, JobOptions, Packet, RoutedPacket } from '../contract.js';
import type { CombineParams } from '../steps/combine.js';
import type { KeySample, Partitioner } from '../steps/route.js';
import type { SortParams } from '../steps/sort.js';
import type { Chunk } from '../steps/user-code.js';
import { compareKeys, decodeValue, encodeValue } from '../values/index.js';
import { type Build, type Built, checkPartitions, shipFunction, step } from './recipe.js';

/** A number of partitions, filled by the keys' hashes; or also by sampled ranges, or by a function of the key. */
export type Partitioning<K> =
  number | { readonly partitions: number; readonly by: 'hash' | 'range' | ((key: K) => number) };

type Choose = (inputs: readonly Built[], options: JobOptions) => Partitioner | Promise<Partitioner>;

const SAMPLED_KEYS_A_PARTITION = 256;
const MOST_SAMPLED_KEYS = 500_000;

const mostPartitions = (inputs: readonly Built[]): number =>
  Math.max(...inputs.map(({ dataset }) => dataset.partitions));

async function sampledRanges(
  engine: Engine,
  inputs: readonly Built[],
  partitions: number,
  descending: boolean,
  options: JobOptions,
): Promise<Partitioner> {
  const keys = engine.union(inputs.map(({ dataset }) => dataset));
  const size = Math.ceil(
    Math.min(MOST_SAMPLED_KEYS, SAMPLED_KEYS_A_PARTITION * Math.max(partitions, keys.partitions)) /
      keys.partitions,
  );
  const sampled: { key: unknown; weight: number }[] = [];
  let total = 0;
  if (partitions > 1) {
    const samples = engine.transform<Packet>([keys], step('route', 'sampleKeys', size));
    for await (const { packet } of engine.run(samples, { ...options, name: 'sample keys' })) {
      const { keys, count } = decodeValue<KeySample>(packet);
      for (const key of keys) sampled.push({ key, weight: count / keys.length });
      total += count;
    }
  }
  const bounds: unknown[] = [];
  let passed = 0;
  for (const { key, weight } of sampled.sort((a, b) => compareKeys(a.key, b.key))) {
    const isDue =
      (passed += weight) >= (total * (bounds.length + 1)) / partitions && bounds.length < partitions - 1;
    if (isDue && (bounds.length === 0 || compareKeys(bounds.at(-1), key) < 0)) bounds.push(key);
  }
  return { kind: 'range', partitions, bounds: encodeValue(bounds), descending };
}

/** Without a wish, the largest partitioning that an input has already, or else hashes. */
function chooser(engine: Engine, wish: Partitioning<never> | undefined): Choose {
  if (wish === undefined) {
    return (inputs) =>
      inputs
        .flatMap(({ partitioner }) => partitioner ?? [])
        .sort((a, b) => b.partitions - a.partitions)[0] ?? {
        kind: 'hash',
        partitions: mostPartitions(inputs),
      };
  }
  const { partitions, by } = typeof wish === 'object' && wish ? wish : { partitions: wish, by: 'hash' };
  checkPartitions(partitions);
  if (by === 'hash') return () => ({ kind: 'hash', partitions });
  if (by === 'range') return (inputs, options) => sampledRanges(engine, inputs, partitions, false, options);
  if (typeof by !== 'function')
    throw new UsageError('BAD_ARGUMENT', `Partition by 'hash', 'range' or a function, not ${by}.`);
  const code = shipFunction(engine, by, 'a partitioner');
  return () => ({ kind: 'custom', partitions, code });
}

const liesBy = (input: Built, partitioner: Partitioner): boolean =>
  isDeepStrictEqual(input.partitioner, partitioner);

function shuffled(engine: Engine, pairs: Dataset<Chunk>, partitioner: Partitioner): Dataset<Packet> {
  const routed = engine.transform<RoutedPacket>(
    [pairs],
    step('route', 'routeByKey', partitioner, `route by ${partitioner.kind}`),
  );
  return engine.readShuffle(engine.shuffle(routed, partitioner.partitions));
}

export function partitionBy(engine: Engine, wish: Partitioning<never>): Build {
  const choose = chooser(engine, wish ?? NaN);
  return async ([input], options) => {
    const partitioner = await choose([input], options);
    if (liesBy(input, partitioner)) return input;
    const packets = shuffled(engine, input.dataset, partitioner);
    return {
      dataset: engine.transform([packets], step('route', 'unpackPairs', null, 'partitionBy')),
      partitioner,
    };
  };
}

export function repartition(engine: Engine, partitions: number): Build {
  checkPartitions(partitions);
  return ([{ dataset }]) => {
    const routed = engine.transform<RoutedPacket>(
      [dataset],
      step('route', 'routeEvenly', partitions, 'route evenly'),
    );
    const packets = engine.readShuffle(engine.shuffle(routed, partitions));
    return { dataset: engine.transform([packets], step('narrow', 'unpack', null, 'repartition')) };
  };
}

export function combineByKey(
  engine: Engine,
  name: string,
  { zero, ...functions }: { zero?: Uint8Array; create?: unknown; add: unknown; merge: unknown },
  wish: Partitioning<never> | undefined,
): Build {
  for (const fn of Object.values(functions)) checkFunction(fn, name);
  const code = captureCode({ zero, ...functions }, name);
  checkSession(code, engine, name);
  const choose = chooser(engine, wish);
  const combined = (input: Dataset<unknown>, mode: CombineParams['mode']): Dataset<Chunk> =>
    engine.transform(
      [input],
      step('combine', 'combine', { code, mode, memoryBytes: engine.taskMemoryBytes }, name),
    );
  return async ([input], options) => {
    const partitioner = await choose([input], options);
    if (liesBy(input, partitioner)) return { dataset: combined(input.dataset, 'complete'), partitioner };
    return {
      dataset: combined(shuffled(engine, combined(input.dataset, 'partial'), partitioner), 'final'),
      partitioner,
    };
  };
}

export function distinct(engine: Engine, partitions: number | undefined): Build {
  if (partitions !== undefined) checkPartitions(partitions);
  const pass = (input: Dataset<unknown>, mode: CombineParams['mode']): Dataset<Chunk> =>
    engine.transform(
      [input],
      step('combine', 'distinct', { mode, memoryBytes: engine.taskMemoryBytes } satisfies CombineParams),
    );
  return ([{ dataset }]) => ({
    dataset: pass(
      shuffled(engine, pass(dataset, 'partial'), {
        kind: 'hash',
        partitions: partitions ?? dataset.partitions,
      }),
      'final',
    ),
  });
}

export function grouped(
  engine: Engine,
  name: 'groupByKey' | 'cogroup',
  wish: Partitioning<never> | undefined,
): Build {
  const choose = chooser(engine, wish);
  return async (inputs, options) => {
    const partitioner = await choose(inputs, options);
    const placed = inputs.map((input) =>
      liesBy(input, partitioner) ? input.dataset : shuffled(engine, input.dataset, partitioner),
    );
    return { dataset: engine.transform(placed, step('combine', name, engine.taskMemoryBytes)), partitioner };
  };
}

export interface SortOptions {
  readonly descending?: boolean;
  /** By default, as many as there are now. */
  readonly partitions?: number;
}

export function sortPairs(engine: Engine, options: SortOptions, withKeys: boolean): Build {
  checkKeys('A sort', options, ['descending', 'partitions']);
  const { descending = false, partitions } = options;
  if (partitions !== undefined) checkPartitions(partitions);
  const params: SortParams = { descending, withKeys, memoryBytes: engine.taskMemoryBytes };
  return async ([input], job) => {
    const partitioner = await sampledRanges(
      engine,
      [input],
      partitions ?? input.dataset.partitions,
      descending,
      job,
    );
    const dataset = engine.transform<Chunk>(
      [shuffled(engine, input.dataset, partitioner)],
      step('sort', 'sort', params),
    );
    return withKeys ? { dataset, partitioner } : { dataset };
  };
}
