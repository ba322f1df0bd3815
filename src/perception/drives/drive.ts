/** A data set as DataFrames. docs/drives.md has the layouts and their conventions. */
import {
  type DataFrame,
  frameOfData,
  type FrameReadOptions,
  functions,
  type QueryContext,
} from '../../dataframe/index.js';
import { FRAME_KEYS, POSE } from './contract.js';
import { type OpenedDataSet, openDataSet, pointsOf, warnOfUnlabelled } from './data-set.js';
import type { DataSetName } from './recognize.js';

const { lit } = functions;

/** Every frame of it has `log`, `frame` and `timestamp`, which is in nanoseconds, or null if the data set has no times. */
export interface Drive {
  readonly dataSet: DataSetName;
  /** Those of `points` and of `volumes`. */
  readonly coordinates: 'sensor' | 'vehicle';
  readonly points: DataFrame;
  /** `id`, `class`, `cx, cy, cz, length, width, height, qw, qx, qy, qz`, `volume`, and the data set's own columns. */
  readonly volumes: DataFrame;
  /** `tx, ty, tz, qw, qx, qy, qz`, from the vehicle to the world. Empty if the data set has none. */
  readonly poses: DataFrame;
  /** The same, from the lidar to the vehicle. */
  readonly sensorPoses: DataFrame;
  /** `file`, which is null if the sweep is missing, and `annotated`, which is false if its labels are. */
  readonly frames: DataFrame;
  /** The names of the codes in the points' `classification`. */
  readonly classNames: Readonly<Record<number, string>>;
  /** KITTI's regions of the image that nobody labelled: `log, frame, left, top, right, bottom`. */
  readonly dontCare?: DataFrame;
  /** @internal */
  readonly fromCamera?: OpenedDataSet['fromCamera'];
}

const NO_POINTS = { x: 'float32', y: 'float32', z: 'float32', ...FRAME_KEYS } as const;

export function framesOf(context: QueryContext, dataSet: OpenedDataSet, volumes: DataFrame): DataFrame {
  const listed: DataFrame = frameOfData(context, dataSet.frames, {
    ...FRAME_KEYS,
    file: 'string',
    annotated: 'boolean',
  });
  const more = dataSet.moreFrames?.(volumes).join(listed, ['log', 'frame'], 'anti');
  if (!more) return listed;
  const absent = more.withColumns({ file: lit(null).cast('string'), annotated: lit(true) });
  return listed.union(absent).orderBy('log', 'timestamp');
}

async function warnOfMissingPoses(
  { name, path }: OpenedDataSet,
  frames: DataFrame,
  poses: DataFrame,
): Promise<void> {
  if (name !== 'av2') return;
  const lacking = await frames
    .select('log', 'frame')
    .join(poses, ['log', 'frame'], 'anti')
    .orderBy('log', 'frame')
    .collect();
  if (lacking.length === 0) return;
  const [{ log, frame }] = lacking;
  const subject = lacking.length === 1 ? '1 frame has' : `${lacking.length} frames have`;
  frames.context.engine.warn(
    `${path}: ${subject} no pose in city_SE3_egovehicle.feather, such as ${frame} of ${log}.`,
  );
}

export async function openDrive(
  context: QueryContext,
  paths: string | readonly string[],
  options: FrameReadOptions = {},
): Promise<Drive> {
  const dataSet = await openDataSet(context, paths);
  const hasPoints = dataSet.frames.some(({ file }) => file !== null);
  const points = hasPoints
    ? (await pointsOf(context, dataSet, options)).frame
    : frameOfData(context, [], NO_POINTS);
  const volumes = await dataSet.volumes();
  const none = frameOfData(context, [], POSE);
  const { poses = none, sensorPoses = none } = (await dataSet.poses?.()) ?? {};
  const frames = framesOf(context, dataSet, volumes);
  warnOfUnlabelled(context, dataSet, 'They have no volumes.');
  await warnOfMissingPoses(dataSet, frames, poses);
  return {
    dataSet: dataSet.name,
    coordinates: dataSet.coordinates,
    points,
    volumes,
    poses,
    sensorPoses,
    frames,
    classNames: (await dataSet.classNames?.()) ?? {},
    fromCamera: dataSet.fromCamera,
    dontCare: await dataSet.dontCare?.(),
  };
}
