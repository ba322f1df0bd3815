/** The boxes of some frames among their points, if the truth comes with any. */
import type { Row } from '../../columnar/index.js';
import { type ActionOptions, DataFrame, frameOfData, functions, type Volume } from '../../dataframe/index.js';
import { PointframeError } from '../../errors.js';
import { hasColumns } from '../metrics/frames.js';
import type { Inputs } from '../metrics/inputs.js';
import type { Truth, TruthDrive } from '../metrics/truth.js';
import { coordinatesOf, inCoordinates, toCoordinates } from '../motion/index.js';
import type { Mark, Outline, Picture } from './contract.js';
import { rowsOfFrames } from './frames.js';
import { CLOSE_UP_M, codeOf, cornersOf, MOST_OUTLINES, pictureOf, type Place, ringsOf } from './pictures.js';

interface Sources {
  readonly truth: Truth;
  readonly inputs: Inputs;
  /** The result's `boxes`, and the columns that tell their frames apart. */
  readonly boxes: DataFrame;
  readonly keys: readonly string[];
}

interface Box {
  readonly class: string;
  readonly outcome: 'tp' | 'fp' | 'fn' | 'hit';
  readonly score: number | null;
  readonly volume: Volume;
}

const MARK_OF: Readonly<Record<Box['outcome'], Mark>> = {
  tp: 'truth',
  hit: 'right',
  fp: 'false',
  fn: 'missed',
};

/** The inverse of `CAMERA_BOX`. */
const IN_CAMERA = {
  ...{ length: 'volume.length', width: 'volume.width', height: 'volume.height' },
  ...{ camera_x: '-volume.cy', camera_y: 'volume.height / 2 - volume.cz', camera_z: 'volume.cx' },
  rotation_y: '-2 * atan2(volume.qz, volume.qw) - pi() / 2',
};

const only = (names: readonly string[], frames: readonly Row[]): Row[] =>
  frames.map((frame) => Object.fromEntries(names.map((name) => [name, frame[name]])));

/** The boxes of each frame, errors first, with the detection of each hit beside its true box. */
async function boxesOf(
  { inputs, boxes, keys }: Sources,
  drive: TruthDrive | undefined,
  frames: readonly Row[],
  options: ActionOptions,
): Promise<Box[][]> {
  const own = rowsOfFrames(boxes, only(keys, frames));
  const numbers = rowsOfFrames(inputs.frames.table, only(keys, frames)).select('_frame', '_rank', ...keys);
  const found: DataFrame = inputs.detections
    .filter('_kept')
    .select('_frame', 'class', 'volume', { score: '_score', outcome: "'hit'" })
    .join(numbers.hint('broadcast'), '_frame')
    .join(
      own.filter("outcome = 'tp'").select('_rank', 'class', 'score'),
      ['_rank', 'class', 'score'],
      'semi',
    );
  const columns = ['_rank', ...keys, 'class', 'outcome', 'score', 'volume'];
  let all: DataFrame = own.select(...columns).union(found.select(...columns));
  if (inputs.coordinates === 'world')
    all = toCoordinates(inCoordinates(all, 'world'), 'vehicle', { poses: drive!.poses });
  const rows = await all
    .withColumn(
      '_place',
      functions
        .rowNumber()
        .over({ partitionBy: '_rank', orderBy: ["outcome IN ('tp', 'hit')", 'score DESC NULLS FIRST'] }),
    )
    .filter(`_place <= ${MOST_OUTLINES}`)
    .withColumns(inputs.coordinates === 'camera' ? IN_CAMERA : {})
    .collect(options);
  return Promise.all(
    frames.map(async (frame, rank) => {
      const listed = rows.filter((row) => row._rank === rank) as unknown as Box[];
      if (inputs.coordinates !== 'camera' || !drive?.fromCamera) return listed;
      const schema = Object.fromEntries(Object.keys(IN_CAMERA).map((name) => [name, 'float64'] as const));
      const moved = await drive.fromCamera(
        frameOfData(boxes.context, listed, { ...schema, class: 'string', score: 'float64' }),
        frame as never,
      );
      return (await moved.select('volume').collect(options)).map(({ volume }, i) => ({
        ...listed[i],
        volume: volume as Volume,
      }));
    }),
  );
}

/** `_rank`, `x`, `y` and `_mark`, read into the cache. Scores do not depend on points, so a fault in them is only a warning. */
async function pointsOf(
  { inputs, boxes }: Sources,
  drive: TruthDrive,
  frames: readonly Row[],
  options: ActionOptions,
): Promise<DataFrame | undefined> {
  const warn = (cause: string): void =>
    boxes.context.engine.warn(`The report's frames are drawn without points. ${cause}`);
  let shown: DataFrame | undefined;
  try {
    const { points, sensorPoses } = { ...drive, ...(await drive.openSweeps?.(frames)) };
    if (!points) return undefined;
    const shared = Object.keys(frames[0]).filter((name) => hasColumns(points, name));
    const names = shared.filter((name) => name !== 'timestamp' || !shared.includes('frame'));
    if (names.every((name) => name === 'log'))
      return void warn('The points have no column frame or timestamp that the truth has too.');
    let picked = rowsOfFrames(points, only(names, frames));
    const coordinates = inputs.coordinates === 'world' ? 'vehicle' : coordinatesOf(drive.volumes);
    if (coordinates && coordinatesOf(picked))
      picked = toCoordinates(picked, coordinates, { poses: drive.poses, sensorPoses });
    shown = picked.select('_rank', { x: 'x', y: 'y', _mark: functions.lit(codeOf('plain')) }).cache();
    await shown.count(options);
    return shown;
  } catch (error) {
    shown?.unpersist();
    if (options.signal?.aborted || !(error instanceof PointframeError)) throw error;
    return void warn(error.message);
  }
}

/** The middle of the most errors that one close-up can hold. */
function focusOf(boxes: readonly Box[]): Place {
  const errors = boxes
    .filter(({ outcome }) => outcome === 'fp' || outcome === 'fn')
    .map(({ volume }): Place => [volume.cx!, volume.cy!]);
  const near = errors.map(([x, y]) =>
    errors.filter(([u, v]) => Math.max(Math.abs(u - x), Math.abs(v - y)) < 0.4 * CLOSE_UP_M),
  );
  const most = near.reduce((best, group) => (group.length > best.length ? group : best), []);
  const middle = (values: number[]): number => (Math.min(...values) + Math.max(...values)) / 2;
  return most.length > 0 ? [middle(most.map(([x]) => x)), middle(most.map(([, y]) => y))] : [0, 0];
}

const outlineOf = ({ class: name, outcome, score, volume }: Box): Outline => ({
  mark: MARK_OF[outcome],
  label: outcome === 'fp' || outcome === 'hit' ? `${name} ${score!.toFixed(2)}` : name,
  rings: ringsOf(volume),
});

export async function drawDetections(
  sources: Sources,
  frames: readonly Row[],
  options: ActionOptions,
): Promise<Picture[]> {
  const drive = sources.truth instanceof DataFrame ? undefined : sources.truth;
  const boxes = await boxesOf(sources, drive, frames, options);
  const shown = drive && (await pointsOf(sources, drive, frames, options));
  try {
    const pictures: Picture[] = [];
    for (const [rank, own] of boxes.entries()) {
      const outlines = own.map(outlineOf);
      const subject = {
        points: shown?.filter(`_rank = ${rank}`),
        outlines,
        places: outlines.flatMap(cornersOf),
        focus: focusOf(own),
      };
      pictures.push(await pictureOf(subject, options));
    }
    return pictures;
  } finally {
    shown?.unpersist();
  }
}
