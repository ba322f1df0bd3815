/** Cuts a polygon into triangles by clipping ears, which holds for concave ones as a fan does not. */
import { orient2d } from 'robust-predicates';

/** The corners seen along the axis that the polygon faces most, from the side on which they turn left. */
function flattened(vertices: Float64Array, corners: readonly number[]): { u: number[]; v: number[] } {
  const axes = [0, 1, 2].map((axis) => corners.map((corner) => vertices[3 * corner + axis]));
  const areas = axes.map((_, axis) => {
    const [u, v] = [axes[(axis + 1) % 3], axes[(axis + 2) % 3]];
    let area = 0;
    for (let i = 2; i < u.length; i++)
      area += (u[i - 1] - u[0]) * (v[i] - v[0]) - (u[i] - u[0]) * (v[i - 1] - v[0]);
    return area;
  });
  const axis = areas.reduce((best, area, i) => (Math.abs(area) > Math.abs(areas[best]) ? i : best), 0);
  const [u, v] = [axes[(axis + 1) % 3], axes[(axis + 2) % 3]];
  return areas[axis] < 0 ? { u: v, v: u } : { u, v };
}

/**
 * Appends triangles, wound as the polygon is, to `faces`. Every edge stays, even between corners in a line,
 * so that a closed mesh stays closed. Returns false if no ear is left, as when the polygon crosses itself.
 */
export function triangulatePolygon(
  vertices: Float64Array,
  corners: readonly number[],
  faces: number[],
): boolean {
  if (corners.length === 3) {
    faces.push(...corners);
    return true;
  }
  const { u, v } = flattened(vertices, corners);
  const ring = corners.map((_, i) => i);
  /** Positive for a left turn. */
  const turn = (a: number, b: number, c: number): number => -orient2d(u[a], v[a], u[b], v[b], u[c], v[c]);
  const coincide = (a: number, b: number): boolean => u[a] === u[b] && v[a] === v[b];
  const around = (at: number): [number, number, number] => [
    ring.at(at - 1)!,
    ring[at],
    ring[(at + 1) % ring.length],
  ];

  function isEar(at: number): boolean {
    const [a, b, c] = around(at);
    const blocks = (p: number): boolean =>
      turn(c, a, p) >= 0 &&
      turn(a, b, p) >= 0 &&
      turn(b, c, p) >= 0 &&
      ![a, b, c].some((corner) => coincide(p, corner));
    return turn(a, b, c) > 0 && !ring.some(blocks);
  }

  /** A repeated corner, or the tip of a spike with no width, has no inside to judge by. */
  function isTip(at: number): boolean {
    const [a, b, c] = around(at);
    return turn(a, b, c) === 0 && (u[a] - u[b]) * (u[c] - u[b]) + (v[a] - v[b]) * (v[c] - v[b]) >= 0;
  }

  while (ring.length >= 3) {
    let at = ring.findIndex((_, i) => isTip(i));
    if (at < 0) at = ring.findIndex((_, i) => isEar(i));
    if (at < 0) return false;
    faces.push(...around(at).map((i) => corners[i]));
    ring.splice(at, 1);
  }
  return true;
}
