/** Arithmetic on precision-recall curves, as NumPy does it for the benchmarks' own tools. */
import { type DataType, doubleFields, firstPast, type Row, structOf } from '../../columnar/index.js';
import type { Curve } from './contract.js';

/** `numpy.linspace(0, 1, 101)`, to the last bit, which decides on which side of a step a sample falls. */
export const RECALLS = Float64Array.from({ length: 101 }, (_, i) => i * 0.01);

/** As `numpy.interp`: `xs` do not fall, and of equal ones the last counts. */
export function interpolate(
  x: number,
  xs: ArrayLike<number>,
  ys: ArrayLike<number>,
  beyond = ys[ys.length - 1],
): number {
  if (xs.length === 0 || x > xs[xs.length - 1]) return beyond;
  const j = firstPast(0, xs.length, (i) => xs[i] > x) - 1;
  if (j < 0) return ys[0];
  return xs[j] === x ? ys[j] : ((ys[j + 1] - ys[j]) / (xs[j + 1] - xs[j])) * (x - xs[j]) + ys[j];
}

/** The curve at 101 recalls. Past the highest that it reaches, precision and score are 0. */
export function sampled({ recall, precision, score }: Curve): Record<keyof Curve, Float64Array> {
  return {
    recall: RECALLS,
    precision: RECALLS.map((at) => interpolate(at, recall, precision, 0)),
    score: RECALLS.map((at) => interpolate(at, recall, score, 0)),
  };
}

/** Each precision becomes the best at its point or any later one. */
export function withEnvelope({ recall, precision, score }: Curve): Curve {
  const best = Float64Array.from(precision);
  for (let i = best.length - 2; i >= 0; i--) best[i] = Math.max(best[i], best[i + 1]);
  return { recall, precision: best, score };
}

export function mean(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum / values.length;
}

/** The highest F1 that a limit on the score gives, and that limit. */
export function bestPoint({ recall, precision, score }: Curve): { bestF1: number; bestScore: number | null } {
  let [bestF1, best] = [0, -1];
  for (let i = 0; i < recall.length; i++) {
    // No limit parts detections with equal scores.
    if (i + 1 < recall.length && score[i + 1] === score[i]) continue;
    const f1 = (2 * recall[i] * precision[i]) / (recall[i] + precision[i]);
    if (!(f1 > bestF1)) continue;
    bestF1 = f1;
    best = i;
  }
  return { bestF1, bestScore: best < 0 ? null : score[best] };
}

/** The size of an angle, where angles that differ by `period` are the same. */
export function angleSize(angle: number, period = 2 * Math.PI): number {
  return Math.abs(angle - period * Math.floor(angle / period + 0.5));
}

/** The columns `ap` and `apByThreshold`. */
export const apColumns = (thresholds: readonly number[]): { name: string; type: DataType }[] => [
  ...doubleFields('ap'),
  { name: 'apByThreshold', type: structOf(doubleFields(...thresholds.map(String))) },
];

export const apMetrics = (thresholds: readonly number[], aps: readonly number[]): Row & { ap: number } => ({
  ap: mean(aps),
  apByThreshold: Object.fromEntries(thresholds.map((threshold, i) => [threshold, aps[i]])),
});
