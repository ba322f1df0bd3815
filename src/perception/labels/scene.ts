/** What labelling, validating and checking work on, whether a script or a command names it. */
import { DataFrame, frameOfData, functions } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import type { Drive } from '../drives/drive.js';
import type { Inputs } from '../inputs.js';
import { findColumn } from '../layouts/tables.js';
import type { Poses } from '../motion/index.js';

const { col, lit } = functions;

/** A drive, or any points and volumes. */
export type Annotated = Pick<Drive, 'points' | 'volumes'> & Partial<Drive>;

interface Side {
  readonly frame: DataFrame;
  /** For errors. */
  readonly path: string;
}

export interface Scene {
  readonly points: Side;
  readonly volumes: Side;
  readonly poses: () => Promise<Poses>;
  /** Of a data set: `log` and `frame` of the sweeps that are there. */
  readonly sweeps?: DataFrame;
  /** The same of those that nobody has labelled, if there are any. */
  readonly unlabelled?: DataFrame;
  /** False where `id` only numbers the volumes of a frame. */
  readonly hasTracks: boolean;
}

const KEYS = { log: 'string', frame: 'string' } as const;

export async function sceneOfDrive(drive: Annotated): Promise<Scene> {
  if (!(drive?.points instanceof DataFrame && drive.volumes instanceof DataFrame)) {
    throw new UsageError(
      'NOT_A_DATAFRAME',
      'The first argument is a drive, or { points, volumes } with a DataFrame each.',
    );
  }
  const { points, volumes, poses, sensorPoses, frames, dataSet } = drive;
  const sweeps = frames?.filter('file IS NOT NULL');
  const unlabelled = await sweeps?.filter('NOT annotated').select('log', 'frame').collect();
  return {
    points: { frame: points, path: 'the points' },
    volumes: { frame: volumes, path: 'the volumes' },
    poses: () => Promise.resolve({ poses, sensorPoses }),
    sweeps: sweeps?.select('log', 'frame'),
    unlabelled: unlabelled?.length ? frameOfData(points.context, unlabelled, KEYS) : undefined,
    hasTracks: dataSet !== 'kitti',
  };
}

export function sceneOfInputs({ points, volumes, dataSet }: Inputs): Scene {
  const { context } = points.frame;
  const isNamed = points.sweeps?.every(({ log }) => log !== null);
  const present = new Set(points.files.files.map(({ path }) => path));
  const unlabelled = dataSet?.frames.filter(({ annotated, file }) => !annotated && present.has(file!));
  return {
    points,
    volumes,
    poses: async () => (await points.poses?.()) ?? {},
    sweeps: isNamed ? frameOfData(context, points.sweeps!, KEYS) : undefined,
    unlabelled: unlabelled?.length ? frameOfData(context, unlabelled, KEYS) : undefined,
    hasTracks: !volumes.frame.columns.includes('rotation_y'),
  };
}

/** The volumes with `id` and `class` in those very letters. Without them, a volume is an `object`, numbered by its row. */
export function withNames(volumes: DataFrame): DataFrame {
  const [id, kind] = ['id', 'class'].map((name) => findColumn(volumes.relation, name)?.name);
  return volumes.withColumns({
    id: id === undefined ? functions.rowNumber().over().minus(1) : col(id),
    class: kind === undefined ? lit('object') : col(kind).cast('string'),
  });
}
