/** Scores a segmentation against volumes: labels the points, and evaluates. */
import type { Column, DataFrame } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import { evaluate, type Evaluation, type MetricOptions } from '../../metrics/index.js';
import { coordinatesOf, isTimed } from '../motion/index.js';
import { piecesOf, posesIn } from '../pieces.js';
import { checkReport, type ReportOptions, reportSegmentation } from '../report/index.js';
import { labelPoints } from './label.js';
import type { PairOptions } from './pairing.js';
import type { Scene } from './scene.js';
import { forSlices, withRange } from './slices.js';

export interface ValidateOptions extends PairOptions, MetricOptions, ReportOptions {
  /** The predicted class of each point: a column or a SQL expression. */
  readonly predicted: string | Column;
}

const hasPoses = async (scene: Scene): Promise<boolean> => !!(await (await scene.poses()).poses?.first());

/** The scene a few logs at a time, if it has many. Volumes without an `id` are numbered among all. */
function scenesOf(scene: Scene, options: PairOptions): Scene[] {
  const { points, volumes } = scene;
  if (!volumes.frame.columns.includes('id')) return [];
  return piecesOf(points, volumes, options).map((piece) => ({
    ...scene,
    points: { ...points, frame: piece(points.frame) },
    volumes: { ...volumes, frame: piece(volumes.frame) },
    poses: async () => posesIn(piece, await scene.poses()),
  }));
}

export async function validateScene(scene: Scene, options: ValidateOptions): Promise<Evaluation> {
  const { predicted, classes, ignore, by = [], require = [], ...matching } = options;
  if (predicted === undefined)
    throw new UsageError('BAD_OPTION', 'validate needs the column of labels `predicted`.');
  await checkReport(options);
  const own = scene.points.frame.columns;
  const prefix = own.includes('class') || own.includes('id') ? 'true_' : '';
  // A prediction that named the new columns would be the truth itself.
  scene.points.frame.select({ predicted });
  const labelled = await labelPoints(scene, { ...matching, prefix }, false);
  const { frame, by: keys } = await forSlices(labelled.frame, scene, { by, require });
  const truth = `${prefix}class`;
  const pieces: DataFrame[] = [];
  for (const part of scenesOf(scene, matching)) {
    const { frame: points } = await labelPoints(part, { ...matching, prefix }, false);
    pieces.push((await forSlices(points, part, { by, require })).frame);
  }
  const settings = { truth, predicted, classes, ignore, by: keys, require, signal: options.signal };
  const evaluation = await evaluate(frame, settings, pieces);
  const found = Object.values(evaluation.toJSON().classes).filter(({ truths }) => truths !== 0);
  if (found.length <= 1) await labelled.warnIfApart(options);
  if (options.report === undefined) return evaluation;
  const lacksRange =
    !frame.columns.includes('range') && (coordinatesOf(frame) !== 'world' || (await hasPoses(scene)));
  const points = lacksRange ? await withRange(frame, scene) : frame;
  await reportSegmentation(
    { scene, evaluation, points, truth, predicted, keys: labelled.keys, isTimed: isTimed(options) },
    options,
  );
  return evaluation;
}
