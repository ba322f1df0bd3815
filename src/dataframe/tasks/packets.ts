/** The steps at a task's edges, between batches and packets. */
import { type Batch, BatchBuilder, type DataType, decodeBatch, encodeBatch } from '../../columnar/index.js';
import type { Packet, PartitionFunction, RoutedPacket } from '../../rdd/in-task.js';

/** For sources whose splits are already what the next step reads. */
export const passSplits: PartitionFunction<null, unknown, unknown> = (_, [splits]) => splits;

/** For sources whose splits are lists of packets. */
export const passPackets: PartitionFunction<null, readonly Packet[], Packet> = async function* (_, [splits]) {
  for await (const packets of splits) yield* packets;
};

const SMALL_BATCH_ROWS = 2048;

export interface PackParams {
  readonly types: readonly DataType[];
}

/** Batches as packets. Small ones are joined, since a packet has a cost of its own. */
export async function* packBatches(
  { types }: PackParams,
  [batches]: readonly AsyncIterable<Batch>[],
): AsyncGenerator<Packet> {
  const small = new BatchBuilder(types);
  for await (const batch of batches) {
    const alone = small.length === 0 && batch.length >= SMALL_BATCH_ROWS;
    if (!alone) small.append(batch);
    if (!alone && small.length < SMALL_BATCH_ROWS) continue;
    yield encodeBatch(alone ? batch : small.build());
    small.clear();
  }
  if (small.length > 0) yield encodeBatch(small.build());
}

/** The map side of a shuffle into one partition. */
export async function* routeToOne(
  params: PackParams,
  inputs: readonly AsyncIterable<Batch>[],
): AsyncGenerator<RoutedPacket> {
  for await (const packet of packBatches(params, inputs)) yield { reducer: 0, packet };
}

export const unpackBatches: PartitionFunction<PackParams, Packet, Batch> = async function* (
  { types },
  [packets],
) {
  for await (const packet of packets) yield decodeBatch(types, packet);
};
