/**
 * Height above the ground, after the simple morphological filter of Pingel, Clarke and McBride (2013). The lowest
 * point of each cell makes a surface, which ever wider openings flatten. A cell that one of them lowers by more
 * than the terrain's slope explains holds an object. The ground is a plane through the nearest other cells' points.
 *
 * Each step looks a bounded way, and no result depends on the order of the points.
 */
import { BOUNDARY_TOLERANCE } from './feature-names.js';
import type { Xyz } from './point-search.js';

export interface GroundSettings {
  /** The side of a cell, in metres. */
  readonly cell: number;
  /** The radius of the widest opening, in cells. With 0, every point is taken for ground. */
  readonly window: number;
  /** How far from a point the ground is sought, in cells. */
  readonly search: number;
  /** The rise per metre that an opening may take off the ground. */
  readonly slope: number;
  /** How far a ground point may lie from level ground, in metres. */
  readonly threshold: number;
  /** The x and y from which cells count. */
  readonly origin: readonly number[];
}

/** A cell is a pit if, of the cells this near, nearly all are far above it. Its point is a false echo. */
const PIT_CELLS = 2;
const PIT_METRES = 1.5;
const LEAST_PLANE_POINTS = 6;
/** Metres added to the threshold for each unit of slope. */
const SLOPE_ALLOWANCE = 0.5;
/** Keeps comparisons of heights on a survey's grid from turning on their rounding. */
const HEIGHT_TOLERANCE = 1e-6;
/** The side of the squares that are filtered at once, in cells. */
const BLOCK_CELLS = 512;

/** How many cells away a point may still change a result. */
export const groundReach = ({ window, search }: Pick<GroundSettings, 'window' | 'search'>): number =>
  search + 2 * window + PIT_CELLS;

export const cellOf = (value: number, origin: number, cell: number): number =>
  Math.floor((value - origin + BOUNDARY_TOLERANCE) / cell);

/** The lowest point of each cell of a rectangle. An empty cell's z is infinite. */
class Surface {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly z: Float64Array;

  constructor(
    readonly left: number,
    readonly bottom: number,
    readonly width: number,
    readonly height: number,
  ) {
    this.x = new Float64Array(width * height);
    this.y = new Float64Array(width * height);
    this.z = new Float64Array(width * height).fill(Infinity);
  }

  add(column: number, row: number, x: number, y: number, z: number): void {
    const [i, j] = [column - this.left, row - this.bottom];
    if (i < 0 || j < 0 || i >= this.width || j >= this.height) return;
    const at = j * this.width + i;
    if (z > this.z[at] || (z === this.z[at] && (x - this.x[at] || y - this.y[at]) >= 0)) return;
    this.x[at] = x;
    this.y[at] = y;
    this.z[at] = z;
  }
}

function removePits({ z, width, height }: Surface): void {
  const pits: number[] = [];
  for (let at = 0; at < z.length; at++) {
    if (z[at] === Infinity) continue;
    const [column, row] = [at % width, Math.floor(at / width)];
    const rim = z[at] + PIT_METRES + HEIGHT_TOLERANCE;
    let [low, high] = [0, 0];
    for (let j = Math.max(0, row - PIT_CELLS); j <= Math.min(height - 1, row + PIT_CELLS) && low < 3; j++) {
      for (let i = Math.max(0, column - PIT_CELLS); i <= Math.min(width - 1, column + PIT_CELLS); i++) {
        if (z[j * width + i] < rim) low++;
        else if (z[j * width + i] < Infinity) high++;
      }
    }
    if (low > 2 || high < 4 * low) continue;
    // Under trees the ground is such a cell too, but what is above it is rough.
    if (isSmoothAround(z, width, height, column, row, rim)) pits.push(at);
  }
  for (const at of pits) z[at] = Infinity;
}

function isSmoothAround(
  z: Float64Array,
  width: number,
  height: number,
  column: number,
  row: number,
  rim: number,
): boolean {
  let [least, greatest] = [Infinity, -Infinity];
  for (let j = Math.max(0, row - PIT_CELLS); j <= Math.min(height - 1, row + PIT_CELLS); j++) {
    for (let i = Math.max(0, column - PIT_CELLS); i <= Math.min(width - 1, column + PIT_CELLS); i++) {
      const value = z[j * width + i];
      if (value < rim || value === Infinity) continue;
      least = Math.min(least, value);
      greatest = Math.max(greatest, value);
    }
  }
  return greatest - least < least - z[row * width + column] + HEIGHT_TOLERANCE;
}

