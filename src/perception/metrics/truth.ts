/** True boxes, from a data set's folder or a table. No file of points is opened until a report draws it. */
import type { Row } from '../../columnar/index.js';
import { type DataFrame, frameOfData, type QueryContext } from '../../dataframe/index.js';
import { POSE } from '../drives/contract.js';
import { dataSetOfListings, pointsOf } from '../drives/data-set.js';
import { type Drive, framesOf } from '../drives/drive.js';
import { listDataSet } from '../drives/recognize.js';
import { openVolumes, type VolumeOptions } from '../volumes.js';

/** What `readDrive` gives, or a part of it. Points serve only the pictures of a report. */
export interface TruthDrive extends Pick<Drive, 'volumes'>, Partial<Omit<Drive, 'volumes'>> {
  /** @internal Opens the points of a few frames, if they are there. */
  readonly openSweeps?: (frames: readonly Row[]) => Promise<Partial<Drive>>;
}

export type Truth = DataFrame | TruthDrive;

export async function openTruth(context: QueryContext, path: string, options: VolumeOptions): Promise<Truth> {
  const listing = await listDataSet(path);
  if (listing.dataSet === undefined || options.map !== undefined)
    return (await openVolumes(context, path, options)).frame;
  const dataSet = await dataSetOfListings(context, [listing]);
  const volumes = await dataSet.volumes();
  const poses = dataSet.name === 'nuscenes' ? (await dataSet.poses?.())?.poses : undefined;
  async function openSweeps(wanted: readonly Row[]): Promise<Partial<Drive>> {
    const sweeps = dataSet.frames.filter(
      ({ log, frame, file }) =>
        file !== null && wanted.some((one) => one.frame === frame && (one.log ?? log) === log),
    );
    if (sweeps.length === 0) return {};
    const points = (await pointsOf(context, dataSet, {}, sweeps)).frame;
    return { points, sensorPoses: poses && (await dataSet.poses?.())?.sensorPoses };
  }
  const frames = framesOf(context, dataSet, volumes);
  return {
    volumes,
    frames,
    poses: poses ?? frameOfData(context, [], POSE),
    fromCamera: dataSet.fromCamera,
    openSweeps,
  };
}
