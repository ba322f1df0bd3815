/**
 * A task's side of boosting. The state of a row is its odds: for each class, a number in proportion to its
 * probability. A tree multiplies them by a factor for each leaf, so no exponential is taken for a row.
 */
import { bytesOf } from '../columnar/index.js';
import type { Packet, PartitionFunction, TaskContext } from '../rdd/in-task.js';
import { type BoostSettings, GRADIENT_UNIT, growBoostedTree, histogramLength } from './boosted-tree.js';
import { scoredClasses, type Tree } from './contract.js';
import { decodeDocument, encodeDocument } from './documents.js';
import { HeapArrays, kernel } from './kernel.js';

/** Some binned rows, ordered by their nodes in one tree. */
class RowsInTree {
  private readonly heap = new HeapArrays();
  private readonly blocks = Array.from({ length: 6 }, () => this.heap.block());
  private readonly weights: Float32Array;
  private readonly stride: number;
  private bins = 0;
  private count = 0;
  private shares: Float32Array = new Float32Array(0);
  private pairs = 0;
  private order = 0;
  private spare = 0;
  /** For each node so far, the addresses in `order` between which its rows lie. */
  private ranges: [number, number][] = [];

  constructor({ features, weights }: BoostSettings) {
    this.stride = features + 1;
    this.weights = this.heap.copy(Float32Array.from(weights, (weight) => weight * GRADIENT_UNIT));
  }

  /** `odds` are float32, class by class, in any number of pieces. */
  load(bins: Uint8Array, odds: readonly Uint8Array[]): void {
    const [binBlock, oddsBlock, shares, pairs, order, spare] = this.blocks;
    const count = (this.count = bins.length / this.stride);
    this.bins = binBlock.stage(bins);
    const all = oddsBlock.reserve(4 * count * this.weights.length);
    let at = 0;
    for (const piece of odds) {
      all.set(piece, at);
      at += piece.length;
    }
    this.shares = shares.reserveArray(Float32Array, count);
    this.pairs = pairs.reserve(8 * count).byteOffset;
    this.order = order.reserve(4 * count).byteOffset;
    this.spare = spare.reserve(4 * count).byteOffset;
  }

  /** Puts all rows at the root of a tree for class `k`. */
  begin(k: number): void {
    const { count, stride, weights, order } = this;
    const classes = weights.length;
    const curvature = classes === 2 ? 1 : classes / (classes - 1);
    const rows = [this.bins + stride - 1, count, stride, weights.byteOffset, curvature];
    kernel().gradients(
      this.blocks[1].address,
      classes,
      k,
      ...rows,
      this.shares.byteOffset,
      this.pairs,
      order,
    );
    this.ranges = [[order, order + 4 * count]];
  }

  addHistograms(nodes: ArrayLike<number>, wanted: readonly number[], into: readonly Float64Array[]): void {
    this.follow(nodes);
    wanted.forEach((node, i) =>
      kernel().addHistogram(this.bins, this.stride, this.pairs, ...this.ranges[node], into[i].byteOffset),
    );
  }

  /** The odds of the tree's class after the tree, or with none, after a round that leaves the class alone. */
  oddsAfter(tree: Tree | undefined): Float32Array {
    if (!tree) return this.shares;
    this.follow(tree.nodes);
    this.ranges.forEach((range, node) => {
      const link = tree.nodes[2 * node + 1];
      if (link < 0) kernel().scaleOdds(this.shares.byteOffset, ...range, Math.exp(tree.values[~link]));
    });
    return this.shares;
  }

  release(): void {
    this.heap.release();
  }

  /** Moves the rows through the splits that are new. */
  private follow(nodes: ArrayLike<number>): void {
    const { ranges } = this;
    for (let node = 0; 2 * node < nodes.length; node++) {
      const [test, left] = [nodes[2 * node], nodes[2 * node + 1]];
      if (left < 0 || ranges[left]) continue;
      const [from, to] = ranges[node];
      const middle = kernel().partition(
        this.bins + (test >> 8),
        this.stride,
        test & 255,
        from,
        to,
        this.spare,
      );
      ranges[left] = [from, middle];
      ranges[left + 1] = [middle, to];
    }
  }
}