/** Sets each value to the least of those at most `radius` cells away along both axes, by doubling the radius. */
function erode(values: Float64Array, width: number, radius: number, spare: Float64Array): void {
  const { length } = values;
  for (let done = 0, step = 1; done < radius; done += step, step = Math.min(done + 1, radius - done)) {
    for (let start = 0; start < length; start += width) {
      const last = start + width - 1;
      for (let at = start; at <= last; at++) {
        const before = values[at - step < start ? start : at - step];
        const after = values[at + step > last ? last : at + step];
        spare[at] = Math.min(before, after, values[at]);
      }
    }
    for (let start = 0; start < length; start += width) {
      const below = Math.max(0, start - step * width) - start;
      const above = Math.min(length - width, start + step * width) - start;
      for (let at = start; at < start + width; at++) {
        values[at] = Math.min(spare[at + below], spare[at + above], spare[at]);
      }
    }
  }
}

/** Empties the cells that hold objects. Cells that were empty take no part. */
function removeObjects({ z, width }: Surface, { window, slope, cell }: GroundSettings): void {
  const [eroded, last, negated, spare] = [z.slice(), z.slice(), z.slice(), z.slice()];
  for (
    let done = 0, radius = 1;
    done < window;
    done = radius, radius = Math.min(window, Math.ceil(1.25 * radius))
  ) {
    erode(eroded, width, radius - done, spare);
    for (let at = 0; at < z.length; at++) negated[at] = last[at] === Infinity ? Infinity : -eroded[at];
    erode(negated, width, radius, spare);
    const allowed = slope * radius * cell + HEIGHT_TOLERANCE;
    for (let at = 0; at < z.length; at++) {
      if (last[at] === Infinity) continue;
      if (last[at] + negated[at] > allowed) z[at] = Infinity;
      last[at] = -negated[at];
    }
  }
}

/** Writes z at the centre of a cell, and the rise along x and y, of a plane through the nearest ground. */
function fitPlane(
  surface: Surface,
  column: number,
  row: number,
  settings: GroundSettings,
  out: Float64Array,
  to: number,
): void {
  const { x, y, z, left, bottom, width, height } = surface;
  const { cell, origin, search } = settings;
  const centreX = origin[0] + (column + 0.5) * cell;
  const centreY = origin[1] + (row + 0.5) * cell;
  let [count, base, sum, sx, sy, sz, xx, xy, yy, xz, yz] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
  for (let ring = 0, last = search; ring <= last; ring++) {
    for (let j = Math.max(0, row - bottom - ring); j <= Math.min(height - 1, row - bottom + ring); j++) {
      const step = Math.abs(j - row + bottom) === ring ? 1 : 2 * ring;
      for (let i = column - left - ring; i <= column - left + ring; i += step) {
        const at = j * width + i;
        if (i < 0 || i >= width || z[at] === Infinity) continue;
        if (count++ === 0) base = z[at];
        const dx = x[at] - centreX;
        const dy = y[at] - centreY;
        const dz = z[at] - base;
        const weight = 1 / (dx * dx + dy * dy + 0.5 * cell * cell) ** 2;
        sum += weight;
        sx += weight * dx;
        sy += weight * dy;
        sz += weight * dz;
        xx += weight * dx * dx;
        xy += weight * dx * dy;
        yy += weight * dy * dy;
        xz += weight * dx * dz;
        yz += weight * dy * dz;
      }
    }
    // Going on a little lets the far side of a building count too.
    if (count >= LEAST_PLANE_POINTS) last = Math.min(last, Math.floor(1.5 * ring));
  }
  const [mx, my, mz] = [sx / sum, sy / sum, sz / sum];
  // This levels the plane where the ground lies on a line, or all on one side.
  const damping = 1e-3 * cell * cell + 0.05 * (mx * mx + my * my);
  const [a, b, c] = [xx / sum - mx * mx + damping, xy / sum - mx * my, yy / sum - my * my + damping];
  const [p, q] = [xz / sum - mx * mz, yz / sum - my * mz];
  out[to + 1] = (p * c - q * b) / (a * c - b * b);
  out[to + 2] = (q * a - p * b) / (a * c - b * b);
  out[to] = base + mz - out[to + 1] * mx - out[to + 2] * my;
}

