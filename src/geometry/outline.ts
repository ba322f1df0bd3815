/** A prism's edges in bands of y, and the exact test of a point against them. kernels/volumes/prisms.ts must agree. */
import { buildRaster, cellOf, MIXED, type Raster, UNKNOWN } from './outline-raster.js';
import { type Polygon, type Prism, writePrismBounds } from './polygon.js';
import { exactPredicates } from './predicates.js';

/** x and y of an edge's lower end and of its upper end, and then the number of its polygon. */
export const EDGE_LENGTH = 5;

const LEAST_VERTICES_IN_BAND = 2;
/** Long edges are listed in many bands. Bands widen until there are at most so many entries for each edge. */
const MOST_COPIES = 4;
/** So few edges are quicker to test than to look up. */
const UNBANDED_EDGES = 8;
const LEAST_RASTERED_EDGES = 64;

export interface Outline {
  /** The least x, y, z and the greatest. */
  readonly bounds: Float64Array;
  /** Ascending. A point's band is the number of cuts at or below its y. */
  readonly cuts: Float64Array;
  /** Band b is `edges[starts[b] .. starts[b + 1]]`: all that reach into it, polygon by polygon. */
  readonly starts: Int32Array;
  readonly edges: Float64Array;
  /** Only for many edges. */
  readonly raster: Raster | undefined;
}

function bandOf(cuts: Float64Array, y: number): number {
  let low = 0;
  for (let high = cuts.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (cuts[middle] <= y) low = middle + 1;
    else high = middle;
  }
  return low;
}

function edgesOf(polygons: readonly Polygon[]): Float64Array {
  const count = polygons.flat().reduce((sum, ring) => sum + ring.length / 2 - 1, 0);
  const edges = new Float64Array(EDGE_LENGTH * count);
  let to = 0;
  polygons.forEach((rings, part) => {
    for (const ring of rings) {
      for (let at = 0; at + 2 < ring.length; at += 2) {
        const lower = ring[at + 1] <= ring[at + 3] ? at : at + 2;
        const upper = 2 * at + 2 - lower;
        edges[to++] = ring[lower];
        edges[to++] = ring[lower + 1];
        edges[to++] = ring[upper];
        edges[to++] = ring[upper + 1];
        edges[to++] = part;
      }
    }
  });
  return edges;
}

/** For the lower and the upper end of each edge, how many of `ys` are at or below it. */
function ranksOf(edges: Float64Array, ys: Float64Array): Int32Array {
  const ranks = new Int32Array(2 * ys.length);
  for (let edge = 0; edge < ys.length; edge++) {
    ranks[2 * edge] = bandOf(ys, edges[EDGE_LENGTH * edge + 1]);
    ranks[2 * edge + 1] = bandOf(ys, edges[EDGE_LENGTH * edge + 3]);
  }
  return ranks;
}

/** Where each band's edges start, if `step` ranks make a band. */
function startsOf(ranks: Int32Array, step: number, bands: number): Int32Array {
  const starts = new Int32Array(bands + 1);
  for (let end = 0; end < ranks.length; end += 2) {
    for (let band = (ranks[end] / step) | 0; band * step <= ranks[end + 1]; band++)
      starts[band + 1] += EDGE_LENGTH;
  }
  for (let band = 0; band < bands; band++) starts[band + 1] += starts[band];
  return starts;
}

function copyToBands(all: Float64Array, ranks: Int32Array, step: number, starts: Int32Array): Float64Array {
  const edges = new Float64Array(starts[starts.length - 1]);
  const next = starts.slice();
  for (let end = 0, from = 0; end < ranks.length; end += 2, from += EDGE_LENGTH) {
    for (let band = (ranks[end] / step) | 0; band * step <= ranks[end + 1]; band++) {
      const to = next[band];
      for (let k = 0; k < EDGE_LENGTH; k++) edges[to + k] = all[from + k];
      next[band] = to + EDGE_LENGTH;
    }
  }
  return edges;
}

