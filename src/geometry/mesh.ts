/** Triangle meshes as files give them, and the check that one encloses something. */
import { LARGEST_COORDINATE } from './cuboid.js';

export interface Mesh {
  /** x, y and z of each vertex. */
  readonly vertices: Float64Array;
  /** Three vertex indices for each face, wound either way. */
  readonly faces: Int32Array;
}

/** An edge's key is `lower * EDGE_BASE + higher`, which a float64 holds exactly. */
const EDGE_BASE = 2 ** 26;

/** CAD programs write one vertex as 0 for one face and 1e-17 for the next. This is a share of the mesh's size. */
const WELDED_SHARE = 1e-9;

/** The faces, with every vertex replaced by the first one at the same place. */
function mergeVertices({ vertices, faces }: Mesh): Int32Array {
  const count = vertices.length / 3;
  const shift = Math.clz32(2 * count);
  const slots = new Int32Array(2 ** (32 - shift)).fill(-1);
  const merged = new Int32Array(count);
  for (let vertex = 0; vertex < count; vertex++) {
    const x = vertices[3 * vertex];
    const y = vertices[3 * vertex + 1];
    const z = vertices[3 * vertex + 2];
    let slot = mix(mix(mix(0, x), y), z) >>> shift;
    for (; slots[slot] >= 0; slot = (slot + 1) & (slots.length - 1)) {
      const other = 3 * slots[slot];
      if (vertices[other] === x && vertices[other + 1] === y && vertices[other + 2] === z) break;
    }
    if (slots[slot] < 0) slots[slot] = vertex;
    merged[vertex] = slots[slot];
  }
  return faces.map((vertex) => merged[vertex]);
}

const float = new Float64Array(1);
const words = new Int32Array(float.buffer);

function mix(hash: number, value: number): number {
  float[0] = value + 0; // −0 becomes 0
  const low = Math.imul(hash ^ words[0], 0x85ebca6b);
  const high = Math.imul(low ^ (low >>> 15) ^ words[1], 0xc2b2ae35);
  return Math.imul(high ^ (high >>> 15), 0x9e3779b1);
}

/**
 * The mesh with its equal vertices merged, if every edge then borders an even number of faces. Failing
 * that, the same with nearly equal ones. Failing that, why it is no polyhedron, as the end of a sentence.
 */
export function closeMesh(mesh: Mesh): Mesh | string {
  const { vertices, faces } = mesh;
  const count = vertices.length / 3;
  if (vertices.length % 3 !== 0) return `its ${vertices.length} coordinates are not three for each vertex`;
  if (faces.length % 3 !== 0) return `its ${faces.length} vertex indices are not three for each face`;
  if (faces.length === 0) return 'it has no faces';
  if (count > EDGE_BASE) return `it has over ${EDGE_BASE} vertices`;
  const place = (vertex: number): string => `(${vertices.subarray(3 * vertex, 3 * vertex + 3).join(', ')})`;

  for (let i = 0; i < vertices.length; i++) {
    if (Math.abs(vertices[i]) <= LARGEST_COORDINATE) continue;
    const cause = Number.isFinite(vertices[i]) ? `beyond ${LARGEST_COORDINATE}` : 'not finite';
    return `its vertex ${place(Math.floor(i / 3))} is ${cause}`;
  }
  for (let i = 0; i < faces.length; i++) {
    if (faces[i] >= 0 && faces[i] < count) continue;
    return `its face ${Math.floor(i / 3)} names vertex ${faces[i]}, but its ${count} vertices count from 0`;
  }

  const merged = mergeVertices(mesh);
  if (openEdges(merged).length === 0) return { vertices, faces: merged };
  const welded = mergeVertices({ vertices: snapped(vertices), faces });
  const open = openEdges(welded);
  if (open.length === 0) return { vertices, faces: welded };
  const ends = `from ${place(Math.floor(open[0] / EDGE_BASE))} to ${place(open[0] % EDGE_BASE)}`;
  return `its mesh is open: ${open.length} edges border an odd number of faces, such as the one ${ends}`;
}

/** Why `closeMesh` refuses the mesh, if it does. */
export function meshFault(mesh: Mesh): string | undefined {
  const closed = closeMesh(mesh);
  return typeof closed === 'string' ? closed : undefined;
}

/** The vertices with nearly equal coordinates made equal. */
function snapped(vertices: Float64Array): Float64Array {
  const bounds = new Float64Array(6);
  writePointBounds(vertices, bounds, 0);
  const gap = WELDED_SHARE * Math.max(bounds[3] - bounds[0], bounds[4] - bounds[1], bounds[5] - bounds[2]);
  const result = vertices.slice();
  for (let k = 0; k < 3; k++) {
    const order = Int32Array.from({ length: vertices.length / 3 }, (_, vertex) => 3 * vertex + k);
    order.sort((a, b) => vertices[a] - vertices[b]);
    for (let i = 1; i < order.length; i++) {
      if (vertices[order[i]] - result[order[i - 1]] <= gap) result[order[i]] = result[order[i - 1]];
    }
  }
  return result;
}

function openEdges(faces: Int32Array): number[] {
  const edges = new Float64Array(faces.length);
  let count = 0;
  for (let i = 0; i < faces.length; i++) {
    const a = faces[i];
    const b = faces[i % 3 === 2 ? i - 2 : i + 1];
    if (a !== b) edges[count++] = Math.min(a, b) * EDGE_BASE + Math.max(a, b);
  }
  edges.subarray(0, count).sort();
  const open: number[] = [];
  for (let i = 0; i < count; i++) {
    if (i + 1 < count && edges[i + 1] === edges[i]) i++;
    else open.push(edges[i]);
  }
  return open;
}

/** Writes the least x, y, z and the greatest x, y, z of some points. */
export function writePointBounds(points: Float64Array, bounds: Float64Array, to: number): void {
  for (let k = 0; k < 3; k++) {
    let min = Infinity;
    let max = -Infinity;
    for (let i = k; i < points.length; i += 3) {
      min = Math.min(min, points[i]);
      max = Math.max(max, points[i]);
    }
    bounds[to + k] = min;
    bounds[to + 3 + k] = max;
  }
}
