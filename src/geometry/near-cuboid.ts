/** Recognises a mesh that is a cuboid but for the rounding of its vertices. */
import { FRAME_HALF, FRAME_LENGTH, project, ROUNDING, setAxis } from './cuboid.js';
import type { Mesh } from './mesh.js';

/**
 * The mesh's surface lies within `tolerance` of the frame's faces, and wraps them once. So projection
 * decides every point that is farther from the faces than that.
 */
export interface NearCuboid {
  readonly frame: Float64Array;
  readonly tolerance: number;
}

/** How far a corner may lie from its place, as a share of the least half size. */
const LARGEST_DEVIATION = 0.1;

type Vector = readonly number[];

const minus = (a: Vector, b: Vector, times = 1): Vector => [
  a[0] - times * b[0],
  a[1] - times * b[1],
  a[2] - times * b[2],
];
const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** The mesh's equal vertices have been merged. */
export function recogniseCuboid(mesh: Mesh): NearCuboid | undefined {
  if (mesh.faces.length !== 36) return undefined;
  const { faces } = mesh;
  const used = [...new Set(faces)];
  if (used.length !== 8) return undefined;
  const corners = used.map((vertex) => [0, 1, 2].map((k) => mesh.vertices[3 * vertex + k]));

  const frame = fitAxes(corners);
  const local = new Float64Array(3);
  const places = corners.map(([x, y, z]) => {
    project(frame, x, y, z, local);
    return [local[0], local[1], local[2]];
  });
  let deviation = 0;
  for (let k = 0; k < 3; k++) {
    const reaches = places.map((place) => Math.abs(place[k]));
    const least = Math.min(...reaches);
    const greatest = Math.max(...reaches);
    frame[FRAME_HALF + k] = (least + greatest) / 2;
    deviation = Math.max(deviation, (greatest - least) / 2);
  }
  const [hu, hv, hw] = frame.subarray(FRAME_HALF);
  const tolerance = deviation + (hu + hv + hw) * ROUNDING;
  if (!(tolerance < LARGEST_DEVIATION * Math.min(hu, hv, hw))) return undefined;

  const octants = places.map(([u, v, w]) => (u > 0 ? 1 : 0) | (v > 0 ? 2 : 0) | (w > 0 ? 4 : 0));
  return coversEachSide(faces.map((vertex) => octants[used.indexOf(vertex)]))
    ? { frame, tolerance }
    : undefined;
}

/** A frame without sizes: at the corners' middle, along the three edges that meet in the first corner. */
function fitAxes(corners: readonly Vector[]): Float64Array {
  const offsets = corners.slice(1).map((corner) => minus(corner, corners[0]));
  const diagonal = [0, 1, 2].map((k) => offsets.reduce((sum, offset) => sum + offset[k], 0) / 4);
  // Of any three offsets, only the edges add up to the diagonal.
  let edges: Vector[] = offsets.slice(0, 3);
  let best = Infinity;
  for (let a = 0; a < 7; a++) {
    for (let b = 0; b < a; b++) {
      const rest = minus(minus(diagonal, offsets[a]), offsets[b]);
      for (let c = 0; c < b; c++) {
        const miss = minus(rest, offsets[c]);
        if (dot(miss, miss) >= best) continue;
        best = dot(miss, miss);
        edges = [offsets[a], offsets[b], offsets[c]];
      }
    }
  }

  const frame = new Float64Array(FRAME_LENGTH);
  frame.set(minus(corners[0], diagonal, -0.5));
  const axes: Vector[] = [];
  // The longest edge gives the best direction.
  for (const edge of edges.sort((a, b) => dot(b, b) - dot(a, a))) {
    const across = axes.reduce((rest, axis) => minus(rest, axis, dot(rest, axis)), edge);
    const length = Math.sqrt(dot(across, across));
    const axis = across.map((value) => value / length);
    setAxis(frame, axes.push(axis) - 1, axis);
  }
  return frame;
}

/** Whether the twelve triangles, given by their corners' octants, are the two halves of each of six sides. */
function coversEachSide(corners: Int32Array): boolean {
  const lacking: number[][] = [[], [], [], [], [], []];
  for (let i = 0; i < corners.length; i += 3) {
    const a = corners[i];
    const b = corners[i + 1];
    const c = corners[i + 2];
    const axis = [6, 5, 3].indexOf((a ^ b) | (a ^ c));
    if (axis < 0 || a === b || b === c || c === a) return false;
    lacking[2 * axis + ((a >> axis) & 1)].push(a ^ b ^ c);
  }
  // The halves of a side lack opposite corners of it.
  return lacking.every((pair, side) => pair.length === 2 && (pair[0] ^ pair[1]) === (7 ^ (1 << (side >> 1))));
}
