import { checkKeys } from '../checks.js';
import { DataFrame } from '../dataframe/index.js';
import { UsageError } from '../errors.js';
import type { JobOptions } from '../rdd/index.js';
import { boosting } from './boosting.js';
import type { ModelKind, ModelOptions } from './contract.js';
import { forest } from './forest.js';
import { logistic } from './logistic.js';
import { Model } from './model.js';
import { featuresOf, type Learner, TrainingSet } from './training-set.js';

const LEARNERS: Record<ModelKind, Learner<ModelOptions>> = { forest, boosting, logistic };

export async function fit(
  kind: ModelKind,
  options: ModelOptions,
  frame: DataFrame,
  { signal }: JobOptions,
): Promise<Model> {
  const learner = LEARNERS[kind];
  checkKeys(learner.name, options, ['features', 'label', 'classWeights', ...learner.options]);
  if (!(frame instanceof DataFrame))
    throw new UsageError('NOT_A_DATAFRAME', 'fit takes a DataFrame. Await a promise first.');
  const features = featuresOf(frame, options);
  const learn = learner.prepare(options, features.length);
  return TrainingSet.of(frame, features, options, { signal }, async (set) => {
    const { labels, labelType } = set;
    return new Model({ features, labelType, labels, ...(await learn(set)) });
  });
}
