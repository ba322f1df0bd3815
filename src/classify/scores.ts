import { type Column, type DataFrame, functions } from '../dataframe/index.js';
import { evaluate, type Evaluation } from '../metrics/index.js';
import type { Cloud } from './cloud.js';
import type { AdaptiveScores, PointClass } from './contract.js';
import { lookUp } from './labels.js';
import { type Models, predictTable } from './predict.js';

export interface ClassifierScores {
  readonly evaluation: Evaluation;
  /** Of the adaptive recipe. */
  readonly adaptive?: AdaptiveScores;
}

/** The true class by name and by code, for `tableOf`. A class that the classifier does not know has no code. */
export function truthColumns(truth: Column<string>, classes: readonly PointClass[]): Record<string, Column> {
  const pairs = classes.map(({ name, code }) => [name, code] as const);
  return { _truth: truth, _label: lookUp(truth, pairs).cast('int32') };
}

/** `rows` come from `tableOf`, with `truthColumns`. */
export async function scoreTable(
  cloud: Cloud,
  rows: DataFrame,
  models: Models,
  classes: readonly PointClass[],
): Promise<ClassifierScores> {
  const { table, scores } = await predictTable(cloud, rows, models);
  const names = classes.map(({ name, code }) => [code, name] as const);
  const predicted = lookUp(functions.col('_predicted'), names);
  const evaluation = await evaluate(table.filter('_truth IS NOT NULL'), {
    truth: '_truth',
    predicted,
    ...cloud.job,
  });
  return { evaluation, adaptive: scores };
}
