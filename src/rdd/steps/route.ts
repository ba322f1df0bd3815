/** The map side of a shuffle: each item goes, in its order, to the partition that its key names. */
import { DataError } from '../../errors.js';
import { reviveCode } from '../closure/revive.js';
import type { ShippedCode } from '../closure/shipped.js';
import type { Packet, PartitionFunction, RoutedPacket } from '../contract.js';
import { decodeValue, describeValue, encodeValue, packetsOf, sizeOfAll, zip } from '../values/index.js';
import { randomStream } from './narrow.js';
import { checkPair, entriesOf, partitionByHash, partitionByRange } from './pairs.js';
import type { Chunk, UserFunction } from './user-code.js';

/** Two datasets are partitioned alike if their partitioners are deeply equal. */
export type Partitioner = { readonly partitions: number } & (
  | { readonly kind: 'hash' }
  | { readonly kind: 'range'; readonly bounds: Uint8Array; readonly descending: boolean }
  | { readonly kind: 'custom'; readonly code: ShippedCode }
);

/** Enough for packets of a useful size, and little enough for most items to die young. */
const bufferBytes = (reducers: number): number =>
  Math.min(16 << 20, Math.max(1 << 20, reducers * (32 << 10)));

/** `reducerOf` sees the items of the first list. */
async function* routed(
  input: AsyncIterable<unknown[][]>,
  reducers: number,
  reducerOf: (first: unknown) => number,
): AsyncGenerator<RoutedPacket, void> {
  let buffers = new Array<unknown[][] | undefined>(reducers);
  let bytes = 0;
  function* flush(): Generator<RoutedPacket> {
    for (const [reducer, lists] of buffers.entries())
      if (lists) for (const packet of packetsOf(...lists)) yield { reducer, packet };
    buffers = new Array<unknown[][] | undefined>(reducers);
    bytes = 0;
  }
  for await (const lists of input) {
    deal(lists, buffers, reducerOf);
    for (const list of lists) bytes += sizeOfAll(list);
    if (bytes > bufferBytes(reducers)) yield* flush();
  }
  yield* flush();
}

function deal(
  lists: unknown[][],
  buffers: (unknown[][] | undefined)[],
  reducerOf: (first: unknown) => number,
): void {
  const [first, second] = lists as [unknown[], unknown[] | undefined];
  for (let i = 0; i < first.length; i++) {
    const buffer = (buffers[reducerOf(first[i])] ??= second ? [[], []] : [[]]);
    buffer[0].push(first[i]);
    if (second) buffer[1].push(second[i]);
  }
}

function checked(partition: unknown, partitions: number): number {
  if (
    typeof partition === 'number' &&
    Number.isInteger(partition) &&
    partition >= 0 &&
    partition < partitions
  )
    return partition;
  const found = typeof partition === 'number' ? partition : describeValue(partition);
  throw new DataError(
    'BAD_PARTITION',
    `A partitioner must return a whole number from 0 to ${partitions - 1}, not ${found}.`,
  );
}

export const routeByKey: PartitionFunction<Partitioner, Chunk, RoutedPacket> = async function* (
  partitioner,
  [chunks],
  task,
) {
  const { partitions } = partitioner;
  const entries = entriesOf(chunks);
  if (partitioner.kind === 'hash')
    return yield* routed(entries, partitions, (key) => partitionByHash(key, partitions));
  if (partitioner.kind === 'range') {
    const bounds = decodeValue<unknown[]>(partitioner.bounds);
    const [first, sign] = partitioner.descending ? [bounds.length, -1] : [0, 1];
    return yield* routed(entries, partitions, (key) => first + sign * partitionByRange(key, bounds));
  }
  const { value: partitionOf, finish } = await reviveCode<UserFunction>(partitioner.code, task);
  yield* routed(entries, partitions, (key) => checked(partitionOf(key), partitions));
  finish();
};

export const routeEvenly: PartitionFunction<number, Chunk, RoutedPacket> = (partitions, [chunks], task) => {
  async function* lists(): AsyncGenerator<unknown[][]> {
    for await (const chunk of chunks) yield [chunk];
  }
  let next = Math.floor(randomStream(0, task.partition)() * partitions);
  return routed(lists(), partitions, () => next++ % partitions);
};

export const unpackPairs: PartitionFunction<null, Packet, Chunk> = async function* (_, [packets]) {
  for await (const [keys, values] of entriesOf(packets)) yield zip(keys, values);
};

export interface KeySample {
  readonly keys: unknown[];
  readonly count: number;
}

/** Up to `size` of a partition's keys, each as likely as any other. */
export const sampleKeys: PartitionFunction<number, Chunk, Packet> = async function* (size, [chunks], task) {
  const random = randomStream(size, task.partition);
  const keys: unknown[] = [];
  let count = 0;
  for await (const chunk of chunks) {
    for (let i = 0; i < chunk.length; i++) {
      const place = count++ < size ? keys.length : Math.floor(random() * count);
      if (place < size) keys[place] = checkPair(chunk[i])[0];
    }
  }
  yield encodeValue({ keys, count } satisfies KeySample, 'the sample');
};
