/** What the reader of a data set implements. */
import type { DataFrame, QueryContext } from '../../dataframe/index.js';
import type { FileSource, ReadOptions } from '../../formats/index.js';
import type { FileEntry } from '../../storage/index.js';
import type { Sweep } from '../av2.js';

export interface Frame extends Sweep {
  /** The path of its points, or null if that file is missing. */
  readonly file: string | null;
  /** False if its labels are missing, so that having no volumes says nothing. */
  readonly annotated: boolean;
  /** Another name that a benchmark gives to its files for this frame. */
  readonly alias?: string;
}

export interface Poses {
  /** From the vehicle to the world. */
  readonly poses?: DataFrame;
  /** From the sensor to the vehicle. */
  readonly sensorPoses?: DataFrame;
}

/** A data set whose files have been found. Each part is read when it is asked for. */
export interface DataSet {
  /** Those of its points and of its volumes. */
  readonly coordinates: 'sensor' | 'vehicle';
  readonly frames: readonly Frame[];
  /** What its files of points do not say of themselves. */
  readonly reading?: ReadOptions;
  /** Adds the data set's own labels of points. `sweeps` has one for each of the source's files. */
  withLabels?(source: FileSource, sweeps: readonly Frame[]): Promise<FileSource>;
  /** With `log`, `frame`, `timestamp`, `id`, `class`, the ten numbers of a cuboid, and `volume`. */
  volumes(): Promise<DataFrame>;
  readonly poses?: () => Promise<Poses>;
  /** Frames that only the volumes tell of. */
  moreFrames?(volumes: DataFrame): DataFrame;
  /** KITTI's regions of the image that nobody labelled. */
  dontCare?(): Promise<DataFrame>;
  /** KITTI's boxes of one frame, with `class`, `score` and the camera's columns, as volumes among its points. */
  readonly fromCamera?: (boxes: DataFrame, frame: Pick<Frame, 'log' | 'frame'>) => Promise<DataFrame>;
  /** The names of the codes in the points' `classification`. */
  classNames?(): Promise<Record<number, string>>;
}

export type DataSetReader = (
  context: QueryContext,
  entries: readonly FileEntry[],
  path: string,
) => DataSet | Promise<DataSet>;

const doubles = <Name extends string>(...names: Name[]): Record<Name, 'float64'> =>
  Object.fromEntries(names.map((name) => [name, 'float64'])) as Record<Name, 'float64'>;

export const FRAME_KEYS = { log: 'string', frame: 'string', timestamp: 'int64' } as const;
export const CUBOID = doubles('cx', 'cy', 'cz', 'length', 'width', 'height', 'qw', 'qx', 'qy', 'qz');
export const POSE = { ...FRAME_KEYS, ...doubles('tx', 'ty', 'tz', 'qw', 'qx', 'qy', 'qz') };
