/** The two sides of a job that a command names: points and volumes, or one data set's folder. */
import type { QueryContext } from '../dataframe/index.js';
import { UsageError } from '../errors.js';
import type { ReadOptions } from '../formats/index.js';
import type { OpenedDataSet } from './drives/data-set.js';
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

export async function openInputs(
  context: QueryContext,
  [pointsPath, volumesPath]: readonly [string, string | undefined],
  { map, labelledOnly, ...reading }: InputOptions,
): Promise<Inputs> {
  if (volumesPath !== undefined) {
    const points = await openPoints(context, pointsPath, reading);
    return { points, volumes: await openVolumes(context, volumesPath, { map }) };
  }
  if (map !== undefined)
    throw new UsageError('NO_VOLUMES', '--map needs the volumes to be named after the points.');
  const { openDataSet, pointsOf, volumesOf, warnOfUnlabelled } = await import('./drives/data-set.js');
  const dataSet = await openDataSet(context, pointsPath);
  // Argoverse 2's annotations are a table, which keeps its columns as published.
  const volumes = await (dataSet.name === 'av2' ? openVolumes(context, pointsPath) : volumesOf(dataSet));
  const frames = dataSet.frames.filter(({ annotated }) => annotated || !labelledOnly);
  warnOfUnlabelled(
    context,
    dataSet,
    labelledOnly ? 'Their points are left out.' : 'Their points are in no volume.',
  );
  return { points: await pointsOf(context, dataSet, reading, frames), volumes, dataSet };
}
