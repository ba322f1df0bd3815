/** A model made ready to run on one thread. */
import { type Column, Workspace } from '../columnar/index.js';
import { type ModelData, type Parameters, scoredClasses, type Tree } from './contract.js';
import { HeapArrays, kernel } from './kernel.js';
import { Binner, numbersOf, softmax, standardise } from './values.js';

/** So many rows, with their bins, stay in the cache while they go down every tree. */
const BLOCK_ROWS = 2048;

/** Its owner must call `release`. */
export class Predictor {
  readonly classes: number;
  private readonly parameters: Parameters;
  private readonly heap = new HeapArrays();
  private readonly workspace = new Workspace();
  private readonly scores = this.heap.block();
  private readonly work = this.heap.block();
  private readonly binner: Binner | undefined;
  private readonly trees: readonly Tree[] = [];

  constructor({ parameters, labels }: ModelData) {
    this.classes = labels.length;
    this.parameters = parameters;
    if (parameters.kind === 'logistic') return;
    this.binner = new Binner(parameters.edges, this.heap);
    this.trees = parameters.trees.map(({ nodes, values }) => ({
      nodes: this.heap.copy(nodes),
      values: this.heap.copy(values),
    }));
  }

  /** Row by row, a probability for each class. `features` are in the model's order. It lasts until the next call. */
  probabilities(features: readonly Column[], length: number): Float64Array {
    const { parameters, classes } = this;
    const scores = this.scores.reserveArray(Float64Array, length * classes).fill(0);
    const valuesOf = (feature: number): Float64Array => {
      this.workspace.reset();
      return numbersOf(features[feature], this.workspace);
    };
    if (parameters.kind === 'logistic') this.addLinear(parameters, valuesOf, length, scores);
    else this.addTrees(this.binner!.bin(length, valuesOf), length, scores);
    if (parameters.kind === 'forest') {
      for (let i = 0; i < scores.length; i++) scores[i] /= this.trees.length;
    } else {
      for (let i = 0; i < scores.length; i++) scores[i] += parameters.intercepts[i % classes];
      softmax(scores, classes, classes, 1);
    }
    return scores;
  }

  /** Each row's likeliest class, by its position; of equally likely ones, the first. */
  likeliest(probabilities: Float64Array, into: Int32Array): Int32Array {
    const { classes } = this;
    for (let row = 0, first = 0; row < into.length; row++, first += classes) {
      let best = 0;
      for (let k = 1; k < classes; k++) if (probabilities[first + k] > probabilities[first + best]) best = k;
      into[row] = best;
    }
    return into;
  }

  release(): void {
    this.heap.release();
  }

  private addTrees(bins: Uint8Array, length: number, scores: Float64Array): void {
    const { classes, trees } = this;
    const { stride } = this.binner!;
    const { addTree } = kernel();
    const [width, turns] = this.parameters.kind === 'forest' ? [classes, [0]] : [1, scoredClasses(classes)];
    const work = this.work.reserve(12 * BLOCK_ROWS).byteOffset;
    for (let first = 0; first < length; first += BLOCK_ROWS) {
      const count = Math.min(BLOCK_ROWS, length - first);
      const rows = bins.byteOffset + first * stride;
      trees.forEach(({ nodes, values }, index) => {
        const sums = scores.byteOffset + 8 * (first * classes + turns[index % turns.length]);
        addTree(nodes.byteOffset, values.byteOffset, width, rows, count, stride, sums, classes, work);
      });
    }
  }

  private addLinear(
    { means, deviations, coefficients }: Parameters & { kind: 'logistic' },
    valuesOf: (feature: number) => Float64Array,
    length: number,
    scores: Float64Array,
  ): void {
    const { classes } = this;
    const column = this.work.reserveArray(Float32Array, length);
    for (let feature = 0; feature < means.length; feature++) {
      standardise(valuesOf(feature), means[feature], deviations[feature], column);
      for (const k of scoredClasses(classes)) {
        const factor = coefficients[k * means.length + feature];
        for (let row = 0; row < length; row++) scores[row * classes + k] += factor * column[row];
      }
    }
  }
}
