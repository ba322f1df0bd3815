/** True boxes, from a data set's folder or a table. No file of points is opened. */
import { type DataFrame, frameOfData, type QueryContext } from '../../dataframe/index.js';
import { POSE } from '../drives/contract.js';
import { dataSetOfListings } from '../drives/data-set.js';
import { framesOf } from '../drives/drive.js';
import { listDataSet } from '../drives/recognize.js';
import { openVolumes, type VolumeOptions } from '../volumes.js';

/** A table of boxes, or what `readDrive` gives. */
export type Truth = DataFrame | Readonly<Record<'volumes' | 'frames' | 'poses', DataFrame>>;

export async function openTruth(context: QueryContext, path: string, options: VolumeOptions): Promise<Truth> {
  const listing = await listDataSet(path);
  if (listing.dataSet === undefined || options.map !== undefined)
    return (await openVolumes(context, path, options)).frame;
  const dataSet = await dataSetOfListings(context, [listing]);
  const volumes = await dataSet.volumes();
  const poses = dataSet.name === 'nuscenes' ? (await dataSet.poses?.())?.poses : undefined;
  return {
    volumes,
    frames: framesOf(context, dataSet, volumes),
    poses: poses ?? frameOfData(context, [], POSE),
  };
}
