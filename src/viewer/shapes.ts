/** The volumes and detections of one sweep, or of a survey. */
import { batchToRows } from '../columnar/index.js';
import { type DataFrame, functions, type QueryContext, type Volume } from '../dataframe/index.js';
import { columnOf, fieldsOf } from './cloud.js';
import type { Shape } from './protocol.js';
import { collectBatch, frameOfBatch } from './sweeps.js';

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