/** Points by the block that they lie in. */
class Blocks {
  readonly columns: Float64Array;
  readonly rows: Float64Array;
  readonly members = new Map<string, number[]>();

  constructor([x, y]: Xyz, { origin, cell }: GroundSettings) {
    this.columns = new Float64Array(x.length);
    this.rows = new Float64Array(x.length);
    let [lastI, lastJ, members] = [NaN, NaN, [] as number[]];
    for (let point = 0; point < x.length; point++) {
      const i = Math.floor((this.columns[point] = cellOf(x[point], origin[0], cell)) / BLOCK_CELLS);
      const j = Math.floor((this.rows[point] = cellOf(y[point], origin[1], cell)) / BLOCK_CELLS);
      if (i !== lastI || j !== lastJ) {
        [lastI, lastJ, members] = [i, j, this.members.get(`${i} ${j}`) ?? []];
        this.members.set(`${i} ${j}`, members);
      }
      members.push(point);
    }
  }

  /** The least column and row of these points, then the greatest, within `limits`. */
  boxOf(lists: readonly number[][], limits = [-Infinity, -Infinity, Infinity, Infinity]): number[] {
    let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const point of lists.flat()) {
      const [i, j] = [this.columns[point], this.rows[point]];
      if (i < limits[0] || j < limits[1] || i > limits[2] || j > limits[3]) continue;
      left = Math.min(left, i);
      bottom = Math.min(bottom, j);
      right = Math.max(right, i);
      top = Math.max(top, j);
    }
    return [left, bottom, right, top];
  }

  /** The members of the blocks that a box meets. */
  meeting(box: readonly number[]): number[][] {
    const [left, bottom, right, top] = box.map((side) => Math.floor(side / BLOCK_CELLS));
    const lists: number[][] = [];
    for (let i = left; i <= right; i++) {
      for (let j = bottom; j <= top; j++) lists.push(this.members.get(`${i} ${j}`) ?? []);
    }
    return lists;
  }
}

/** For each query, its height and then 1 if it is ground or else 0. The height is NaN with no ground in reach. */
export function heightsAboveGround(
  points: Xyz,
  queries: Xyz,
  settings: GroundSettings,
  between: () => void,
): Float64Array {
  const { cell, origin, threshold } = settings;
  const reach = groundReach(settings);
  const [sources, asked] = [new Blocks(points, settings), new Blocks(queries, settings)];
  const out = new Float64Array(2 * queries[0].length);
  for (const members of asked.members.values()) {
    between();
    const box = asked.boxOf([members]);
    const limits = box.map((side, i) => (i < 2 ? side - reach : side + reach));
    const near = sources.meeting(limits);
    const around = sources.boxOf(near, limits);
    const [left, bottom, right, top] = box.map((side, i) => (i < 2 ? Math.min : Math.max)(side, around[i]));
    const surface = new Surface(left, bottom, right - left + 1, top - bottom + 1);
    for (const list of near) {
      for (const i of list)
        surface.add(sources.columns[i], sources.rows[i], points[0][i], points[1][i], points[2][i]);
    }
    if (settings.window > 0) {
      removePits(surface);
      removeObjects(surface, settings);
    }

    const planes = new Float64Array(3 * surface.z.length).fill(Infinity);
    for (const query of members) {
      const [column, row] = [asked.columns[query], asked.rows[query]];
      const at = 3 * ((row - bottom) * surface.width + column - left);
      if (planes[at] === Infinity) fitPlane(surface, column, row, settings, planes, at);
      const [riseX, riseY] = [planes[at + 1], planes[at + 2]];
      const dx = queries[0][query] - origin[0] - (column + 0.5) * cell;
      const dy = queries[1][query] - origin[1] - (row + 0.5) * cell;
      const height = queries[2][query] - planes[at] - riseX * dx - riseY * dy;
      const allowed =
        threshold + SLOPE_ALLOWANCE * Math.sqrt(riseX * riseX + riseY * riseY) + HEIGHT_TOLERANCE;
      out[2 * query] = height;
      out[2 * query + 1] = Number(Math.abs(height) <= allowed);
    }
  }
  return out;
}
