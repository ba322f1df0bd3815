/** Frames as seen from above. The engine thins their points to one for each cell of a picture. */
import { batchToRows } from '../../columnar/index.js';
import { type ActionOptions, type DataFrame, functions, type Volume } from '../../dataframe/index.js';
import { convexHull } from '../../geometry/index.js';
import { type Mark, MARKS, type Outline, type Picture, type View, type Window } from './contract.js';

const { col, floor, lit, max } = functions;

const ROWS = 280;
const COLUMNS = 480;
const LEAST_SPAN_M = 50;
export const CLOSE_UP_M = 20;
export const MOST_OUTLINES = 600;
const MOST_CORNERS = 200;

export type Place = readonly [x: number, y: number];

/** The value of `_mark` for a point. */
export const codeOf = (mark: Mark): number => MARKS.indexOf(mark) + 1;

/** A cuboid's section at half its height, a mesh's hull, or a prism's polygons. */
export function ringsOf(volume: Volume): number[][] {
  if (volume.length === null) {
    const polygons = volume.polygons ?? convexHull(volume.vertices!.filter((_, i) => i % 3 < 2));
    return polygons.flat().map((ring) => {
      const step = Math.ceil(ring.length / 2 / MOST_CORNERS);
      return Array.from(ring).filter((_, i) => (i >> 1) % step === 0);
    });
  }
  const { cx, cy, length, width, qw, qx, qy, qz } = volume as Record<keyof Volume, number>;
  const norm = qw * qw + qx * qx + qy * qy + qz * qz;
  const along = [1 - (2 * (qy * qy + qz * qz)) / norm, (2 * (qx * qy + qw * qz)) / norm];
  const across = [(2 * (qx * qy - qw * qz)) / norm, 1 - (2 * (qx * qx + qz * qz)) / norm];
  const corner = (u: number, v: number): number[] =>
    [cx, cy].map((at, k) => at + (u * length * along[k] + v * width * across[k]) / 2);
  return [[...corner(1, 1), ...corner(-1, 1), ...corner(-1, -1), ...corner(1, -1)]];
}

export const cornersOf = ({ rings }: Outline): Place[] =>
  rings.flatMap((ring) =>
    Array.from({ length: ring.length / 2 }, (_, i): Place => [ring[2 * i], ring[2 * i + 1]]),
  );

function windowAt([x, y]: Place, cellSize: number, columns: number): Window {
  return {
    left: x - (columns * cellSize) / 2,
    top: y + (ROWS * cellSize) / 2,
    cellSize,
    columns,
    rows: ROWS,
  };
}

function windowAround(places: readonly Place[]): Window {
  const [[left, right], [bottom, top]] = [0, 1].map((k) =>
    places.reduce(
      ([least, most], place) => [Math.min(least, place[k]), Math.max(most, place[k])],
      [Infinity, -Infinity],
    ),
  );
  const cellSize = 1.08 * Math.max(Math.max(right - left, LEAST_SPAN_M) / COLUMNS, (top - bottom) / ROWS);
  return windowAt([(left + right) / 2, (bottom + top) / 2], cellSize, COLUMNS);
}

async function viewOf(window: Window, points: DataFrame | undefined, options: ActionOptions): Promise<View> {
  const { left, top, cellSize, columns, rows } = window;
  const cells = new Uint8Array(columns * rows);
  if (!points) return { ...window, cells };
  const thinned = points
    .select('_mark', { u: col('x').minus(left).div(cellSize), v: lit(top).minus(col('y')).div(cellSize) })
    .filter(`u >= 0 AND u < ${columns} AND v >= 0 AND v < ${rows}`)
    .groupBy({ cell: floor('v').times(columns).plus(floor('u')).cast('int32') })
    .agg({ mark: max('_mark') });
  for await (const batch of thinned.batches('draw a frame', options)) {
    for (const { cell, mark } of batchToRows(thinned.relation.columns, batch))
      cells[cell as number] = mark as number;
  }
  return { ...window, cells };
}

export interface Subject {
  /** `x`, `y` and `_mark`. */
  readonly points?: DataFrame;
  readonly outlines: readonly Outline[];
  /** What the whole view must hold, besides the focus. */
  readonly places: readonly Place[];
  readonly focus: Place;
}

export async function pictureOf(
  { points, outlines, places, focus }: Subject,
  options: ActionOptions,
): Promise<Picture> {
  const windows = [windowAround([...places, focus]), windowAt(focus, CLOSE_UP_M / ROWS, ROWS)];
  const [whole, closeUp] = await Promise.all(windows.map((window) => viewOf(window, points, options)));
  return { whole, closeUp, outlines };
}
