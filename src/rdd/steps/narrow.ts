/** The steps that turn one partition's items into another's. */
import { DataError, UsageError } from '../../errors.js';
import type { Packet, PartitionFunction } from '../contract.js';
import { CHUNK_VALUES, decodeLists, describeValue, mix, packetsOf } from '../values/index.js';
import { checkPair } from './pairs.js';
import { type Chunk, type Chunks, type UserFunction, withCode } from './user-code.js';

/** A step that makes an item of each item. */
function mapping(
  apply: (fn: UserFunction, item: unknown) => unknown,
): ReturnType<typeof withCode<UserFunction, object, Chunk, Chunk>> {
  return withCode(async function* (fn: UserFunction, [chunks]: readonly Chunks[]) {
    for await (const chunk of chunks) yield chunk.map((item) => apply(fn, item));
  });
}

export const map = mapping((fn, item) => fn(item));
export const keyBy = mapping((fn, item) => [fn(item), item]);
export const mapValues = mapping((fn, item) => [checkPair(item)[0], fn((item as Chunk)[1])]);

/** A promise would silently count as true. */
function checkVerdict(verdict: unknown): unknown {
  if (typeof verdict !== 'object' || !(verdict instanceof Promise)) return verdict;
  throw new UsageError('BAD_ARGUMENT', 'filter cannot wait for a promise. mapPartitions can.');
}

export const filter = withCode(async function* (fn: UserFunction, [chunks]: readonly Chunks[]) {
  for await (const chunk of chunks) yield chunk.filter((item) => checkVerdict(fn(item)));
});

export const memberOfPairs: PartitionFunction<0 | 1, Chunk, Chunk> = async function* (member, [chunks]) {
  for await (const chunk of chunks) yield chunk.map((item) => checkPair(item)[member]);
};

/** A string is refused, since it would silently fall into characters. */
function checkIterable(result: unknown, user: string): Iterable<unknown> {
  if (typeof result === 'object' && result && Symbol.iterator in result) return result as Iterable<unknown>;
  throw new DataError(
    'NOT_ITERABLE',
    `The function given to ${user} must return an array or another iterable, not ${describeValue(result)}.`,
  );
}

/** The items that `expand` gives for each of `items`, in chunks. */
export function* expanded<T>(
  items: Iterable<T>,
  expand: (item: T) => Iterable<unknown>,
): Generator<Chunk, void> {
  let chunk: Chunk = [];
  for (const item of items) {
    for (const made of expand(item)) {
      if (chunk.push(made) < CHUNK_VALUES) continue;
      yield chunk;
      chunk = [];
    }
  }
  if (chunk.length > 0) yield chunk;
}

export const flatMap = withCode(async function* (fn: UserFunction, [chunks]: readonly Chunks[]) {
  for await (const chunk of chunks) yield* expanded(chunk, (item) => checkIterable(fn(item), 'flatMap'));
});

export const flatMapValues = withCode(async function* (fn: UserFunction, [chunks]: readonly Chunks[]) {
  function* pairs(item: unknown): Generator<unknown> {
    const [key, value] = checkPair(item);
    for (const made of checkIterable(fn(value), 'flatMapValues')) yield [key, made];
  }
  for await (const chunk of chunks) yield* expanded(chunk, pairs);
});

async function* chunksOfResult(result: unknown, user: string): Chunks {
  if (typeof result !== 'object' || !result || !(Symbol.asyncIterator in result)) {
    return yield* expanded([result], (items) => checkIterable(items, user));
  }
  let chunk: Chunk = [];
  for await (const item of result as AsyncIterable<unknown>) {
    if (chunk.push(item) < CHUNK_VALUES) continue;
    yield chunk;
    chunk = [];
  }
  yield chunk;
}

export async function wholePartition(chunks: Chunks): Promise<Chunk> {
  const items: Chunk = [];
  for await (const chunk of chunks) for (const item of chunk) items.push(item);
  return items;
}

export const mapPartitions = withCode(async function* (fn: UserFunction, [chunks]: readonly Chunks[], task) {
  yield* chunksOfResult(await fn(await wholePartition(chunks), task.partition), 'mapPartitions');
});

export const mapPartitionsWithIndex = withCode(async function* (
  fn: UserFunction,
  [chunks]: readonly Chunks[],
  task,
) {
  yield* chunksOfResult(await fn(task.partition, await wholePartition(chunks)), 'mapPartitionsWithIndex');
});

export const streamPartitions = withCode(async function* (
  fn: UserFunction,
  [chunks]: readonly Chunks[],
  task,
) {
  async function* items(): AsyncGenerator<unknown> {
    for await (const chunk of chunks) yield* chunk;
  }
  yield* chunksOfResult(await fn(items(), task.partition), 'streamPartitions');
});

/** Numbers from 0 up to 1 that follow from a seed and a partition. */
export function randomStream(seed: number, partition: number): () => number {
  const start = mix(mix(seed | 0, Math.floor(seed / 2 ** 32)), partition);
  let drawn = 0;
  return () => (mix(mix(start, ++drawn), start) >>> 0) / 2 ** 32;
}

export interface SampleParams {
  readonly fraction: number;
  readonly seed: number;
  readonly withReplacement: boolean;
}

export const sample: PartitionFunction<SampleParams, Chunk, Chunk> = async function* (
  { fraction, seed, withReplacement },
  [chunks],
  task,
) {
  const random = randomStream(seed, task.partition);
  /** As many copies as there are arrivals of a Poisson process within the time `fraction`. */
  function* copies(item: unknown): Generator<unknown> {
    for (let time = -Math.log(1 - random()); time < fraction; time -= Math.log(1 - random())) yield item;
  }
  for await (const chunk of chunks)
    yield* withReplacement ? expanded(chunk, copies) : [chunk.filter(() => random() < fraction)];
};

/** The parameter is the seed. Two draws make a key, so that ties, which favour early items, are rare among billions. */
export const keyByChance: PartitionFunction<number, Chunk, Chunk> = async function* (seed, [chunks], task) {
  const random = randomStream(seed, task.partition);
  for await (const chunk of chunks) yield chunk.map((item) => [random() + random() / 2 ** 32, item]);
};

/** The parameter is the index of each partition's first item. */
export const zipWithIndex: PartitionFunction<readonly number[], Chunk, Chunk> = async function* (
  starts,
  [chunks],
  task,
) {
  let index = starts[task.partition];
  for await (const chunk of chunks) yield chunk.map((item) => [item, index++]);
};

export const pack: PartitionFunction<null, Chunk, Packet> = async function* (_, [chunks]) {
  for await (const chunk of chunks) yield* packetsOf(chunk);
};

export const unpack: PartitionFunction<null, Packet, Chunk> = async function* (_, [packets]) {
  for await (const packet of packets) yield decodeLists(packet)[0];
};

export const keyByItself: PartitionFunction<null, Chunk, Chunk> = async function* (_, [chunks]) {
  for await (const chunk of chunks) yield chunk.map((item) => [item, item]);
};

export const keysWithOne: PartitionFunction<null, Chunk, Chunk> = async function* (_, [chunks]) {
  for await (const chunk of chunks) yield chunk.map((item) => [checkPair(item)[0], 1]);
};
