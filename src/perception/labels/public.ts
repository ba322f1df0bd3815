/** The public face of labelling, validating and checking. Their code loads on first use. */
import { checkKeys } from '../../checks.js';
import type { DataFrame } from '../../dataframe/index.js';
import type { Evaluation } from '../../metrics/index.js';
import { METRIC_KEYS } from '../../metrics/public.js';
import { MATCH_KEYS } from '../motion/match.js';
import type { CheckOptions } from './checks.js';
import type { LabelOptions } from './label.js';
import type { Annotated, Scene } from './scene.js';
import type { ValidateOptions } from './validate.js';

export type { Annotated, CheckOptions, LabelOptions, ValidateOptions };

const PAIR_KEYS = [...MATCH_KEYS, 'signal'];
const LABEL_KEYS = ['classes', 'ignore', 'prefix', ...PAIR_KEYS];

const sceneOf = async (drive: Annotated): Promise<Scene> => (await import('./scene.js')).sceneOfDrive(drive);

/** The points with the `class` and `id` of their volume: the smallest, where several hold one. The rest are `background`. */
export async function label(drive: Annotated, options: LabelOptions = {}): Promise<DataFrame> {
  checkKeys('label', options, LABEL_KEYS);
  return (await (await import('./label.js')).labelPoints(await sceneOf(drive), options)).frame;
}

/** The points of each cuboid, with its `class` and `id`, in its own coordinates: from its middle, with x along its length. */
export async function cutObjects(drive: Annotated, options: LabelOptions = {}): Promise<DataFrame> {
  checkKeys('cutObjects', options, LABEL_KEYS);
  return (await (await import('./label.js')).objectPoints(await sceneOf(drive), options)).frame;
}

/** Scores the points' predicted classes against their volumes: `await validate(drive, { predicted: 'predicted' })`. */
export async function validate(drive: Annotated, options: ValidateOptions): Promise<Evaluation> {
  checkKeys('validate', options, [
    'predicted',
    'report',
    'overwrite',
    'title',
    ...METRIC_KEYS,
    ...MATCH_KEYS,
  ]);
  return (await import('./validate.js')).validateScene(await sceneOf(drive), options);
}

/** A row for each fault of the volumes: empty ones, wrong counts, overlaps, and tracks that jump or change size. */
export async function checkAnnotations(drive: Annotated, options: CheckOptions = {}): Promise<DataFrame> {
  checkKeys('checkAnnotations', options, [
    'checks',
    'stored',
    'maxIou',
    'maxSpeed',
    'maxJump',
    'maxSizeChange',
    ...PAIR_KEYS,
  ]);
  return (await (await import('./checks.js')).findFaults(await sceneOf(drive), options)).findings;
}
