/** A task's side of the random forest. */
import type { Packet, PartitionFunction, RoutedPacket, TaskContext } from '../rdd/in-task.js';
import type { Tree } from './contract.js';
import { encodeDocument } from './documents.js';
import { HeapArrays, kernel } from './kernel.js';
import { chanceOf } from './training-tasks.js';

export interface TreeSettings {
  readonly maxDepth: number;
  readonly minLeafRows: number;
  readonly featuresPerSplit: number;
  readonly seed: number;
}

export interface ForestParams extends TreeSettings {
  readonly features: number;
  readonly weights: readonly number[];
  /** A broadcast of all binned rows. Without it, the task's second input has its share of them. */
  readonly table: string | undefined;
}

export interface GrownTree extends Tree {
  readonly gains: Float64Array;
}

export interface DealParams {
  readonly starts: readonly number[];
  readonly stride: number;
  readonly shares: number;
  /** The first so many shares have trees. */
  readonly used: number;
  readonly seed: number;
}

/** Each run of `shares` rows gives one row to each share, from a random first one on. So no share is empty. */
export const dealRows: PartitionFunction<DealParams, Packet, RoutedPacket> = async function* (
  { starts, stride, shares, used, seed },
  [blocks],
  task,
) {
  let place = starts[task.partition];
  for await (const block of blocks) {
    const rows = block.length / stride;
    const hands = Array.from({ length: used }, () => new Uint8Array((Math.ceil(rows / shares) + 1) * stride));
    const ends = new Int32Array(used);
    for (let row = 0; row < rows; row++, place++) {
      const share = (place + Math.floor(chanceOf(Math.floor(place / shares), seed) * shares)) % shares;
      if (share >= used) continue;
      const hand = hands[share];
      for (let at = row * stride, end = at + stride; at < end; at++) hand[ends[share]++] = block[at];
    }
    for (const [reducer, hand] of hands.entries())
      if (ends[reducer] > 0) yield { reducer, packet: hand.slice(0, ends[reducer]) };
  }
};

/** The binned rows, column by column. */
function columnsOf(blocks: readonly Packet[], stride: number, heap: HeapArrays): Uint8Array {
  const columns = heap.take(
    Uint8Array,
    blocks.reduce((sum, block) => sum + block.length, 0),
  );
  const staging = heap.block();
  let row = 0;
  for (const block of blocks) {
    const count = block.length / stride;
    kernel().transpose(
      staging.stage(block),
      count,
      stride,
      columns.byteOffset + row,
      columns.length / stride,
    );
    row += count;
  }
  return columns;
}

async function sharedColumns(table: string, stride: number, task: TaskContext): Promise<Uint8Array> {
  const heap = new HeapArrays();
  const build = async (): Promise<Uint8Array> => columnsOf(await task.broadcast(table), stride, heap);
  return task.derived(table, 'columns', build, () => heap.release());
}

export const growTrees: PartitionFunction<ForestParams, unknown, Packet> = async function* (
  { features, weights, table, maxDepth, minLeafRows, featuresPerSplit, seed },
  [splits, share],
  task,
) {
  const heap = new HeapArrays();
  try {
    const blocks: Packet[] = [];
    if (table === undefined) for await (const block of share) blocks.push((block as Packet).slice());
    const stride = features + 1;
    const columns = table
      ? await sharedColumns(table, stride, task)
      : columnsOf(blocks.splice(0), stride, heap);
    const [rows, classes] = [columns.length / stride, weights.length];
    const { growTree, leafShares, forestWorkBytes } = kernel();
    const classWeights = heap.take(Float32Array, classes + 3).fill(0);
    classWeights.set(weights);
    const work = heap.take(Uint8Array, forestWorkBytes(features, classes)).byteOffset;
    const items = heap.take(Uint8Array, 16 * (rows + 1)).byteOffset;
    const mostLeaves = Math.min(rows, 2 ** maxDepth);
    const nodes = heap.take(Int32Array, 4 * mostLeaves);
    const leafEnds = heap.take(Int32Array, mostLeaves).byteOffset;
    const gains = heap.take(Float64Array, features);
    const shares = heap.block();

    for await (const split of splits) {
      for (const tree of (split as { trees: number[] }).trees) {
        task.checkCancelled();
        const data = [columns.byteOffset, rows, features, classes, classWeights.byteOffset];
        const settings = [featuresPerSplit, maxDepth, minLeafRows, seed, tree];
        const leaves = growTree(
          ...data,
          ...settings,
          work,
          items,
          nodes.byteOffset,
          leafEnds,
          gains.fill(0).byteOffset,
        );
        const values = shares.reserveArray(Float32Array, leaves * classes);
        leafShares(items, leafEnds, leaves, classes, values.byteOffset);
        yield encodeDocument({ nodes: nodes.subarray(0, 4 * leaves - 2), values, gains } satisfies GrownTree);
      }
    }
  } finally {
    heap.release();
  }
};
