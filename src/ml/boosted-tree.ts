/** One boosted tree, grown a level at a time from histograms, wherever those are summed. */
import type { Tree } from './contract.js';
import { HeapArrays, kernel } from './kernel.js';

/** Gradients are rounded to multiples of the inverse of this, so that sums are exact in any order. */
export const GRADIENT_UNIT = 2 ** 20;
/** A leaf needs the Hessian of so many rows, which is about four rows of which the model is unsure. */
const LEAST_HESSIAN = 1;
/** Newton's step overshoots where a rare class has next to no Hessian. */
const LONGEST_STEP = 10;

export interface BoostSettings {
  readonly features: number;
  readonly weights: readonly number[];
  readonly maxDepth: number;
  readonly learningRate: number;
  readonly l2: number;
}

export interface BoostedTree extends Tree {
  readonly gains: Float64Array;
}

export const histogramLength = (features: number): number => features * 256 * 2;

/** Adds the rows of each of the nodes `wanted`, in the tree so far, to its histogram. */
export type Summing = (
  nodes: readonly number[],
  wanted: readonly number[],
  into: readonly Float64Array[],
) => Promise<void> | void;

export async function growBoostedTree(settings: BoostSettings, sum: Summing): Promise<BoostedTree> {
  const { features, maxDepth, learningRate } = settings;
  const l2 = settings.l2 * GRADIENT_UNIT;
  const { bestSplit, subtract } = kernel();
  const nodes = [0, -1];
  const totals: [gradient: number, hessian: number][] = [];
  const gains = new Float64Array(features);
  const heap = new HeapArrays();
  try {
    const found = heap.take(Float64Array, 5);
    const empty = (): Float64Array => heap.take(Float64Array, histogramLength(features)).fill(0);
    let level = [{ node: 0, histogram: empty() }];
    await sum(nodes, [0], [level[0].histogram]);
    for (let depth = 1; level.length > 0; depth++) {
      const splits: { lighter: number; heavier: number; histogram: Float64Array }[] = [];
      for (const { node, histogram } of level) {
        const test = bestSplit(
          histogram.byteOffset,
          features,
          l2,
          LEAST_HESSIAN * GRADIENT_UNIT,
          found.byteOffset,
        );
        const [gain, gradient, hessian, leftGradient, leftHessian] = found;
        totals[node] = [gradient, hessian];
        if (test < 0) continue;
        const left = nodes.length / 2;
        nodes.splice(2 * node, 2, test, left);
        nodes.push(0, -1, 0, -1);
        totals.push([leftGradient, leftHessian], [gradient - leftGradient, hessian - leftHessian]);
        gains[test >> 8] += gain / GRADIENT_UNIT;
        const side = Number(2 * leftHessian > hessian);
        splits.push({ lighter: left + side, heavier: left + 1 - side, histogram });
      }
      if (depth === maxDepth || splits.length === 0) break;
      // Only the lighter child is summed. The other has what is left of its parent.
      const parts = splits.map(empty);
      await sum(
        nodes,
        splits.map(({ lighter }) => lighter),
        parts,
      );
      level = splits.flatMap(({ lighter, heavier, histogram }, i) => {
        subtract(histogram.byteOffset, parts[i].byteOffset, features);
        return [
          { node: lighter, histogram: parts[i] },
          { node: heavier, histogram },
        ];
      });
    }
  } finally {
    heap.release();
  }

  const values: number[] = [];
  for (const [node, [gradient, hessian]] of totals.entries()) {
    if (nodes[2 * node + 1] >= 0) continue;
    nodes[2 * node + 1] = ~values.length;
    const newton = -gradient / (hessian + l2 || 1);
    values.push(learningRate * Math.max(-LONGEST_STEP, Math.min(LONGEST_STEP, newton)));
  }
  return { nodes: Int32Array.from(nodes), values: Float32Array.from(values), gains };
}
