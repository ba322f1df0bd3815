/**
 * Space cut into boxes that hold about equally many points. The cells `from .. to` are parted at
 * `(from + to) >> 1`, by the cut of that number. A point on a cut may lie on either side, so even identical
 * points spread over many cells.
 */
import type { Box, Xyz } from './point-search.js';

interface Cut {
  readonly axis: number;
  readonly at: number;
  /** The share of the points on the cut that go below it. */
  readonly share: number;
}

/** One less than there are cells. */
export type Cuts = readonly Cut[];

/** The share at each end of an axis that does not count for its length, since it may be far outliers. */
const TRIMMED_SHARE = 0.02;

/** Cuts for `cells` cells, from a sample of finite points. */
export function cutSpace(sample: Xyz, cells: number): Cuts {
  const cuts = new Array<Cut>(cells - 1);
  function cut(rows: readonly number[], from: number, to: number): void {
    if (to - from < 2) return;
    const middle = (from + to) >> 1;
    const sorted = sample.map((values) => new Float64Array(rows.map((row) => values[row])).sort());
    const trimmed = Math.floor(rows.length * TRIMMED_SHARE);
    const lengths = sorted.map((values) => values[rows.length - 1 - trimmed] - values[trimmed] || 0);
    const axis = lengths.indexOf(Math.max(...lengths));
    const below = Math.floor((rows.length * (middle - from)) / (to - from));
    const at = sorted[axis][below] ?? 0;
    const values = sample[axis];
    const on = rows.filter((row) => values[row] === at);
    const low = rows.filter((row) => values[row] < at);
    const taken = below - low.length;
    cuts[middle - 1] = { axis, at, share: taken / Math.max(1, on.length) };
    cut(low.concat(on.slice(0, taken)), from, middle);
    cut(rows.filter((row) => values[row] > at).concat(on.slice(taken)), middle, to);
  }
  cut([...sample[0].keys()], 0, cells);
  return cuts;
}

/** Fills `cells` with a cell for each point. `seed` decides for the points on cuts, and for NaN. */
export function locate(cuts: Cuts, points: Xyz, seed: number, cells: Int32Array): void {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  for (let row = 0; row < cells.length; row++) {
    let from = 0;
    for (let to = cuts.length + 1; to - from > 1;) {
      const middle = (from + to) >> 1;
      const { axis, at, share } = cuts[middle - 1];
      const value = points[axis][row];
      let isBelow = value < at;
      if (!isBelow && !(value > at)) {
        state = (Math.imul(state, 1664525) + 1013904223) | 0;
        isBelow = (state >>> 0) / 2 ** 32 < (value === at ? share : 0.5);
      }
      if (isBelow) to = middle;
      else from = middle;
    }
    cells[row] = from;
  }
}

/** The cell's part of space. No point of another cell lies strictly inside it. */
export function regionOf(cuts: Cuts, cell: number): Box {
  const box = [-Infinity, -Infinity, -Infinity, Infinity, Infinity, Infinity];
  for (let from = 0, to = cuts.length + 1; to - from > 1;) {
    const middle = (from + to) >> 1;
    const { axis, at } = cuts[middle - 1];
    if (cell < middle) [to, box[axis + 3]] = [middle, Math.min(box[axis + 3], at)];
    else [from, box[axis]] = [middle, Math.max(box[axis], at)];
  }
  return box;
}

export const emptyBox = (): number[] => [Infinity, Infinity, Infinity, -Infinity, -Infinity, -Infinity];

/** Widens `box` to hold the finite coordinates. */
export function enclose(box: number[], points: Xyz): void {
  points.forEach((values, axis) => {
    let [low, high] = [box[axis], box[axis + 3]];
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      if (value < low && value > -Infinity) low = value;
      if (value > high && value < Infinity) high = value;
    }
    [box[axis], box[axis + 3]] = [low, high];
  });
}

/** Finds the cells whose points a ball may hold, from the box around each cell's points. */
export class CellFinder {
  /** The box of the cells around each cut, then of each cell. */
  private readonly boxes: Float64Array;
  private readonly count: number;

  constructor(cells: readonly Box[]) {
    this.count = cells.length;
    this.boxes = new Float64Array(12 * cells.length);
    const fill = (from: number, to: number): Box => {
      let box = cells[from];
      if (to - from > 1) {
        const [low, high] = [fill(from, (from + to) >> 1), fill((from + to) >> 1, to)];
        box = low.map((side, i) => (i < 3 ? Math.min(side, high[i]) : Math.max(side, high[i])));
      }
      this.boxes.set(box, this.placeOf(from, to));
      return box;
    };
    fill(0, cells.length);
  }

  /** Adds to `cells` those whose box is within this squared distance of a finite point. */
  find(x: number, y: number, z: number, square: number, cells: number[], from = 0, to = this.count): void {
    const { boxes } = this;
    const at = this.placeOf(from, to);
    const dx = Math.max(boxes[at] - x, x - boxes[at + 3], 0);
    const dy = Math.max(boxes[at + 1] - y, y - boxes[at + 4], 0);
    const dz = Math.max(boxes[at + 2] - z, z - boxes[at + 5], 0);
    if (!(dx * dx + dy * dy + dz * dz <= square)) return;
    if (to - from === 1) return void cells.push(from);
    this.find(x, y, z, square, cells, from, (from + to) >> 1);
    this.find(x, y, z, square, cells, (from + to) >> 1, to);
  }

  private placeOf(from: number, to: number): number {
    return 6 * (to - from > 1 ? (from + to) >> 1 : this.count + from);
  }
}
