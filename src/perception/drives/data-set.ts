/** A data set's folder as the points and volumes that the jobs take. */
import { frameOfSource, type FrameReadOptions, type QueryContext } from '../../dataframe/index.js';
import { StorageError, UsageError } from '../../errors.js';
import { openFiles } from '../../formats/index.js';
import { withSweepColumns } from '../av2.js';
import { inCoordinates } from '../motion/index.js';
import type { Points } from '../points.js';
import type { Volumes } from '../volumes.js';
import type { DataSet, DataSetReader, Frame } from './contract.js';
import { type DataSetName, type Listing, listDataSet } from './recognize.js';

const READERS: Record<DataSetName, () => Promise<DataSetReader>> = {
  av2: async () => (await import('./argoverse.js')).readArgoverse,
  kitti: async () => (await import('./kitti.js')).readKitti,
  nuscenes: async () => (await import('./nuscenes.js')).readNuScenes,
  frames: async () => (await import('./frame-folders.js')).readFrameFolders,
};

const LAYOUTS = `The layouts are:
  Argoverse 2: LOG/annotations.feather, LOG/sensors/lidar/TIME.feather
  KITTI: training/velodyne/N.bin, training/label_2/N.txt, training/calib/N.txt
  nuScenes: v1.0-NAME/*.json, samples/LIDAR_TOP/*.pcd.bin
  frames: LOG/lidar/N.pcd or N.bin, LOG/label/N.json
For other files, name the volumes after the points.`;

export interface OpenedDataSet extends DataSet {
  readonly name: DataSetName;
  readonly path: string;
}

export async function dataSetOfListings(
  context: QueryContext,
  listings: readonly Listing[],
): Promise<OpenedDataSet> {
  const path = listings.map((listing) => listing.path).join(', ');
  if (listings.length === 0) throw new UsageError('NO_PATH', 'There is no path to read.');
  const name = listings[0].dataSet;
  const odd = listings.find(({ dataSet }) => dataSet === undefined || dataSet !== name);
  if (odd || !name) {
    const problem = odd?.dataSet
      ? `holds ${odd.dataSet}, but ${listings[0].path} holds ${name}.`
      : `is no data set's folder. ${LAYOUTS}`;
    throw new UsageError('NO_DATA_SET', `${odd?.path} ${problem}`, { path });
  }
  const entries = new Map(listings.flatMap((listing) => listing.entries).map((entry) => [entry.path, entry]));
  const read = await READERS[name]();
  const dataSet = await read(context, [...entries.values()], path);
  return {
    ...dataSet,
    name,
    path,
    volumes: async () => inCoordinates(await dataSet.volumes(), dataSet.coordinates),
  };
}

export async function openDataSet(
  context: QueryContext,
  paths: string | readonly string[],
): Promise<OpenedDataSet> {
  return dataSetOfListings(context, await Promise.all([paths].flat().map(listDataSet)));
}

/** The points of `frames`, by default of all whose files are there. */
export async function pointsOf(
  context: QueryContext,
  dataSet: OpenedDataSet,
  { schema, attach, ...options }: FrameReadOptions,
  frames = dataSet.frames,
): Promise<Points> {
  const { path } = dataSet;
  const byFile = new Map(
    frames.flatMap((frame) => (frame.file === null ? [] : [[frame.file, frame] as const])),
  );
  if (byFile.size === 0)
    throw new StorageError('NOT_FOUND', `${path}: no file of points is there.`, { path });
  const warn = (message: string): void => context.engine.warn(message);
  const columns = options.columns ?? dataSet.reading?.columns;
  const files = await openFiles([...byFile.keys()], { ...options, columns }, warn);
  const sweeps = files.files.map((file): Frame => byFile.get(file.path)!);
  let source = withSweepColumns(files, sweeps);
  source = (await dataSet.withLabels?.(source, sweeps)) ?? source;
  if (attach)
    source = await (await import('../../formats/attach/index.js')).attachFiles(source, attach, warn, sweeps);
  const frame = frameOfSource(context, source, schema);
  return {
    frame: frame.columns.includes('x') ? inCoordinates(frame, dataSet.coordinates) : frame,
    files,
    path,
    count: options.skipBadFiles || options.allowTruncated ? undefined : files.rows,
    sweeps,
    poses: dataSet.poses,
  };
}

/** `fate` says what becomes of the sweeps that nobody has labelled. */
export function warnOfUnlabelled(context: QueryContext, { frames, path }: OpenedDataSet, fate: string): void {
  const lacking = frames.filter(({ annotated, file }) => !annotated && file !== null);
  if (lacking.length === 0) return;
  const subject = lacking.length === 1 ? '1 sweep has' : `${lacking.length} sweeps have`;
  context.engine.warn(`${path}: ${subject} no file of labels, such as ${lacking[0].file}. ${fate}`);
}

export async function volumesOf(dataSet: OpenedDataSet): Promise<Volumes> {
  const { path, frames } = dataSet;
  if (frames.length > 0 && !frames.some(({ annotated }) => annotated)) {
    throw new StorageError('NOT_FOUND', `${path}: there are sweeps, but no labels.`, { path });
  }
  const frame = await dataSet.volumes();
  return {
    frame,
    path,
    identity: ['_file', '_row'],
    count: undefined,
    isDataSet: true,
    mayHoldMeshes: false,
  };
}
