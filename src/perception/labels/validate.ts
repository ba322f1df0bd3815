/** Scores a segmentation against volumes: labels the points, and evaluates. */
import { type Column, type DataFrame, functions } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import { evaluate, type Evaluation, type MetricOptions } from '../../metrics/index.js';
import { coordinatesOf, isTimed, toCoordinates } from '../motion/index.js';
import { checkReport, type ReportOptions, reportSegmentation } from '../report/index.js';
import { labelPoints } from './label.js';
import type { PairOptions } from './pairing.js';
import type { Scene } from './scene.js';

export interface ValidateOptions extends PairOptions, MetricOptions, ReportOptions {
  /** The predicted class of each point: a column or a SQL expression. */
  readonly predicted: string | Column;
}

/** A slice for each distance would be a slice for each point. */
const RANGE_BANDS = 'floor(range / 10) * 10 AS range_from';

/** Adds `range`, the distance from the vehicle in its own XY plane, or from the sensor if nothing says where that sits. */
async function withRange(points: DataFrame, scene: Scene): Promise<DataFrame> {
  const range = 'sqrt(CAST(x AS float64) * x + CAST(y AS float64) * y)';
  const own = coordinatesOf(points) ?? 'vehicle';
  const poses = own === 'vehicle' ? {} : await scene.poses();
  if (own !== 'world' && !(await poses.sensorPoses?.first())) return points.withColumn('range', range);
  const kept = points.withColumns({ _x: 'x', _y: 'y', _z: 'z' });
  const columns = points.columns.map(
    (name) => [name, functions.col(/^[xyz]$/.test(name) ? `_${name}` : name)] as const,
  );
  return toCoordinates(kept, 'vehicle', poses).select({ ...Object.fromEntries(columns), range });
}

const hasPoses = async (scene: Scene): Promise<boolean> => !!(await (await scene.poses()).poses?.first());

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
  const keys = [by].flat().map((key) => (key === 'range' ? RANGE_BANDS : key));
  const readsRange = [...keys, ...[require].flat()].some(
    (text) => typeof text !== 'string' || /\brange\b/i.test(text),
  );
  const frame =
    readsRange && !own.includes('range') ? await withRange(labelled.frame, scene) : labelled.frame;
  const truth = `${prefix}class`;
  const evaluation = await evaluate(frame, {
    truth,
    predicted,
    classes,
    ignore,
    by: keys,
    require,
    signal: options.signal,
  });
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
