/** Chooses the nodes to draw: those in view, the coarsest on screen first, until the budget is spent. It allocates nothing. */
import { Box3, type Frustum, type Vector3 } from 'three';
import { NODE } from '../protocol.js';

/** A node is refined until its voxels are this many pixels across. */
const FINE_PIXELS = 1.6;

export interface Sight {
  readonly frustum: Frustum;
  readonly eye: Vector3;
  /** Pixels for a unit of length: at a distance of 1, or everywhere if the projection is flat. */
  pixelsPerUnit: number;
  isFlat: boolean;
}

export class Chooser {
  /** Parents come before their children. */
  readonly chosen: Int32Array;
  count = 0;
  /** For each node that was met, the gaps in pixels that its parent leaves without it. */
  readonly gaps: Float64Array;
  /** Those that the nodes over the budget leave. */
  gapLeft = 0;
  private readonly heap: Int32Array;
  private heapSize = 0;
  private readonly box = new Box3();

  constructor(private readonly tree: Float64Array) {
    const nodes = tree.length / NODE.fields;
    [this.chosen, this.heap, this.gaps] = [
      new Int32Array(nodes),
      new Int32Array(nodes),
      new Float64Array(nodes),
    ];
  }

  /** The result is overwritten by the next call. */
  boundsOf(node: number): Box3 {
    this.box.min.fromArray(this.tree, NODE.fields * node + NODE.bounds);
    this.box.max.fromArray(this.tree, NODE.fields * node + NODE.bounds + 3);
    return this.box;
  }

  choose(sight: Sight, budget: number): void {
    const { tree } = this;
    this.count = this.heapSize = this.gapLeft = 0;
    if (tree.length > 0) this.push(0, Infinity);
    for (let points = 0; this.heapSize > 0;) {
      const node = this.pop();
      const at = NODE.fields * node;
      points += tree[at + NODE.rows];
      if (points > budget && node > 0) {
        this.gapLeft = this.gaps[node];
        return;
      }
      this.chosen[this.count++] = node;
      const first = tree[at + NODE.firstChild];
      for (let child = first; child < first + tree[at + NODE.children]; child++) {
        const box = this.boundsOf(child);
        if (!sight.frustum.intersectsBox(box)) continue;
        const distance = sight.isFlat ? 1 : Math.max(box.distanceToPoint(sight.eye), tree[at + NODE.voxel]);
        const gap = (tree[at + NODE.voxel] * sight.pixelsPerUnit) / distance;
        if (gap > FINE_PIXELS) this.push(child, gap);
      }
    }
  }

  private push(node: number, gap: number): void {
    const { heap, gaps } = this;
    gaps[node] = gap;
    let at = this.heapSize++;
    for (; at > 0 && gaps[heap[(at - 1) >> 1]] < gap; at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
    heap[at] = node;
  }

  private pop(): number {
    const { heap, gaps } = this;
    const top = heap[0];
    const last = heap[--this.heapSize];
    let at = 0;
    for (let child = 1; child < this.heapSize; child = 2 * at + 1) {
      if (child + 1 < this.heapSize && gaps[heap[child + 1]] > gaps[heap[child]]) child++;
      if (gaps[heap[child]] <= gaps[last]) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    return top;
  }
}
