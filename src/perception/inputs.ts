/** The two sides of a job that a command names: points and volumes, or one data set's folder. */
import type { QueryContext } from '../dataframe/index.js';
import { UsageError } from '../errors.js';
import type { ReadOptions } from '../formats/index.js';
import { looksLikeWkt } from '../geometry/volumes.js';
import type { Frame } from './drives/contract.js';
import type { OpenedDataSet } from './drives/data-set.js';
import { dataSetsOf, isLabelFile, listDataSet } from './drives/recognize.js';
import { openPoints, type Points } from './points.js';
import { openVolumes, type VolumeOptions, type Volumes } from './volumes.js';

export interface Inputs {
  readonly points: Points;
  readonly volumes: Volumes;
  readonly dataSet?: OpenedDataSet;
}

export interface InputOptions extends ReadOptions, Pick<VolumeOptions, 'map'> {
  /** Leaves out a data set's sweeps that nobody has labelled, whose points would all pass for background. */
  readonly labelledOnly?: boolean;
}

/** The data set of the volumes' path, or of both paths together, if the points are sweeps of its labelled logs. */
async function sharedDataSet(
  context: QueryContext,
  paths: readonly [string, string],
): Promise<{ dataSet: OpenedDataSet; frames: readonly Frame[] } | undefined> {
  if (looksLikeWkt(paths[1])) return undefined;
  const volumes = await listDataSet(paths[1]);
  if (!volumes.entries.some(isLabelFile)) return undefined;
  const points = await listDataSet(paths[0]);
  const entries = [...points.entries.filter((entry) => !isLabelFile(entry)), ...volumes.entries];
  const [name, other] = dataSetsOf(entries);
  if (other || (name !== 'kitti' && name !== 'frames')) return undefined;
  const { dataSetOfListings } = await import('./drives/data-set.js');
  const dataSet = await dataSetOfListings(context, [{ path: paths[1], entries, dataSet: name }]);
  const named = new Set(points.entries.map(({ path }) => path));
  const frames = dataSet.frames.filter(({ file }) => named.has(file!));
  return frames.some(({ annotated }) => annotated) ? { dataSet, frames } : undefined;
}

/** All points of a log whose annotations were not named would pass for background. */
async function warnOfBareLogs({ frame, sweeps = [] }: Points, volumes: Volumes): Promise<void> {
  const logs = new Set(sweeps.flatMap(({ log }) => log ?? []));
  if (logs.size < 2 || !volumes.frame.columns.includes('log')) return;
  for (const { log } of await volumes.frame.select('log').distinct().collect()) logs.delete(log as string);
  if (logs.size === 0) return;
  frame.context.engine.warn(
    `${volumes.path} has no volume for ${logs.size} of the points' logs, such as ${[...logs][0]}.`,
  );
}

export async function openInputs(
  context: QueryContext,
  [pointsPath, volumesPath]: readonly [string, string | undefined],
  { map, labelledOnly, ...reading }: InputOptions,
): Promise<Inputs> {
  const isPair = volumesPath !== undefined;
  const shared =
    isPair && map === undefined ? await sharedDataSet(context, [pointsPath, volumesPath]) : undefined;
  if (isPair && !shared) {
    const points = await openPoints(context, pointsPath, reading);
    const volumes = await openVolumes(context, volumesPath, { map });
    await warnOfBareLogs(points, volumes);
    return { points, volumes };
  }
  if (map !== undefined)
    throw new UsageError('NO_VOLUMES', '--map needs the volumes to be named after the points.');
  const { openDataSet, pointsOf, volumesOf, warnOfUnlabelled } = await import('./drives/data-set.js');
  const dataSet = shared?.dataSet ?? (await openDataSet(context, pointsPath));
  const { frames } = shared ?? dataSet;
  // Argoverse 2's annotations are a table, which keeps its columns as published.
  const volumes = await (dataSet.name === 'av2' ? openVolumes(context, pointsPath) : volumesOf(dataSet));
  const fate = labelledOnly ? 'Their points are left out.' : 'Their points are in no volume.';
  warnOfUnlabelled(context, { ...dataSet, frames }, fate);
  const kept = frames.filter(({ annotated }) => annotated || !labelledOnly);
  return { points: await pointsOf(context, dataSet, reading, kept), volumes, dataSet };
}
