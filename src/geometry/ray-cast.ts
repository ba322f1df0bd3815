/** Exact ray casting. */
import { exactPredicates } from './predicates.js';
import { NODE_LENGTH, type Surface, TRIANGLE_LENGTH } from './surface.js';

const MISSED = 0;
const CROSSED = 1;
const TOUCHED = 2;

/**
 * Whether the point lies on the closed surface, or the ray straight up from it crosses an odd number of
 * triangles. A ray that meets an edge or a vertex counts as if it started at (x + ε, y + ε², z).
 */
export function encloses({ nodes, triangles }: Surface, x: number, y: number, z: number): boolean {
  let crossings = 0;
  for (let node = 0; node < nodes.length;) {
    const near = x >= nodes[node] && y >= nodes[node + 1] && x <= nodes[node + 2] && y <= nodes[node + 3];
    if (!near || !(z <= nodes[node + 4])) {
      node = nodes[node + 7];
      continue;
    }
    for (let at = nodes[node + 5]; at < nodes[node + 6]; at += TRIANGLE_LENGTH) {
      const meeting = meet(triangles, at, x, y, z);
      if (meeting === TOUCHED) return true;
      crossings += meeting;
    }
    node += NODE_LENGTH;
  }
  return crossings % 2 === 1;
}

function meet(t: Float64Array, a: number, x: number, y: number, z: number): number {
  if (!spans(t, a, x) || !spans(t, a + 1, y)) return MISSED;
  const b = a + 3;
  const c = a + 6;
  const ab = side(t, a, b, 0, 1, x, y);
  const bc = side(t, b, c, 0, 1, x, y);
  const ca = side(t, c, a, 0, 1, x, y);
  if (disagree(ab, bc, ca)) return MISSED;

  const winding = ab || bc || ca;
  if (winding === 0) {
    // The triangle is upright, or has no area, and the ray runs in its plane: the shifted ray misses it.
    const touched = spans(t, a + 2, z) && shadowHolds(t, a, 0, x, z) && shadowHolds(t, a, 1, y, z);
    return touched ? TOUCHED : MISSED;
  }
  // prettier-ignore
  const height = exactPredicates().orient3d(
    t[a], t[a + 1], t[a + 2], t[b], t[b + 1], t[b + 2], t[c], t[c + 1], t[c + 2], x, y, z,
  );
  if (height === 0) return TOUCHED;
  if (Math.sign(height) !== winding) return MISSED;
  const within =
    (ab || shiftedSide(t, a, b)) === winding &&
    (bc || shiftedSide(t, b, c)) === winding &&
    (ca || shiftedSide(t, c, a)) === winding;
  return within ? CROSSED : MISSED;
}

/** Whether the triangle reaches `value` on the axis of its coordinate `at`. */
function spans(t: Float64Array, at: number, value: number): boolean {
  return value >= Math.min(t[at], t[at + 3], t[at + 6]) && value <= Math.max(t[at], t[at + 3], t[at + 6]);
}

/** In the plane of the axes i and j: 1 if (p, q) lies left of the edge from a to b, −1 if right, else 0. */
function side(t: Float64Array, a: number, b: number, i: number, j: number, p: number, q: number): number {
  return -Math.sign(exactPredicates().orient2d(t[a + i], t[a + j], t[b + i], t[b + j], p, q));
}

/** The side of an edge that a point on its line takes once it is shifted by (ε, ε²). */
function shiftedSide(t: Float64Array, a: number, b: number): number {
  return Math.sign(t[a + 1] - t[b + 1]) || Math.sign(t[b] - t[a]);
}

function disagree(ab: number, bc: number, ca: number): boolean {
  return Math.min(ab, bc, ca) < 0 && Math.max(ab, bc, ca) > 0;
}

/** Whether no edge of the triangle's shadow in the plane of `axis` and z has (p, z) on its outer side. */
function shadowHolds(t: Float64Array, a: number, axis: number, p: number, z: number): boolean {
  const ab = side(t, a, a + 3, axis, 2, p, z);
  return !disagree(ab, side(t, a + 3, a + 6, axis, 2, p, z), side(t, a + 6, a, axis, 2, p, z));
}
