/** Columns as the numbers that models read. */
import { type Allocator, type Column, type FixedColumn, flatten, toDoubles } from '../columnar/index.js';
import { type Edges } from './contract.js';
import { type HeapArrays, kernel } from './kernel.js';

/** With NaN for null. */
export function numbersOf(column: Column, allocator: Allocator): Float64Array {
  const flat = flatten(column, allocator) as FixedColumn;
  const doubles = toDoubles(flat, allocator);
  const { validity, length } = flat;
  if (!validity) return doubles;
  const numbers = doubles === flat.values ? allocator.take(Float64Array, length) : doubles;
  for (let row = 0; row < length; row++) numbers[row] = validity[row] ? doubles[row] : NaN;
  return numbers;
}

/** What is not finite stands at the mean. */
export function standardise(values: Float64Array, mean: number, deviation: number, into: Float32Array): void {
  const scale = deviation > 0 ? 1 / deviation : 0;
  for (let row = 0; row < values.length; row++) {
    const score = Math.fround((values[row] - mean) * scale);
    into[row] = Number.isFinite(score) ? score : 0;
  }
}

/** Turns each row's scores into probabilities, in place. Row r's score for class k is at `r * rowStep + k * classStep`. */
export function softmax(scores: Float64Array, classes: number, rowStep: number, classStep: number): void {
  const rows = scores.length / classes;
  for (let row = 0; row < rows; row++) {
    const first = row * rowStep;
    const end = first + classes * classStep;
    let most = -Infinity;
    let sum = 0;
    for (let at = first; at < end; at += classStep) if (scores[at] > most) most = scores[at];
    for (let at = first; at < end; at += classStep) sum += scores[at] = Math.exp(scores[at] - most);
    for (let at = first; at < end; at += classStep) scores[at] /= sum;
  }
}

const EDGE_SLOTS = 255;

/** Up to 254 edges that share the sample out evenly. A value that fills a bin by itself leaves the rest to the others. */
export function edgesOf(sample: Float64Array): Float64Array {
  const sorted = sample.filter(Number.isFinite).sort();
  const steps: number[] = [];
  for (let i = 1; i < sorted.length; i++) if (sorted[i] > sorted[i - 1]) steps.push(i);
  const edges: number[] = [];
  let start = 0;
  for (const [index, step] of steps.entries()) {
    const binsLeft = EDGE_SLOTS - edges.length;
    if (binsLeft === 1) break;
    const share = (sorted.length - start) / binsLeft;
    const nextRun = (steps[index + 1] ?? sorted.length) - step;
    if (steps.length - index >= binsLeft && step - start < share && nextRun < share) continue;
    const middle = sorted[step - 1] / 2 + sorted[step] / 2;
    edges.push(middle < sorted[step] ? middle : sorted[step - 1]);
    start = step;
  }
  return Float64Array.from(edges);
}

/** Turns columns into binned rows: a byte for each feature, and one left free for the class. */
export class Binner {
  readonly stride: number;
  private readonly edges: Float64Array;
  private readonly staging;
  private readonly rows;

  constructor(edges: Edges, heap: HeapArrays) {
    this.stride = edges.length + 1;
    this.edges = heap.take(Float64Array, edges.length * EDGE_SLOTS).fill(Infinity);
    edges.forEach((own, feature) => this.edges.set(own, feature * EDGE_SLOTS));
    this.staging = heap.block();
    this.rows = heap.block();
  }

  /** The result lasts until the next call. */
  bin(length: number, valuesOf: (feature: number) => Float64Array): Uint8Array {
    const { stride, edges } = this;
    const rows = this.rows.reserve(length * stride);
    for (let feature = 0; feature < stride - 1; feature++) {
      const values = this.staging.stage(valuesOf(feature));
      const own = edges.byteOffset + feature * EDGE_SLOTS * 8;
      kernel().binColumn(values, length, own, rows.byteOffset + feature, stride);
    }
    return rows;
  }
}
