/** What users say of a model, and what a trained one is made of. */
import type { PrimitiveKind } from '../columnar/index.js';

export interface ModelOptions {
  /** Numeric or boolean columns. By default, all but the label. */
  readonly features?: readonly string[];
  /** A column of whole numbers, strings or booleans. By default `label`. Rows where it is null are left out. */
  readonly label?: string;
  /** How much a row of each class counts, 1 unless named. `balanced` makes all classes count equally in sum. */
  readonly classWeights?: 'balanced' | Readonly<Record<string, number>>;
}

export interface TreeOptions extends ModelOptions {
  /** The most rows that one task holds. By default, as many as take 64 MiB. */
  readonly rowsPerTask?: number;
}

export interface ForestOptions extends TreeOptions {
  /** 100 by default. */
  readonly trees?: number;
  /** 20 by default. */
  readonly maxDepth?: number;
  /** 1 by default. */
  readonly minLeafRows?: number;
  /** By default, the square root of the number of features. */
  readonly featuresPerSplit?: number;
  /** 0 by default. */
  readonly seed?: number;
}

export interface BoostingOptions extends TreeOptions {
  /** Each adds a tree for each class, or one tree for two classes. 100 by default. */
  readonly rounds?: number;
  /** 6 by default. */
  readonly maxDepth?: number;
  /** 0.1 by default. */
  readonly learningRate?: number;
  /** The penalty on leaves' values. 1 by default. */
  readonly l2?: number;
}

export interface LogisticOptions extends ModelOptions {
  /** The penalty on the coefficients of the standardised features: scikit-learn's 1 / C. 1 by default. */
  readonly l2?: number;
  /** 200 by default. */
  readonly maxIterations?: number;
}

export interface TransformOptions<Predicted extends string = string, Probabilities extends string = string> {
  /** The name of the column of classes. By default `predicted`. */
  readonly predicted?: Predicted;
  /** Adds a column of this name: a list with a probability for each of the model's `classes`. */
  readonly probabilities?: Probabilities;
}

/** Booleans are 0 and 1. */
export type Label = number | string;

/** `nodes` are laid out as kernels/models says. */
export interface Tree {
  readonly nodes: Int32Array;
  /** Leaf by leaf: in a forest a share for each class, and in boosting one score. */
  readonly values: Float32Array;
}

/** For each feature, the rising values that divide its bins. A value on an edge is in the lower bin. */
export type Edges = readonly Float64Array[];

export type Parameters =
  | { readonly kind: 'forest'; readonly edges: Edges; readonly trees: readonly Tree[] }
  | {
      readonly kind: 'boosting';
      readonly edges: Edges;
      /** They take turns over `scoredClasses`. */
      readonly trees: readonly Tree[];
      /** Each class's score before the first tree. */
      readonly intercepts: Float64Array;
    }
  | {
      readonly kind: 'logistic';
      readonly means: Float64Array;
      readonly deviations: Float64Array;
      /** Class by class, for the standardised features. */
      readonly coefficients: Float64Array;
      readonly intercepts: Float64Array;
    };

export type ModelKind = 'forest' | 'boosting' | 'logistic';

export interface Fitted {
  readonly parameters: Parameters;
  /** For each feature, in any unit. */
  readonly importances: Float64Array;
}

/** All that a file holds of a model. */
export interface ModelData extends Fitted {
  readonly features: readonly string[];
  readonly labelType: PrimitiveKind;
  /** In rising order. */
  readonly labels: readonly Label[];
}

/** A class is a byte of a binned row. */
export const MOST_CLASSES = 256;

/** The classes that have scores of their own. Of two, the first stays at zero. */
export const scoredClasses = (classes: number): number[] =>
  classes === 2 ? [1] : Array.from({ length: classes }, (_, k) => k);
