/** Polygons with holes, and prisms: several of them between two heights. */
import { LARGEST_COORDINATE } from './cuboid.js';
import { exactPredicates } from './predicates.js';

/** x and y of each vertex, wound either way. The last vertex repeats the first. */
export type Ring = Float64Array;

/** The outer ring, and then the holes. */
export type Polygon = readonly Ring[];

export interface Prism {
  readonly polygons: readonly Polygon[];
  /** −∞ and +∞ where it has no floor or no roof. */
  readonly zmin: number;
  readonly zmax: number;
}

export const unbounded = (polygons: readonly Polygon[]): Prism => ({
  polygons,
  zmin: -Infinity,
  zmax: Infinity,
});

function ringFault(ring: Ring): string | undefined {
  const place = (at: number): string => `(${ring[at & ~1]}, ${ring[at | 1]})`;
  if (ring.length % 2 !== 0) return `has ${ring.length} coordinates, which is not two for each vertex`;
  for (let at = 0; at < ring.length; at++) {
    if (Math.abs(ring[at]) <= LARGEST_COORDINATE) continue;
    const cause = Number.isFinite(ring[at]) ? `beyond ${LARGEST_COORDINATE}` : 'not finite';
    return `has the vertex ${place(at)}, which is ${cause}`;
  }
  const last = ring.length - 2;
  if (last > 0 && (ring[0] !== ring[last] || ring[1] !== ring[last + 1])) {
    return `is not closed: it starts at ${place(0)} and ends at ${place(last)}. Repeat the first vertex at the end`;
  }
  return last < 6 ? 'has fewer than four vertices, counting the repeated one' : undefined;
}

export function heightsFault(zmin: number, zmax: number): string | undefined {
  if (zmin <= zmax) return undefined;
  return zmin > zmax ? `its zmin ${zmin} is above its zmax ${zmax}` : 'its zmin or zmax is NaN';
}

/** Why it is no prism, as the end of a sentence. */
export function prismFault({ polygons, zmin, zmax }: Prism): string | undefined {
  for (let part = 0; part < polygons.length; part++) {
    for (let hole = 0; hole < polygons[part].length; hole++) {
      const fault = ringFault(polygons[part][hole]);
      if (!fault) continue;
      const ring = hole === 0 ? 'outer ring' : `hole ${hole}`;
      return polygons.length === 1 ? `its ${ring} ${fault}` : `the ${ring} of its part ${part + 1} ${fault}`;
    }
  }
  return heightsFault(zmin, zmax);
}

/** Writes the least x, y, z and the greatest. An empty prism gets a box of no width, since grids need finite ones. */
export function writePrismBounds({ polygons, zmin, zmax }: Prism, bounds: Float64Array, to: number): void {
  const rings = polygons.flat();
  for (let k = 0; k < 2; k++) {
    let min = rings[0]?.[k] ?? 0;
    let max = min;
    for (const ring of rings) {
      for (let at = k; at < ring.length; at += 2) {
        min = Math.min(min, ring[at]);
        max = Math.max(max, ring[at]);
      }
    }
    bounds[to + k] = min;
    bounds[to + 3 + k] = max;
  }
  bounds[to + 2] = zmin;
  bounds[to + 5] = zmax;
}

/**
 * The exact hull of some x and y, counter-clockwise, by Andrew's monotone chain. Points on one line give a
 * polygon with no area, and no points give no polygon.
 */
export function convexHull(xy: ArrayLike<number>): Polygon[] {
  if (xy.length === 0) return [];
  const { orient2d } = exactPredicates();
  const order = Int32Array.from({ length: xy.length / 2 }, (_, i) => 2 * i);
  order.sort((a, b) => xy[a] - xy[b] || xy[a + 1] - xy[b + 1]);
  const chain = (points: Int32Array): number[] => {
    const kept: number[] = [];
    for (const c of points) {
      while (kept.length > 1) {
        const a = kept[kept.length - 2];
        const b = kept[kept.length - 1];
        if (orient2d(xy[a], xy[a + 1], xy[b], xy[b + 1], xy[c], xy[c + 1]) < 0) break;
        kept.pop();
      }
      kept.push(c);
    }
    return kept;
  };
  const corners = [...chain(order), ...chain(order.reverse()).slice(1)];
  while (corners.length < 4) corners.push(corners[0]);
  return [[Float64Array.from(corners.flatMap((at) => [xy[at], xy[at + 1]]))]];
}
