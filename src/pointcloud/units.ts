/** Lengths are given in metres, whatever unit the coordinates are in. */
import { checkChoice } from '../checks.js';
import type { DataFrame } from '../dataframe/index.js';
import { QueryError } from '../errors.js';
import { crsName, crsOf, defineCrs } from '../formats/crs/index.js';
import type { Box } from '../geometry/point-search.js';

const METRES = { metre: 1, foot: 0.3048, 'us-foot': 1200 / 3937 };

export type Unit = keyof typeof METRES;
export const UNITS = Object.keys(METRES) as Unit[];

const PROJECT = 'Move the points to a projected CRS first, with toCrs or convert --to-crs.';

/** The metres in a unit of x, y and z, from `unit` or else the CRS. Undefined if neither says. */
export function statedMetres<Row>(points: DataFrame<Row>, unit?: Unit): number[] | undefined {
  if (unit !== undefined) checkChoice('unit', unit, UNITS);
  const crs = crsOf(points.relation.columns);
  const { horizontal, vertical } = (crs && defineCrs(crs)) || {};
  if (horizontal?.kind === 'geographic' || horizontal?.kind === 'geocentric') {
    const fault =
      horizontal.kind === 'geographic' ? 'are degrees, and sizes are metres' : 'have no z that points up';
    throw new QueryError('NOT_PROJECTED', `The coordinates of ${crsName(crs!)} ${fault}. ${PROJECT}`);
  }
  if (unit !== undefined) return [METRES[unit], METRES[unit], METRES[unit]];
  if (!horizontal) return undefined;
  if (!vertical && horizontal.unit !== 1) {
    points.context.engine.warn(
      `${crsName(crs!)} does not say what unit z is in. It is taken to be that of x and y.`,
    );
  }
  return [horizontal.unit, horizontal.unit, vertical?.unit ?? horizontal.unit];
}

/** The metres in a unit of x, y and z. Coordinates without a CRS are taken for metres, and degrees are an error. */
export const metresPerUnit = <Row>(points: DataFrame<Row>, unit?: Unit): number[] =>
  statedMetres(points, unit) ?? [1, 1, 1];

/** A survey in degrees is thousands of times as tall as it is wide. No scene in metres is, bar a handful of points. */
export function checkNotDegrees([x0, y0, z0, x1, y1, z1]: Box, points: number): void {
  const fitsGlobe = x0 >= -180 && x1 <= 360 && y0 >= -90 && y1 <= 90;
  const width = Math.max(x1 - x0, y1 - y0);
  if (points < 10 || !fitsGlobe || x0 === x1 || y0 === y1 || width > 1 || z1 - z0 < 200 * width) return;
  throw new QueryError(
    'NOT_PROJECTED',
    `The points have no CRS, and look like degrees: x and y span ${width.toPrecision(2)}, and z ${(z1 - z0).toPrecision(3)}. ` +
      `${PROJECT} If they are metres, say so with --unit metre or { unit: 'metre' }.`,
  );
}
