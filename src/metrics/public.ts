/** The public face of the metrics. Their code loads on first use. */
import { checkKeys } from '../checks.js';
import type { DataFrame } from '../dataframe/index.js';
import type { Classes, EvaluateOptions, Evaluation, Verdict } from './index.js';

export type { Classes, EvaluateOptions, Evaluation, Verdict };

export const METRIC_KEYS = ['classes', 'ignore', 'by', 'require', 'signal'];

/** Compares two columns of labels, in one pass: `await evaluate(points, { truth: 'classification', predicted: 'predicted' })`. */
export async function evaluate<Row>(frame: DataFrame<Row>, options: EvaluateOptions): Promise<Evaluation> {
  checkKeys('evaluate', options, ['truth', 'predicted', ...METRIC_KEYS]);
  return (await import('./evaluate.js')).evaluate(frame as DataFrame, options);
}
