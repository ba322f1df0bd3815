import type { DataFrame } from '../dataframe/index.js';
import { UsageError } from '../errors.js';
import type { Classes } from '../metrics/index.js';

export interface Classifier {
  readonly reach: number;
  readonly mapping?: Classes;
  transform(points: DataFrame, options: { signal: AbortSignal }): Promise<DataFrame>;
}

export interface Model {
  readonly name: string;
  readonly classifier: Classifier;
}

export async function loadModels(paths: readonly string[]): Promise<Model[]> {
  if (paths.length > 0) throw new UsageError('BAD_OPTION', 'The viewer cannot load classifiers.');
  return [];
}
