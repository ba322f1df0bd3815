/** A task's side of logistic regression. A block is a float32 column for each feature, and then a byte a row for the class. */
import { type Batch, splitBatch, Workspace } from '../columnar/index.js';
import type { Packet, PartitionFunction } from '../rdd/in-task.js';
import { type Label, scoredClasses } from './contract.js';
import { encodeDocument } from './documents.js';
import { HeapArrays, kernel } from './kernel.js';
import type { Slope } from './minimise.js';
import { writeClasses } from './training-tasks.js';
import { numbersOf, softmax, standardise } from './values.js';

/** A block's scores stay in the cache. */
const BLOCK_ROWS = 1024;

export type Moments = [count: number, mean: number, squaredDeviations: number];

export interface ScaleParams {
  readonly means: readonly number[];
  readonly deviations: readonly number[];
  readonly labels: readonly Label[];
}

export interface LossParams {
  readonly features: number;
  readonly weights: readonly number[];
  /** The coefficients, class by class, and then the intercepts. */
  readonly point: readonly number[];
}

/** Chan's rule. */
export function addMoments(into: Moments, [count, mean, squares]: Moments): void {
  if (count === 0) return;
  const [before, shift] = [into[0], mean - into[1]];
  into[0] += count;
  into[1] += shift * (count / into[0]);
  into[2] += squares + shift * shift * ((before * count) / into[0]);
}

/** Of the finite values, taken about the first of them, so that a constant has no deviation at all. */
function momentsOf(values: Float64Array): Moments {
  const origin = values.find(Number.isFinite) ?? 0;
  let [count, sum, squares] = [0, 0, 0];
  for (let row = 0; row < values.length; row++) {
    const offset = values[row] - origin;
    if (!Number.isFinite(offset)) continue;
    count++;
    sum += offset;
    squares += offset * offset;
  }
  return [count, origin + sum / count, Math.max(0, squares - (sum * sum) / count)];
}

export const measureFeatures: PartitionFunction<null, Batch, Packet> = async function* (_, [batches]) {
  const all: Moments[] = [];
  const workspace = new Workspace();
  for await (const { columns } of batches) {
    for (const [feature, column] of columns.slice(0, -1).entries()) {
      workspace.reset();
      addMoments((all[feature] ??= [0, 0, 0]), momentsOf(numbersOf(column, workspace)));
    }
  }
  yield encodeDocument(all.map((moments) => Float64Array.from(moments)));
};

export const scaleRows: PartitionFunction<ScaleParams, Batch, Packet> = async function* (
  { means, deviations, labels },
  [batches],
) {
  const workspace = new Workspace();
  for await (const batch of batches) {
    for (const { length, columns } of splitBatch(batch, BLOCK_ROWS)) {
      const block = new Uint8Array(length * (4 * means.length + 1));
      for (const [feature, mean] of means.entries()) {
        workspace.reset();
        const column = new Float32Array(block.buffer, 4 * feature * length, length);
        standardise(numbersOf(columns[feature], workspace), mean, deviations[feature], column);
      }
      writeClasses(columns.at(-1)!, labels, block.subarray(4 * means.length * length), 1);
      if (length > 0) yield block;
    }
  }
};

/** Turns probabilities, class by class, into the loss's derivatives by the scores. Returns the loss. */
function residuals(scores: Float64Array, truth: Uint8Array, weights: readonly number[]): number {
  const rows = truth.length;
  let loss = 0;
  for (let row = 0; row < rows; row++) {
    const own = truth[row] * rows + row;
    const weight = weights[truth[row]];
    loss -= weight * Math.log(Math.max(scores[own], Number.MIN_VALUE));
    scores[own] -= 1;
    for (let at = row; at < scores.length; at += rows) scores[at] *= weight;
  }
  return loss;
}

export const sumLoss: PartitionFunction<LossParams, Packet, Packet> = async function* (
  { features, weights, point },
  [blocks],
) {
  const classes = weights.length;
  const intercepts = classes * features;
  const { addScaled, dot } = kernel();
  const gradient = new Float64Array(point.length);
  let value = 0;
  const heap = new HeapArrays();
  try {
    const [staging, scoreBlock] = [heap.block(), heap.block()];
    const ones = heap.take(Float32Array, BLOCK_ROWS).fill(1).byteOffset;
    for await (const block of blocks) {
      const rows = block.length / (4 * features + 1);
      const columns = staging.stage(block);
      const scores = scoreBlock.reserveArray(Float64Array, rows * classes).fill(0);
      for (const k of scoredClasses(classes)) {
        const own = scores.fill(point[intercepts + k], k * rows, (k + 1) * rows).byteOffset + 8 * k * rows;
        for (let f = 0; f < features; f++)
          addScaled(columns + 4 * f * rows, rows, point[k * features + f], own);
      }
      softmax(scores, classes, 1, rows);
      value += residuals(scores, block.subarray(4 * features * rows), weights);
      for (const k of scoredClasses(classes)) {
        const own = scores.byteOffset + 8 * k * rows;
        gradient[intercepts + k] += dot(ones, rows, own);
        for (let f = 0; f < features; f++)
          gradient[k * features + f] += dot(columns + 4 * f * rows, rows, own);
      }
    }
    yield encodeDocument({ value, gradient } satisfies Slope);
  } finally {
    heap.release();
  }
};