/** Cuts stand at the vertices' quantiles, so that islands far apart cost no more than neighbours. */
function inBands(all: Float64Array): Pick<Outline, 'cuts' | 'starts' | 'edges'> {
  const count = all.length / EDGE_LENGTH;
  const ys = new Float64Array(count);
  for (let edge = 0; edge < count; edge++) ys[edge] = all[EDGE_LENGTH * edge + 1];
  const ranks = ranksOf(all, ys.sort());
  let crossings = 0;
  for (let end = 0; end < ranks.length; end += 2) crossings += ranks[end + 1] - ranks[end];
  const step = Math.max(LEAST_VERTICES_IN_BAND, Math.ceil(crossings / ((MOST_COPIES - 1) * count)));
  const cuts = new Float64Array(Math.floor(count / step));
  for (let cut = 0; cut < cuts.length; cut++) cuts[cut] = ys[(cut + 1) * step - 1];
  const starts = startsOf(ranks, step, cuts.length + 1);
  return { cuts, starts, edges: copyToBands(all, ranks, step, starts) };
}

const NO_CUTS = new Float64Array(0);

/** Each task of a filter brings the same polygon again, and comparing it costs far less than indexing it. */
let lastLarge: { readonly edges: Buffer; readonly index: Omit<Outline, 'bounds'> } | undefined;

export function buildOutline(prism: Prism): Outline {
  const bounds = new Float64Array(6);
  writePrismBounds(prism, bounds, 0);
  const edges = edgesOf(prism.polygons);
  const count = edges.length / EDGE_LENGTH;
  if (count <= UNBANDED_EDGES)
    return { bounds, cuts: NO_CUTS, starts: Int32Array.of(0, edges.length), edges, raster: undefined };
  if (count < LEAST_RASTERED_EDGES) return { bounds, ...inBands(edges), raster: undefined };
  const bytes = Buffer.from(edges.buffer);
  if (!lastLarge?.edges.equals(bytes)) {
    lastLarge = {
      edges: bytes,
      index: { ...inBands(edges), raster: buildRaster(prism.polygons.flat(), count, bounds) },
    };
  }
  return { bounds, ...lastLarge.index };
}

/**
 * Whether the ray from the point towards +x crosses an odd number of some polygon's edges. An edge counts
 * with its lower end and without its upper one.
 */
function crossesOddly({ cuts, starts, edges }: Outline, x: number, y: number, onEdge: boolean): boolean {
  const { orient2d } = exactPredicates();
  const band = bandOf(cuts, y);
  const end = starts[band + 1];
  for (let at = starts[band]; at < end;) {
    let odd = false;
    let touched = false;
    for (const part = edges[at + 4]; at < end && edges[at + 4] === part; at += EDGE_LENGTH) {
      const ax = edges[at];
      const ay = edges[at + 1];
      const bx = edges[at + 2];
      const by = edges[at + 3];
      if (y < ay || y > by || (x > ax && x > bx)) continue;
      const side = x < ax && x < bx ? -1 : orient2d(ax, ay, bx, by, x, y);
      if (side === 0) touched = true;
      else if (side < 0 && y < by) odd = !odd;
    }
    if (touched ? onEdge : odd) return true;
  }
  return false;
}

/** `onEdge` is the answer for a point on an edge. */
export function outlineContains(outline: Outline, x: number, y: number, z: number, onEdge: boolean): boolean {
  const { bounds, raster } = outline;
  const near =
    x >= bounds[0] && y >= bounds[1] && z >= bounds[2] && x <= bounds[3] && y <= bounds[4] && z <= bounds[5];
  if (!near) return false;
  if (!raster) return crossesOddly(outline, x, y, onEdge);
  const cell = cellOf(raster, x - bounds[0], y - bounds[1]);
  const state = raster.cells[cell];
  if (state !== UNKNOWN && state !== MIXED) return state === 1;
  const inside = crossesOddly(outline, x, y, onEdge);
  if (state === UNKNOWN) raster.cells[cell] = inside ? 1 : 0;
  return inside;
}
