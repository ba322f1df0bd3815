/** The public face of the models. Their code loads on first use. */
import type { ActionOptions, DataFrame } from '../dataframe/index.js';
import type { BoostingOptions, ForestOptions, LogisticOptions, ModelKind, ModelOptions } from './contract.js';
import type { Model } from './model.js';

export type { TransformOptions } from './contract.js';
export type { BoostingOptions, ForestOptions, LogisticOptions, Model };

/** A kind of model with its settings. */
export interface Estimator {
  /** Learns from the frame's rows. The same rows, in the same order, give the same model on any backend. */
  fit<Row>(frame: DataFrame<Row>, options?: ActionOptions): Promise<Model>;
}

export function estimator(kind: ModelKind, settings: ModelOptions): Estimator {
  return {
    fit: async (frame, options = {}) =>
      (await import('./fit.js')).fit(kind, settings, frame as DataFrame, options),
  };
}

/** `await randomForest({ features: ['z', 'intensity'], label: 'classification' }).fit(points)` */
export const randomForest = (options: ForestOptions = {}): Estimator => estimator('forest', options);

export const gradientBoosting = (options: BoostingOptions = {}): Estimator => estimator('boosting', options);

export const logisticRegression = (options: LogisticOptions = {}): Estimator =>
  estimator('logistic', options);

/** Reads what `model.save` wrote. The file holds only numbers and names. */
export async function loadModel(path: string): Promise<Model> {
  return (await import('./model.js')).loadModel(path);
}
