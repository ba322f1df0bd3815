/** A mesh's triangles in a tree of boxes, so that an upward ray meets only the few above its start. */
import { CUBOID_FACES, FRAME_HALF } from './cuboid.js';
import type { Mesh } from './mesh.js';

/**
 * A node is eight numbers: least x and y, greatest x, y and z; where its triangles start and end in
 * `triangles` (an inner node has none); and where the next node that is not below it starts. Nodes come
 * in depth-first order, so a search needs no stack.
 */
export const NODE_LENGTH = 8;
export const TRIANGLE_LENGTH = 9;
const LEAF_TRIANGLES = 12;

export interface Surface {
  readonly nodes: Float64Array;
  /** The three corners of each triangle, in the order of the leaves. */
  readonly triangles: Float64Array;
}

export function buildSurface({ vertices, faces }: Mesh): Surface {
  const count = faces.length / 3;
  const order = new Int32Array(count);
  const centres = [new Float64Array(count), new Float64Array(count)];
  for (let face = 0; face < count; face++) {
    order[face] = face;
    for (let i = 3 * face; i < 3 * face + 3; i++) {
      centres[0][face] += vertices[3 * faces[i]];
      centres[1][face] += vertices[3 * faces[i] + 1];
    }
  }
  const triangles = new Float64Array(count * TRIANGLE_LENGTH);
  const nodes = new Float64Array(NODE_LENGTH * (4 * Math.floor(count / LEAF_TRIANGLES) + 1));
  let used = 0;

  const cover = (node: number, x0: number, y0: number, x1: number, y1: number, z1: number): void => {
    nodes[node] = Math.min(nodes[node], x0);
    nodes[node + 1] = Math.min(nodes[node + 1], y0);
    nodes[node + 2] = Math.max(nodes[node + 2], x1);
    nodes[node + 3] = Math.max(nodes[node + 3], y1);
    nodes[node + 4] = Math.max(nodes[node + 4], z1);
  };

  const addNode = (from: number, to: number): number => {
    const node = used;
    used += NODE_LENGTH;
    nodes[node] = nodes[node + 1] = Infinity;
    nodes[node + 2] = nodes[node + 3] = nodes[node + 4] = -Infinity;
    if (to - from <= LEAF_TRIANGLES) {
      for (let corner = 3 * from; corner < 3 * to; corner++) {
        const vertex = 3 * faces[3 * order[Math.floor(corner / 3)] + (corner % 3)];
        const x = (triangles[3 * corner] = vertices[vertex]);
        const y = (triangles[3 * corner + 1] = vertices[vertex + 1]);
        cover(node, x, y, x, y, (triangles[3 * corner + 2] = vertices[vertex + 2]));
      }
      nodes[node + 5] = from * TRIANGLE_LENGTH;
      nodes[node + 6] = to * TRIANGLE_LENGTH;
    } else {
      const middle = (from + to) >>> 1;
      const wider = spread(centres[0], order, from, to) >= spread(centres[1], order, from, to) ? 0 : 1;
      partition(centres[wider], order, from, to, middle);
      for (const at of [addNode(from, middle), addNode(middle, to)]) {
        cover(node, nodes[at], nodes[at + 1], nodes[at + 2], nodes[at + 3], nodes[at + 4]);
      }
    }
    nodes[node + 7] = used;
    return node;
  };

  addNode(0, count);
  return { nodes: nodes.subarray(0, used), triangles };
}

function spread(keys: Float64Array, order: Int32Array, from: number, to: number): number {
  let min = Infinity;
  let max = -Infinity;
  for (let i = from; i < to; i++) {
    min = Math.min(min, keys[order[i]]);
    max = Math.max(max, keys[order[i]]);
  }
  return max - min;
}

/** Hoare's selection: reorders `order[from .. to]` so that no key before `nth` exceeds one after it. */
function partition(keys: Float64Array, order: Int32Array, from: number, to: number, nth: number): void {
  for (let low = from, high = to - 1, seed = 1; low < high;) {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    const pivot = keys[order[low + Math.floor((seed / 2 ** 32) * (high - low + 1))]];
    let i = low;
    let j = high;
    while (i <= j) {
      while (keys[order[i]] < pivot) i++;
      while (keys[order[j]] > pivot) j--;
      if (i > j) break;
      const swapped = order[i];
      order[i++] = order[j];
      order[j--] = swapped;
    }
    if (j < nth) low = i;
    if (nth < i) high = j;
  }
}

export const CUBOID_SURFACE_LENGTH = NODE_LENGTH + 12 * TRIANGLE_LENGTH;

/**
 * Writes the one node and then the twelve triangles of the cuboid at `frame[at]`, in its own axes. There
 * its corners are exact, so casting a ray from a projected point agrees with projection on every point.
 */
export function writeCuboidSurface(frame: Float64Array, at: number, out: Float64Array, to: number): void {
  const hu = frame[at + FRAME_HALF];
  const hv = frame[at + FRAME_HALF + 1];
  const hw = frame[at + FRAME_HALF + 2];
  out[to] = out[to + 1] = -Infinity;
  out[to + 2] = out[to + 3] = out[to + 4] = Infinity;
  out[to + 5] = 0;
  out[to + 6] = 12 * TRIANGLE_LENGTH;
  out[to + 7] = NODE_LENGTH;
  for (let i = 0, next = to + NODE_LENGTH; i < CUBOID_FACES.length; i++) {
    const corner = CUBOID_FACES[i];
    out[next++] = corner & 1 ? hu : -hu;
    out[next++] = corner & 2 ? hv : -hv;
    out[next++] = corner & 4 ? hw : -hw;
  }
}
