/** The public face of scoring. Its code loads on first use. */
import { checkKeys } from '../../checks.js';
import type { DataFrame } from '../../dataframe/index.js';
import { METRIC_KEYS } from '../../metrics/public.js';
import type { openDetections } from './detections.js';
import type { ScoreOptions, Scores } from './score.js';
import type { openTruth, Truth } from './truth.js';

export type { ScoreOptions, Scores };

/** Scores detected boxes against a table of true ones or a drive: `await score(drive, detections, { metric: 'av2' })`. */
export async function score(truth: Truth, detections: DataFrame, options: ScoreOptions): Promise<Scores> {
  checkKeys('score', options, [
    'metric',
    'frames',
    'iou',
    'bev',
    'report',
    'overwrite',
    'title',
    ...METRIC_KEYS,
  ]);
  return (await import('./score.js')).score(truth, detections, options);
}

export const readDetections: typeof openDetections = async (...args) =>
  (await import('./detections.js')).openDetections(...args);

export const readTruth: typeof openTruth = async (...args) => (await import('./truth.js')).openTruth(...args);
