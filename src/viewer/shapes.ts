/** The volumes and detections of one sweep, or of a survey. */
import { batchToRows } from '../columnar/index.js';
import { type DataFrame, functions, type QueryContext, type Volume } from '../dataframe/index.js';
import { DataError } from '../errors.js';
import { coordinatesOf, type Drive, inCoordinates, toCoordinates } from '../perception/index.js';
import { columnOf, fieldsOf } from './cloud.js';
import type { Shape } from './protocol.js';
import { atSweep, collectBatch, frameOfBatch, type Sweep } from './sweeps.js';

const MOST_SHAPES = 20_000;

export interface ReadShapes {
  readonly shapes: readonly Shape[];
  /** Their column `_volume`, in memory. */
  readonly volumes: DataFrame;
}

interface ShapeRow {
  readonly _volume: Volume;
  readonly label: string;
  readonly score: number | null;
}

function shapeOf({ _volume: volume, label, score }: ShapeRow): Shape {
  const { cx, cy, cz, length, width, height, qw, qx, qy, qz, vertices, faces, polygons, zmin, zmax } = volume;
  if (vertices) return { label, score, mesh: { vertices, faces: faces! } };
  if (polygons) return { label, score, prism: { rings: polygons.flat(), zmin, zmax } };
  return { label, score, cuboid: [cx, cy, cz, length, width, height, qw, qx, qy, qz] as number[] };
}

/** One sweep's boxes, in the coordinates of its points. A benchmark's submission has no `cx`, and is in the benchmark's. */
export async function boxesAt(
  all: DataFrame,
  sweep: Sweep,
  points: DataFrame,
  drive: Drive | undefined,
): Promise<DataFrame> {
  const boxes = atSweep(all, sweep);
  const isSubmitted = (name: string): boolean => Boolean(columnOf(boxes, name)) && !columnOf(boxes, 'cx');
  if (isSubmitted('camera_x')) {
    if (drive?.fromCamera) return drive.fromCamera(boxes, sweep.key as { log: string; frame: string });
    throw new DataError(
      'NO_CALIBRATION',
      "KITTI's detections are in its camera's coordinates, so view them with its folder.",
    );
  }
  const isInWorld = isSubmitted('world_cx');
  const [own, wanted] = [
    isInWorld ? 'world' : coordinatesOf(boxes),
    drive?.coordinates ?? coordinatesOf(points),
  ];
  if (own === wanted || !own || (!wanted && !isInWorld)) return boxes;
  if (drive && wanted) return toCoordinates(inCoordinates(boxes, own), wanted, drive);
  throw new DataError(
    'NO_POSE',
    `The boxes are in the ${own}'s coordinates, and the points are not. View them with a data set that has poses.`,
  );
}

export async function readShapes(
  rows: DataFrame,
  context: QueryContext,
  signal: AbortSignal,
): Promise<ReadShapes> {
  const optional = (name: string, type: string): string =>
    `CAST(${columnOf(rows, name) ? name : 'NULL'} AS ${type})`;
  const described = rows
    .filter(functions.col('volume').isNotNull())
    .select({
      _volume: 'volume',
      label: `concat_ws(' ', ${optional('class', 'string')}, substr(${optional('id', 'string')}, 1, 8))`,
      score: optional('score', 'double'),
    })
    .limit(MOST_SHAPES);
  const batch = await collectBatch(described, signal);
  if (batch.length === MOST_SHAPES)
    rows.context.engine.warn(`The viewer draws only the first ${MOST_SHAPES} volumes.`);
  const fields = fieldsOf(described);
  return {
    shapes: (batchToRows(fields, batch) as unknown as ShapeRow[]).map(shapeOf),
    volumes: frameOfBatch(context, fields, batch).select('_volume'),
  };
}
