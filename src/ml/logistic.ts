/** Logistic regression, multinomial for more than two classes. Each step of the search is a job over all rows. */
import { checkBetween, checkWhole } from '../checks.js';
import { step } from './arguments.js';
import { type Fitted, type LogisticOptions, scoredClasses } from './contract.js';
import { addMoments, type LossParams, type Moments, type ScaleParams } from './logistic-tasks.js';
import { minimise, type Slope } from './minimise.js';
import type { Learner, TrainingSet } from './training-set.js';

/** Fewer rows are not worth a task. */
const LEAST_TASK_ROWS = 16_384;

async function scalingOf(set: TrainingSet): Promise<Pick<ScaleParams, 'means' | 'deviations'>> {
  const all = Array.from({ length: set.features }, (): Moments => [0, 0, 0]);
  for await (const found of set.documents<Float64Array[]>(
    [set.batches],
    step('logistic-tasks', 'measureFeatures', null),
  )) {
    found.forEach(([count, mean, squares], feature) => addMoments(all[feature], [count, mean, squares]));
  }
  const finite = (value: number): number => (Number.isFinite(value) ? value : 0);
  return {
    means: all.map(([, mean]) => finite(mean)),
    deviations: all.map(([count, , squares]) => finite(Math.sqrt(squares / count))),
  };
}

async function regress(set: TrainingSet, l2: number, iterations: number): Promise<Fitted> {
  const { engine, features, weights, counts, labels } = set;
  const classes = labels.length;
  const scaling: ScaleParams = { ...(await scalingOf(set)), labels };
  const scaled = engine.transform<Uint8Array>([set.batches], step('logistic-tasks', 'scaleRows', scaling));
  const blocks = set.cache(set.joined(scaled, LEAST_TASK_ROWS));
  const total = weights.reduce((sum, weight, k) => sum + weight * counts[k], 0);
  const slopes = classes * features;

  async function slopeAt(point: Float64Array): Promise<Slope> {
    const gradient = point.map((value, i) => (i < slopes ? l2 * value : 0));
    let value = gradient.reduce((sum, part, i) => sum + (part * point[i]) / 2, 0);
    const params: LossParams = { features, weights, point: [...point] };
    for await (const own of set.documents<Slope>([blocks], step('logistic-tasks', 'sumLoss', params))) {
      value += own.value;
      own.gradient.forEach((part, i) => (gradient[i] += part));
    }
    return { value: value / total, gradient: gradient.map((part) => part / total) };
  }

  const start = new Float64Array(slopes + classes);
  for (const k of scoredClasses(classes))
    start[slopes + k] = Math.log((weights[k] * counts[k]) / (weights[0] * counts[0]));
  const { point, hasSettled } = await minimise(slopeAt, start, iterations);
  if (!hasSettled)
    engine.warn(
      `The logistic regression had not settled after ${iterations} iterations. Raise maxIterations or l2.`,
    );
  const [coefficients, intercepts] = [point.slice(0, slopes), point.slice(slopes)];
  const importances = new Float64Array(features);
  coefficients.forEach((value, i) => (importances[i % features] += Math.abs(value)));
  const [means, deviations] = [Float64Array.from(scaling.means), Float64Array.from(scaling.deviations)];
  return { parameters: { kind: 'logistic', means, deviations, coefficients, intercepts }, importances };
}

export const logistic: Learner<LogisticOptions> = {
  name: 'logisticRegression',
  options: ['l2', 'maxIterations'],
  prepare({ l2 = 1, maxIterations = 200 }) {
    checkBetween('l2', l2, 0, 1e9);
    checkWhole('maxIterations', maxIterations, 1, 100_000);
    return (set) => regress(set, l2, maxIterations);
  },
};
