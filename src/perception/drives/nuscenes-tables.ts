/** nuScenes' JSON tables. The largest pass a gigabyte, so the engine reads them, and the driver holds only key frames. */
import { isRecord } from '../../checks.js';
import {
  type DataFrame,
  frameOfData,
  frameOfSource,
  functions,
  type QueryContext,
} from '../../dataframe/index.js';
import { FormatError, StorageError } from '../../errors.js';
import { openFiles } from '../../formats/index.js';
import type { FileEntry } from '../../storage/index.js';
import { readJson } from '../small-files.js';
import type { Frame } from './contract.js';

const { col } = functions;

export type Pose = Record<'tx' | 'ty' | 'tz' | 'qw' | 'qx' | 'qy' | 'qz', number>;
type Entry = Readonly<Record<string, unknown>>;

export interface KeyFrame extends Omit<Frame, 'file'> {
  /** Of its points, from the data set's root. */
  readonly filename: string;
  readonly alias: string;
  readonly poseToken: string;
  readonly calibrationToken: string;
}

export const NUMBERS = 'list<float64>';

/** The tables of one version. */
export class Tables {
  constructor(
    readonly context: QueryContext,
    readonly folder: string,
    private readonly entries: readonly FileEntry[],
  ) {}

  pathOf(name: string): string {
    return `${this.folder}${name}.json`;
  }

  has(name: string): boolean {
    return this.entries.some(({ path }) => path === this.pathOf(name));
  }

  entryOf(name: string): FileEntry {
    const path = this.pathOf(name);
    const entry = this.entries.find((found) => found.path === path);
    if (entry) return entry;
    throw new StorageError('NOT_FOUND', `${path}: this table of nuScenes is missing.`, { path });
  }

  /** A table that may be large. Stated types keep a token of digits from reading as a number. */
  async frame(name: string, types: Readonly<Record<string, string>>): Promise<DataFrame> {
    const { context } = this;
    const source = await openFiles(this.entryOf(name).path, { types }, (message) =>
      context.engine.warn(message),
    );
    return frameOfSource(context, source);
  }

  /** A small table, by the values of `key`. */
  async byToken(name: string, key = 'token'): Promise<Map<unknown, Entry>> {
    const rows = await readJson(this.entryOf(name));
    if (Array.isArray(rows) && rows.every(isRecord)) return new Map(rows.map((row) => [row[key], row]));
    return this.refuse(name, 'a table must be a list of objects.');
  }

  refuse(name: string, problem: string, code = 'BAD_NUSCENES'): never {
    const path = this.pathOf(name);
    throw new FormatError(code, `${path}: ${problem}`, { path });
  }

  /** `whose` completes "…, which is". */
  lookUp(name: string, table: ReadonlyMap<unknown, Entry>, token: unknown, whose: string): Entry {
    const code = { ego_pose: 'NO_POSE', calibrated_sensor: 'NO_CALIBRATION' }[name];
    return (
      table.get(token) ?? this.refuse(name, `there is no entry ${String(token)}, which is ${whose}.`, code)
    );
  }

  poseOf(name: string, { token, translation, rotation }: Entry): Pose {
    const numbers = (list: unknown, length: number): number[] => {
      const values = Array.from((list ?? []) as ArrayLike<number>);
      if (values.length === length && values.every(Number.isFinite)) return values;
      return this.refuse(
        name,
        `entry ${String(token)} needs a translation of 3 numbers and a rotation of 4.`,
      );
    };
    const [tx, ty, tz] = numbers(translation, 3);
    const norm = Math.hypot(...numbers(rotation, 4));
    if (norm === 0) this.refuse(name, `the rotation of entry ${String(token)} is zero.`);
    const [qw, qx, qy, qz] = numbers(rotation, 4).map((part) => part / norm);
    return { tx, ty, tz, qw, qx, qy, qz };
  }
}

/** The sweep of LIDAR_TOP of each sample, in the order of scenes and times. */
export async function keyFramesOf(tables: Tables): Promise<KeyFrame[]> {
  const [samples, scenes] = await Promise.all([tables.byToken('sample'), tables.byToken('scene')]);
  const data = await tables.frame('sample_data', {
    token: 'string',
    sample_token: 'string',
    ego_pose_token: 'string',
    calibrated_sensor_token: 'string',
    timestamp: 'int64',
    is_key_frame: 'boolean',
    filename: 'string',
    prev: 'string',
    next: 'string',
  });
  const sweeps = await data
    .filter(col('is_key_frame').and(col('filename').contains('LIDAR_TOP')))
    .select('token', 'sample_token', 'ego_pose_token', 'calibrated_sensor_token', 'timestamp', 'filename')
    .collect();
  const annotated =
    tables.has('sample_annotation') && tables.entryOf('sample_annotation').size > '[\r\n]\r\n'.length;
  const seen = new Set<unknown>();
  const frames = sweeps.map((sweep): KeyFrame => {
    const { token, sample_token: frame, timestamp } = sweep as Record<string, string>;
    const sample = tables.lookUp('sample', samples, frame, `the sample of the sweep ${token}`);
    const scene = tables.lookUp('scene', scenes, sample.scene_token, `the scene of the sample ${frame}`);
    if (seen.has(frame)) tables.refuse('sample_data', `the sample ${frame} has two key frames of LIDAR_TOP.`);
    if (timestamp === null) tables.refuse('sample_data', `entry ${token} has no timestamp.`);
    seen.add(frame);
    return {
      log: String(scene.name),
      frame,
      timestamp: BigInt(timestamp) * 1000n,
      annotated,
      alias: token,
      filename: sweep.filename as string,
      poseToken: sweep.ego_pose_token as string,
      calibrationToken: sweep.calibrated_sensor_token as string,
    };
  });
  return frames.sort((a, b) =>
    a.log === b.log ? Number(a.timestamp! - b.timestamp!) : a.log! < b.log! ? -1 : 1,
  );
}

/** For each frame: from the vehicle to the world, and from the sensor to the vehicle. */
export async function posesOf(
  tables: Tables,
  frames: readonly KeyFrame[],
): Promise<Record<'vehicle' | 'sensor', Pose>[]> {
  const wanted = frameOfData(
    tables.context,
    { token: frames.map(({ poseToken }) => poseToken) },
    { token: 'string' },
  );
  const all = await tables.frame('ego_pose', { token: 'string', translation: NUMBERS, rotation: NUMBERS });
  const rows = await all
    .select('token', 'translation', 'rotation')
    .join(wanted.hint('broadcast'), 'token', 'semi')
    .collect();
  const vehicles = new Map(rows.map((row) => [row.token, row]));
  const sensors = await tables.byToken('calibrated_sensor');
  return frames.map(({ frame, poseToken, calibrationToken }) => {
    const vehicle = tables.lookUp('ego_pose', vehicles, poseToken, `the pose of the sample ${frame}`);
    const sensor = tables.lookUp(
      'calibrated_sensor',
      sensors,
      calibrationToken,
      `the calibration of the sample ${frame}`,
    );
    return {
      vehicle: tables.poseOf('ego_pose', vehicle),
      sensor: tables.poseOf('calibrated_sensor', sensor),
    };
  });
}
