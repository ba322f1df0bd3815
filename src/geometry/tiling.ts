/** The ground plan cut into tiles that hold about equally many points: cells, or slabs across the principal axis. */
import { type Cuts, cutSpace } from './cells.js';

export const TILINGS = ['cells', 'slabs'] as const;

export interface Tiling {
  /** Along `direction` (axis 0) and across it (axis 1). A point on a cut lies above it. */
  readonly cuts: Cuts;
  /** A unit vector. */
  readonly direction: readonly [x: number, y: number];
}

function principalAxis(x: Float64Array, y: Float64Array): Tiling['direction'] {
  const [meanX, meanY] = [x, y].map(
    (values) => values.reduce((sum, value) => sum + value, 0) / values.length,
  );
  let [xx, xy, yy] = [0, 0, 0];
  for (let i = 0; i < x.length; i++) {
    xx += (x[i] - meanX) ** 2;
    xy += (x[i] - meanX) * (y[i] - meanY);
    yy += (y[i] - meanY) ** 2;
  }
  const angle = Math.atan2(2 * xy, xx - yy) / 2;
  return [Math.cos(angle), Math.sin(angle)];
}

/** From a sample of finite points. */
export function planTiles(
  x: Float64Array,
  y: Float64Array,
  tiles: number,
  kind: (typeof TILINGS)[number],
): Tiling {
  const none = new Float64Array(x.length);
  if (kind === 'cells') return { cuts: cutSpace([x, y, none], tiles), direction: [1, 0] };
  const direction = principalAxis(x, y);
  const along = x.map((value, i) => value * direction[0] + y[i] * direction[1]);
  return { cuts: cutSpace([along, none, none], tiles), direction };
}

/** More than coordinates round by, when they are turned. */
const MARGIN = 1e-5;

/** Finds the tile of a point, and the tiles whose halo holds it. */
export class TileFinder {
  /** The other tiles that the last call of `find` met. */
  readonly halos: Int32Array;
  haloCount = 0;
  private readonly axes: Uint8Array;
  private readonly places: Float64Array;
  private readonly cos: number;
  private readonly sin: number;
  private readonly reach: number;
  private readonly point = new Float64Array(2);

  /** A tile's halo holds at least the points that are within `halo` of one of its own, along both x and y. */
  constructor({ cuts, direction }: Tiling, halo: number) {
    this.halos = new Int32Array(cuts.length + 1);
    this.axes = Uint8Array.from(cuts, ({ axis }) => axis);
    this.places = Float64Array.from(cuts, ({ at }) => at);
    [this.cos, this.sin] = direction;
    this.reach = halo * (Math.abs(this.cos) + Math.abs(this.sin)) + MARGIN;
  }

  find(x: number, y: number): number {
    const { axes, places, point, reach } = this;
    point[0] = x * this.cos + y * this.sin;
    point[1] = y * this.cos - x * this.sin;
    this.haloCount = 0;
    let from = 0;
    for (let to = axes.length + 1; to - from > 1;) {
      const middle = (from + to) >> 1;
      const past = point[axes[middle - 1]] - places[middle - 1];
      if (past < 0) {
        if (past >= -reach) this.addHalos(middle, to);
        to = middle;
      } else {
        if (past <= reach) this.addHalos(from, middle);
        from = middle;
      }
    }
    return from;
  }

  private addHalos(from: number, to: number): void {
    if (to - from === 1) {
      this.halos[this.haloCount++] = from;
      return;
    }
    const middle = (from + to) >> 1;
    const past = this.point[this.axes[middle - 1]] - this.places[middle - 1];
    if (past <= this.reach) this.addHalos(from, middle);
    if (past >= -this.reach) this.addHalos(middle, to);
  }
}
