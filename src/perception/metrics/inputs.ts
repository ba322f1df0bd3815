/** Brings the truth and the detections into one shape: the same coordinates, classes and numbers of frames. */
import { type ActionOptions, DataFrame } from '../../dataframe/index.js';
import { DataError, UsageError } from '../../errors.js';
import { ClassMap, type Side } from '../../metrics/index.js';
import { requireColumn } from '../join-keys.js';
import { findColumn, layoutOfTable } from '../layouts/tables.js';
import type { Benchmark, Sides } from './contract.js';
import { asFloat, withFields } from './cuboid-fields.js';
import { checkFrameKeys, frameKeys, type Frames, hasColumns, listFrames, withFrames } from './frames.js';
import { NUSCENES_ALIASES } from './nuscenes.js';
import type { Truth } from './truth.js';

const WORLD = ['cx', 'cy', 'cz', 'qw', 'qx', 'qy', 'qz'].map((name) => `world_${name}`);
const CAMERA = ['camera_x', 'camera_y', 'camera_z', 'rotation_y'];
export const WORLD_BOX = `cuboid(${[...WORLD.slice(0, 3), 'length', 'width', 'height', ...WORLD.slice(3)].join(', ')})`;
/** KITTI's camera has x to the right, y down and z ahead. This has x ahead, y to the left and z up. */
export const CAMERA_BOX =
  'cuboid(camera_z, -camera_x, height / 2 - camera_y, length, width, height, -rotation_y - pi() / 2)';

/** A frame made in a script may have the columns of a cuboid and no `volume`. */
function withVolume(boxes: DataFrame, what: string): DataFrame {
  if (!(boxes instanceof DataFrame)) {
    const advice = (boxes as unknown) instanceof Promise ? ' It is a promise: await it first.' : '';
    throw new UsageError('NOT_A_DATAFRAME', `${what} must be a DataFrame of boxes.${advice}`);
  }
  const placed = hasColumns(boxes, '_file', '_row')
    ? boxes
    : boxes.withColumns({ _file: `'${what}'`, _row: 'monotonically_increasing_id()' });
  return new DataFrame(boxes.context, layoutOfTable(placed.relation, what).read(placed.relation));
}

function withClass(boxes: DataFrame, what: string, side: Side, maps: readonly ClassMap[]): DataFrame {
  const name = requireColumn(boxes, 'class', what);
  return maps.reduce<DataFrame>(
    (mapped, map) =>
      mapped.withColumn('class', map.column('class', findColumn(mapped.relation, 'class')!.type, side)),
    name === 'class' ? boxes : boxes.rename({ [name]: 'class' } as never),
  );
}

/** On each side, `_kept` says whether a box is scored. */
export interface Inputs extends Sides {
  readonly frames: Frames;
  /** A submission's own, which the truth has taken too. */
  readonly coordinates?: 'world' | 'camera';
}

export async function prepareInputs(
  given: Truth,
  found: DataFrame,
  benchmark: Benchmark,
  options: ActionOptions & { readonly classMap: ClassMap; readonly frames?: string | readonly string[] },
): Promise<Inputs> {
  const { classMap, signal } = options;
  const drive = typeof given === 'object' && given && 'volumes' in given ? given : undefined;
  let truth = withVolume(drive?.volumes ?? (given as DataFrame), 'The truth');
  const detections = withVolume(found, 'The detections');
  const score = requireColumn(detections, 'score', 'The detections');

  // A submission's boxes have no `cx`: they are in its benchmark's coordinates, which the truth then takes too.
  const isIn = (columns: readonly string[]): boolean =>
    hasColumns(detections, ...columns) && !hasColumns(detections, 'cx');
  const [isInWorld, isInCamera] = [isIn(WORLD), isIn(CAMERA)];
  if (isInWorld && !(drive?.poses && hasColumns(truth, ...WORLD))) {
    throw new DataError(
      'NO_POSE',
      "A nuScenes submission is in the world's coordinates, so its truth must be a nuScenes folder, with the poses.",
    );
  }
  if (isInCamera && !hasColumns(truth, ...CAMERA)) {
    throw new DataError(
      'NO_CALIBRATION',
      "KITTI's detections are in its camera's coordinates, so their truth must be a KITTI folder.",
    );
  }
  if (isInWorld || isInCamera) truth = truth.withColumn('volume', isInWorld ? WORLD_BOX : CAMERA_BOX);

  const sources = { truth, frames: drive?.frames, poses: isInWorld ? drive?.poses : undefined };
  const frames = await listFrames(sources, options.frames, { signal });
  await checkFrameKeys(frames, frameKeys(frames, detections), { signal });
  const aliases = new ClassMap({ truth: benchmark.aliases ?? (isInWorld ? NUSCENES_ALIASES : {}) });
  const { ranges } = benchmark;
  const offsets = isInWorld ? ['_box0 - _ego_x', '_box1 - _ego_y'] : ['double(_box0)', 'double(_box1)'];
  if (ranges?.isSpatial) offsets.push('double(_box2)');
  const range = `sqrt(${offsets.map((offset) => `(${offset}) * (${offset})`).join(' + ')})`;
  const placed = (boxes: DataFrame): DataFrame =>
    withFrames(withFields(boxes), frames).withColumn('range', range);
  const sides = await benchmark.prepare(
    placed(withClass(truth, 'The truth', 'truth', [classMap, aliases])),
    placed(withClass(detections, 'The detections', 'predicted', [classMap])).withColumn(
      '_score',
      asFloat(detections, score),
    ),
  );
  const limits = Object.entries(ranges?.byClass ?? {}).map(([name, limit]) => `WHEN '${name}' THEN ${limit}`);
  const limit =
    limits.length > 0 ? `CASE class ${limits.join(' ')} ELSE ${ranges!.other} END` : ranges?.other;
  const isScored = limit === undefined ? '_wanted' : `_wanted AND range < ${limit}`;
  const flagged = (side: DataFrame): DataFrame => side.withColumn('_kept', isScored);
  return {
    truth: flagged(sides.truth),
    detections: flagged(sides.detections),
    frames,
    coordinates: isInWorld ? 'world' : isInCamera ? 'camera' : undefined,
  };
}
