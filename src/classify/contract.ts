/** What users say of a point classifier, and what a trained one is made of. */
import type { ActionOptions, Column } from '../dataframe/index.js';
import type { Classes, ClassOptions } from '../metrics/index.js';
import type { ModelData, ModelKind } from '../ml/parts.js';
import type { FeatureOptions, GroundOptions, Unit } from '../pointcloud/index.js';

export const RECIPE_NAMES = ['stacked', 'optimal', 'averaged', 'adaptive'] as const;
export const LEARNERS = ['forest', 'boosting', 'logistic'] as const;

export type RecipeName = (typeof RECIPE_NAMES)[number];

export interface SwitchOptions {
  /** Adaptive: the size of the upright voxels along x and y, in metres. 10 by default. */
  readonly voxel?: number | readonly [number, number];
  /** Adaptive: a voxel switches if the predicted share of its right points is under this. 0.9 by default. */
  readonly threshold?: number;
}

export interface CloudOptions extends SwitchOptions, ActionOptions {
  /** The unit of x, y and z, where the points have no CRS or it is wrong. */
  readonly unit?: Unit;
}

export interface ClassifyOptions extends CloudOptions {
  /** Takes only these points. The others still count as neighbours. */
  readonly where?: string | Column<boolean>;
}

export interface ClassifierScoreOptions extends ClassifyOptions, ClassOptions {
  /** The column of true labels. By default, the one that the classifier learnt from. */
  readonly truth?: string;
}

export interface TrainOptions extends CloudOptions, ClassOptions {
  /** The column of class codes. By default `classification`. */
  readonly label?: string;
  /** `stacked` by default. */
  readonly recipe?: RecipeName;
  /** By default `boosting` for the stacked recipe, and `forest` for the others. */
  readonly learner?: ModelKind;
  /** Columns to learn from beside the geometry. The stacked recipe takes intensity and returns, where they vary. */
  readonly attributes?: readonly string[];
  /** Makes all classes count equally, however rare. */
  readonly balanced?: boolean;
  /**
   * The points to score, and never to learn from. By default a fifth of the area is scored, and then the
   * classifier learns again from all of it. `false` scores nothing.
   */
  readonly holdOut?: string | Column<boolean> | false;
  /** The codes of `classification` that mean noise. By default 7 and 18. */
  readonly noise?: readonly number[];
  /** Of more labelled points than this, it learns from a random sample. 500,000 by default. */
  readonly maxRows?: number;
  readonly seed?: number;
}

export interface PointClass {
  /** What `predicted` holds. */
  readonly code: number;
  readonly name: string;
  /** Its labelled points in the training data. */
  readonly rows: number;
}

export type FeatureSet = Required<
  Pick<FeatureOptions, 'neighborhood' | 'combine' | 'columns' | 'thinned' | 'prefix'>
> & { readonly radius: readonly number[] };

export interface Surroundings {
  readonly measures: readonly ('roughness' | 'echoes' | 'intensity')[];
  /** Of the cylinders, rising. */
  readonly radius: readonly number[];
  readonly thinned: number;
  /** Of the sphere whose curvature is a point's roughness. */
  readonly roughnessRadius: number;
}

/** How to compute a model's features. Every setting is spelt out, so that no change of a default touches a stored one. */
export interface Recipe {
  readonly sets: readonly FeatureSet[];
  readonly ground: Required<Pick<GroundOptions, 'cell' | 'objectWidth' | 'slope' | 'threshold'>> | null;
  /** Only with `ground`. */
  readonly surroundings: Surroundings | null;
  /** Heights and differences of height are cut off at this many metres. */
  readonly heightCap: number | null;
  /** Whether z itself, in metres, is a feature. */
  readonly z: boolean;
  readonly attributes: readonly string[];
}

export interface Stage {
  readonly recipe: Recipe;
  readonly model: ModelData;
}

export interface Adaptive {
  readonly second: Stage;
  /** Predicts whether the first stage is right. 0 or 1 if it was never or always so. */
  readonly success: ModelData | number;
  readonly voxel: readonly [number, number];
  readonly threshold: number;
}

export interface AttributeRange {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  readonly deviation: number;
}

/** What some points are like, noise aside. */
export interface Profile {
  /** Points per square metre. */
  readonly density: number;
  readonly ranges: readonly AttributeRange[];
}

/** All that a file holds of a classifier. */
export interface ClassifierData extends Stage {
  readonly name: RecipeName;
  readonly adaptive: Adaptive | null;
  readonly label: string;
  readonly classes: readonly PointClass[];
  readonly mapping: Classes;
  readonly noise: readonly number[];
  readonly profile: Profile;
}

/** How the adaptive strategy did. All are shares of the scored points. */
export interface AdaptiveScores {
  readonly switched: number;
  /** The accuracy of each model alone, and of the two as switched. */
  readonly optimal: number;
  readonly averaged: number;
  readonly adaptive: number;
  /** The accuracy if each voxel took the model that is better there. */
  readonly bestPossible: number;
}
