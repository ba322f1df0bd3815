/** Writes the demo's seeded drive. */
import { join } from 'node:path';
import {
  DataFrame,
  type FrameWriteOptions,
  frameOfData,
  type QueryContext,
  scan,
} from '../../dataframe/index.js';
import { surfaceOf } from './shapes.js';
import { SWEEPS, type Thing, thingsAt, timestampOf } from './street.js';
import { SWEEP_SOURCE } from './sweeps.js';

const doubles = (...names: string[]): Record<string, string> =>
  Object.fromEntries(names.map((name) => [name, 'float64']));

const BOX_SCHEMA = {
  timestamp: 'int64',
  id: 'int32',
  class: 'string',
  ...doubles('cx', 'cy', 'cz', 'length', 'width', 'height', 'yaw'),
};

const MESH_SCHEMA = {
  Timestamp: 'int64',
  AnnotationId: 'int32',
  Classification: 'string',
  VertexID: 'int32',
  ...doubles('Vertex_X', 'Vertex_Y', 'Vertex_Z'),
  FaceID: 'int32',
  Vertice1: 'int32',
  Vertice2: 'int32',
  Vertice3: 'int32',
};

function boxRow(timestamp: bigint, { id, kind, shape, x, y, yawRad }: Thing): object {
  const [[x0, y0, z0, x1, y1, z1]] = shape;
  const size = { length: x1 - x0, width: y1 - y0, height: z1 - z0 };
  return { timestamp, id, class: kind, cx: x, cy: y, cz: (z0 + z1) / 2, ...size, yaw: yawRad };
}

function meshRows(timestamp: bigint, { id, kind, shape, x, y, yawRad }: Thing): object[] {
  const { corners, triangles } = surfaceOf(shape);
  const volume = { Timestamp: timestamp, AnnotationId: id, Classification: kind };
  const [cos, sin] = [Math.cos(yawRad), Math.sin(yawRad)];
  return [
    ...corners.map(([u, v, w], VertexID) => {
      return {
        ...volume,
        VertexID,
        Vertex_X: x + u * cos - v * sin,
        Vertex_Y: y + u * sin + v * cos,
        Vertex_Z: w,
      };
    }),
    ...triangles.map(([Vertice1, Vertice2, Vertice3], FaceID) => {
      return { ...volume, FaceID, Vertice1, Vertice2, Vertice3 };
    }),
  ];
}

/**
 * Writes `points/`, `volumes.parquet` (everything but buildings, as vertices and faces) and
 * `boxes.parquet` (those of them that are cuboids). Returns the first two paths.
 */
export async function writeDrive(
  context: QueryContext,
  folder: string,
  options: FrameWriteOptions,
): Promise<{ points: string; volumes: string }> {
  const annotated = Array.from({ length: SWEEPS }, (_, sweep) =>
    thingsAt(sweep)
      .filter(({ kind }) => kind !== 'building')
      .map((thing) => [timestampOf(sweep), thing] as const),
  ).flat();
  const [points, volumes] = [join(folder, 'points', 'sweeps.parquet'), join(folder, 'volumes.parquet')];
  await new DataFrame(context, scan(SWEEP_SOURCE)).write(points, options);
  const meshes = annotated.flatMap((annotation) => meshRows(...annotation));
  await frameOfData(context, meshes, MESH_SCHEMA).write(volumes, options);
  const boxes = annotated
    .filter(([, { shape }]) => shape.length === 1)
    .map((annotation) => boxRow(...annotation));
  await frameOfData(context, boxes, BOX_SCHEMA).write(join(folder, 'boxes.parquet'), options);
  return { points, volumes };
}
