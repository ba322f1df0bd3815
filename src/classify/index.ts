/** The public face of the point classifier. Its code loads on first use. */
import type { DataFrame } from '../dataframe/index.js';
import type { Classifier, ClassifierScores } from './classifier.js';
import type { TrainOptions } from './contract.js';
import type { Training } from './train.js';

export type { AdaptiveScores, ClassifyOptions, PointClass, ClassifierScoreOptions } from './contract.js';
export type { Classifier, ClassifierScores, Training, TrainOptions };

/** Learns to label points from labelled ones, and scores itself on an area that it holds out. */
export async function trainClassifier<Row>(
  points: DataFrame<Row>,
  options: TrainOptions = {},
): Promise<Training> {
  return (await import('./train.js')).trainClassifier(points as DataFrame, options);
}

/** Reads what `train` or `classifier.save` wrote. The file holds only numbers and names. */
export async function loadClassifier(path: string): Promise<Classifier> {
  return (await import('./classifier.js')).loadClassifier(path);
}
