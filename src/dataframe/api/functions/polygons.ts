/** Polygons, under the names that PostGIS and Sedona use. docs/polygons.md has the definitions. */
import { looksLikeWkt } from '../../../geometry/volumes.js';
import type { Column, ExpressionLike, Numeric } from '../column.js';
import { applied, type Input, verbatim } from './arguments.js';
import type { Point, Volume } from './volumes.js';

const asText = (text: unknown): unknown =>
  typeof text === 'string' && looksLikeWkt(text) ? verbatim(text) : text;

/** The point at x and y, with a z of 0. */
export const ST_Point = (x: Input<Numeric>, y: Input<Numeric>): Column<Point> => applied('st_point', x, y);

/** A polygon or a multipolygon. A string is either the WKT itself, or names the column that holds it. */
export const ST_GeomFromText = (wkt: ExpressionLike<string>): Column<Volume> =>
  applied('st_geomfromtext', asText(wkt));

/** As `ST_GeomFromText`; or with a `delimiter`, one ring from a text such as `0,0,4,0,4,3`. */
export function ST_PolygonFromText(text: ExpressionLike<string>, delimiter?: string): Column<Volume> {
  const isList = delimiter !== undefined && typeof text === 'string' && /^\s*[-+.\d]/.test(text);
  return applied('st_polygonfromtext', isList ? verbatim(text) : asText(text), verbatim(delimiter));
}

export const ST_AsText = (polygon: ExpressionLike<Volume>): Column<string> => applied('st_astext', polygon);

/** The least convex polygon around the x and y of any volume, or of a list of points. */
export const ST_ConvexHull = (shape: ExpressionLike<Volume> | ExpressionLike<Point[]>): Column<Volume> =>
  applied('st_convexhull', shape);

/** Whether the point's x and y lie in the polygon and not on its boundary. In a join's condition, this is indexed. */
export const ST_Contains = (polygon: ExpressionLike<Volume>, point: ExpressionLike<Point>): Column<boolean> =>
  applied('st_contains', polygon, point);

/** As `ST_Contains`, with the boundary. */
export const ST_Covers = (polygon: ExpressionLike<Volume>, point: ExpressionLike<Point>): Column<boolean> =>
  applied('st_covers', polygon, point);

/** The polygon between two heights, for `contains`. A null leaves that end open. */
export const prism = (
  polygon: ExpressionLike<Volume>,
  zmin: Input<Numeric> | null,
  zmax: Input<Numeric> | null,
): Column<Volume> => applied('prism', polygon, zmin, zmax);
