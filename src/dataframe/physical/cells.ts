/**
 * Cells for a join of points to more volumes than can be broadcast. They divide a space of four dimensions: the
 * hash of the keys, time, x and y. A point goes to its one cell and a volume to each that it touches, so every
 * pair meets exactly once.
 */

export const DIMENSIONS = 4;

/** A cell's number, or a cut. What is not at or above `at`, NaN included, lies below it. */
export type Cells =
  number | { readonly dimension: number; readonly at: number; readonly below: Cells; readonly above: Cells };

export interface CellPlan {
  readonly cells: Cells;
  readonly count: number;
}

/** The least value in each dimension, by row, and then the greatest. */
export type Extents = readonly Float64Array[];

/** A cut may send this share of its volumes both ways. */
const MOST_SHARED = 0.25;
/** Earlier dimensions keep sweeps whole, so each later one must be this much better. */
const PENALTY = 0.05;
const QUANTILE_ROWS = 512;

/** Where about `share` of the rows start below, and at least one does. */
function placeCut(lows: Float64Array, rows: Int32Array, share: number): number | undefined {
  const count = Math.min(rows.length, QUANTILE_ROWS);
  const sorted = Float64Array.from(
    { length: count },
    (_, i) => lows[rows[Math.floor((i * rows.length) / count)]],
  ).sort();
  return sorted.subarray(Math.floor(share * count)).find((low) => low > sorted[0]);
}

/** At most `wanted` cells with about equally many of the sampled volumes. Volumes that no cut parts share one. */
export function planCells(sample: Extents, wanted: number): CellPlan {
  let count = 0;
  function divide(rows: Int32Array, parts: number): Cells {
    if (parts === 1) return count++;
    const partsBelow = parts >> 1;
    let best: { dimension: number; at: number; below: Int32Array; above: Int32Array } | undefined;
    let least = Infinity;
    for (let dimension = 0; dimension < DIMENSIONS; dimension++) {
      const [lows, highs] = [sample[dimension], sample[DIMENSIONS + dimension]];
      const at = placeCut(lows, rows, partsBelow / parts);
      if (at === undefined) continue;
      const [below, above] = [rows.filter((row) => lows[row] < at), rows.filter((row) => highs[row] >= at)];
      if (above.length === rows.length || below.length + above.length > (1 + MOST_SHARED) * rows.length)
        continue;
      const load =
        Math.max(below.length / partsBelow, above.length / (parts - partsBelow)) * (1 + PENALTY * dimension);
      if (load < least) [least, best] = [load, { dimension, at, below, above }];
    }
    if (!best) return count++;
    // Each side gets cells in proportion to its volumes, since ties can make a cut uneven.
    const share = Math.round((parts * best.below.length) / (best.below.length + best.above.length));
    const own = Math.min(Math.max(share, 1), parts - 1);
    return { ...best, below: divide(best.below, own), above: divide(best.above, parts - own) };
  }
  const cells = divide(Int32Array.from(sample[0].keys()), wanted);
  return { cells, count };
}

/** Writes each point's cell. `places` are by dimension. */
export function findCells(cells: Cells, places: Extents, found: Int32Array): void {
  for (let row = 0; row < found.length; row++) {
    let node = cells;
    while (typeof node !== 'number') node = places[node.dimension][row] >= node.at ? node.above : node.below;
    found[row] = node;
  }
}

/** Calls `visit` with each cell that the row's extent touches. */
export function visitCells(
  cells: Cells,
  extents: Extents,
  row: number,
  visit: (cell: number, row: number) => void,
): void {
  if (typeof cells === 'number') return visit(cells, row);
  if (extents[cells.dimension][row] < cells.at) visitCells(cells.below, extents, row, visit);
  if (extents[DIMENSIONS + cells.dimension][row] >= cells.at) visitCells(cells.above, extents, row, visit);
}