export interface WholeTreeParams extends BoostSettings {
  /** Broadcasts: the binned rows, and a packet of odds for each class. */
  readonly table: string;
  readonly odds: string;
}

export interface TreeAndOdds extends Tree {
  readonly gains: Float64Array;
  /** The tree's class has the last. Of two classes, the first has its own here too. */
  readonly odds: readonly Float32Array[];
}

async function sharedRows(table: string, task: TaskContext): Promise<Uint8Array> {
  const heap = new HeapArrays();
  async function build(): Promise<Uint8Array> {
    const joined = Buffer.concat(await task.broadcast(table));
    return heap.copy(bytesOf(joined));
  }
  return task.derived(table, 'rows', build, () => heap.release());
}

/** Where one task can hold all rows, it grows a round's tree for one class. */
export const growWholeTree: PartitionFunction<WholeTreeParams, { k: number }, Packet> = async function* (
  params,
  [splits],
  task,
) {
  const rows = new RowsInTree(params);
  try {
    rows.load(await sharedRows(params.table, task), await task.broadcast(params.odds));
    for await (const { k } of splits) {
      const odds: Float32Array[] = [];
      if (params.weights.length === 2) {
        rows.begin(0);
        odds.push(rows.oddsAfter(undefined).slice());
      }
      rows.begin(k);
      const tree = await growBoostedTree(params, (...args) => rows.addHistograms(...args));
      yield encodeDocument({ ...tree, odds: [...odds, rows.oddsAfter(tree)] } satisfies TreeAndOdds);
    }
  } finally {
    rows.release();
  }
};

/** Loads each block with its odds, which are a packet for each block. */
async function* eachBlock(
  settings: BoostSettings,
  [blocks, odds]: readonly AsyncIterable<Packet>[],
): AsyncGenerator<RowsInTree> {
  const rows = new RowsInTree(settings);
  const rest = blocks[Symbol.asyncIterator]();
  try {
    for await (const own of odds) {
      rows.load((await rest.next()).value as Packet, [own]);
      yield rows;
    }
    await rest.next();
  } finally {
    await rest.return?.();
    rows.release();
  }
}

export const firstOdds: PartitionFunction<{ priors: readonly number[]; stride: number }, Packet, Packet> =
  async function* ({ priors, stride }, [blocks]) {
    for await (const block of blocks) {
      const count = block.length / stride;
      const odds = new Float32Array(count * priors.length);
      priors.forEach((prior, k) => odds.fill(prior, k * count, (k + 1) * count));
      yield bytesOf(odds);
    }
  };

/** `trees` is a document of one round's trees. */
export const nextOdds: PartitionFunction<BoostSettings & { trees: Uint8Array }, Packet, Packet> =
  async function* (params, inputs) {
    const trees = decodeDocument<Tree[]>(params.trees);
    const classes = params.weights.length;
    for await (const rows of eachBlock(params, inputs)) {
      let odds: Float32Array | undefined;
      for (let k = 0; k < classes; k++) {
        rows.begin(k);
        const own = rows.oddsAfter(trees[scoredClasses(classes).indexOf(k)]);
        (odds ??= new Float32Array(classes * own.length)).set(own, k * own.length);
      }
      yield bytesOf(odds!);
    }
  };

export interface HistogramParams extends BoostSettings {
  readonly k: number;
  readonly nodes: readonly number[];
  readonly wanted: readonly number[];
}

/** Where the rows stay in their partitions, a task sums its own. */
export const sumHistograms: PartitionFunction<HistogramParams, Packet, Packet> = async function* (
  params,
  inputs,
  task,
) {
  const { k, nodes, wanted, features } = params;
  const heap = new HeapArrays();
  try {
    const histograms = wanted.map(() => heap.take(Float64Array, histogramLength(features)).fill(0));
    for await (const rows of eachBlock(params, inputs)) {
      task.checkCancelled();
      rows.begin(k);
      rows.addHistograms(nodes, wanted, histograms);
    }
    yield encodeDocument(histograms);
  } finally {
    heap.release();
  }
};
