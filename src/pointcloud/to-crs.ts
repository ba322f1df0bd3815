/** The coordinate reference system of a frame, and changing it. */
import { FLOAT64, isNumeric } from '../columnar/index.js';
import {
  cast,
  type ColumnRef,
  DataFrame,
  define,
  newColumn,
  passThrough,
  project,
} from '../dataframe/index.js';
import { QueryError } from '../errors.js';
import {
  checkCrs,
  crsCode,
  crsOf as crsOfSchema,
  planTransform,
  type Transform,
} from '../formats/crs/index.js';
import { transformedFacts } from '../formats/index.js';
import type { TransformParams } from './transform-batches.js';

export const METRES_PER_DEGREE = 111_320;

/** The frame's CRS: its EPSG code, such as `EPSG:2154`, or WKT if it has none. */
export function crsOf<Row>(points: DataFrame<Row>): string | undefined {
  const crs = crsOfSchema(points.relation.columns);
  return crs && (crsCode(crs) ?? crs);
}

function metadataAfter(
  { metadata }: ColumnRef,
  { from, to, zFactor, crs }: Transform,
): Record<string, string> {
  const [before, after] = [from, to].map(
    ({ unit, geographic }) => Math.abs(unit) * (geographic ? METRES_PER_DEGREE : 1),
  );
  const las = metadata?.las && transformedFacts(metadata.las, [before / after, before / after, zFactor]);
  return { ...metadata, crs, ...(las && { las }) };
}

/**
 * The points with `x`, `y` and `z` in another CRS: `toCrs(points, 'EPSG:4326')`. x is always the easting or
 * the longitude. A transform that needs a grid is refused. Filter and select first: this reads every column.
 */
export function toCrs<Row>(points: DataFrame<Row>, crs: string): DataFrame<Row> {
  const { context, relation } = points;
  const target = checkCrs(crs);
  const source = crsOfSchema(relation.columns);
  if (source === undefined) {
    throw new QueryError(
      'UNKNOWN_CRS',
      'The points have no CRS to transform from. Name theirs with --crs or { crs }.',
    );
  }
  const transform = planTransform(source, target, (message) => context.engine.warn(message));
  const axes = ['x', 'y', 'z'].map((axis) =>
    relation.columns.findIndex(({ name, type }) => name === axis && isNumeric(type)),
  );
  const needed = transform.spatial ? axes : axes.slice(0, 2);
  if (needed.includes(-1)) {
    throw new QueryError(
      'NOT_POINTS',
      `This transform needs numbers named ${transform.spatial ? 'x, y and z' : 'x and y'}.`,
    );
  }

  const inputs = relation.columns.map((column, position) =>
    axes.includes(position) && column.type.kind !== 'float64'
      ? define(column.name, cast(column, FLOAT64))
      : passThrough(column),
  );
  const metadata = metadataAfter(relation.columns[axes[0]], transform);
  const output = inputs.map(({ column }, position) =>
    newColumn(position === axes[0] ? { ...column, metadata } : column),
  );
  const params: TransformParams = { transform, axes };
  const step = {
    name: 'toCrs',
    fn: { module: 'pointcloud/transform-batches.js', name: 'transformBatches', params },
  };
  const plan = { kind: 'mapPartitions', input: project(relation.plan, inputs), step, output } as const;
  return new DataFrame(context, { plan, columns: output, hidden: [] });
}
