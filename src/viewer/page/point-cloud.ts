/** One survey or sweep in the page: loads the nodes that are chosen, and drops those that have lain unseen for longest. */
import {
  Box3,
  BufferAttribute,
  BufferGeometry,
  Group,
  InterleavedBuffer,
  InterleavedBufferAttribute,
  Points,
  Sphere,
} from 'three';
import { type Box, NODE, type Outline, unpack } from '../protocol.js';
import { Chooser, type Sight } from './chooser.js';
import { post } from './client.js';
import type { DecodedNode } from './decoder.js';
import { loadNode } from './decoders.js';
import type { Paint, Paints } from './paints.js';
import { view } from './view-state.js';

const MOST_LOADING = 4;
/** The page holds up to this many times the budget. */
const KEPT_BUDGETS = 1.5;

export interface LoadedNode {
  readonly index: number;
  readonly data: DecodedNode;
  readonly object: Points;
  readonly paint: Paint;
  /** The node's entry of `versions` when it was asked for. */
  readonly version: number;
  lastChosen: number;
}

function geometryOf({ vertices, marks }: DecodedNode): BufferGeometry {
  const buffer = new InterleavedBuffer(vertices, 4);
  const geometry = new BufferGeometry()
    .setAttribute('position', new InterleavedBufferAttribute(buffer, 3, 0))
    .setAttribute('value', new InterleavedBufferAttribute(buffer, 1, 3))
    .setAttribute('marks', new BufferAttribute(marks, 2));
  // Else three.js would measure it, point by point.
  geometry.boundingSphere = new Sphere();
  geometry.setDrawRange(0, marks.length / 2);
  return geometry;
}

export class PointCloud {
  readonly group = new Group();
  readonly chooser: Chooser;
  readonly nodes: (LoadedNode | undefined)[];
  drawnPoints = 0;
  heldPoints = 0;
  /** The widest gaps, in pixels, that nodes which are not drawn leave. */
  gapPixels = 0;
  /** Whether a chosen node is absent or out of date. */
  isLoading = true;
  failure: unknown;
  onChange = (): void => undefined;
  private readonly versions: Int32Array;
  private readonly loading = new Set<number>();
  private round = 0;
  private isDisposed = false;

  private constructor(
    readonly sweep: number,
    readonly outline: Outline,
    readonly tree: Float64Array,
    private readonly paints: Paints,
  ) {
    this.chooser = new Chooser(tree);
    this.versions = new Int32Array(tree.length / NODE.fields);
    this.nodes = Array.from(this.versions, () => undefined);
  }

  static async open(sweep: number, paints: Paints): Promise<PointCloud> {
    const buffer = await (await post('tree', { sweep })).arrayBuffer();
    const { header, start } = unpack<Outline>(buffer);
    return new PointCloud(sweep, header, new Float64Array(buffer, start), paints);
  }

  /** Of all points, outliers too. */
  get bounds(): Box {
    return this.tree.length > 0
      ? ([...this.tree.subarray(NODE.bounds, NODE.bounds + 6)] as unknown as Box)
      : this.outline.bounds;
  }

  async loadRoot(): Promise<void> {
    if (this.nodes.length > 0) await this.load(0);
  }

  /** Has the nodes that meet `box`, or all, loaded again. They stay on show until then. */
  outdate(box: Box | null = null): void {
    const region = box && new Box3().setFromArray([...box]);
    for (let node = 0; node < this.versions.length; node++)
      if (!region || region.intersectsBox(this.chooser.boundsOf(node))) this.versions[node]++;
    this.failure = undefined;
    this.onChange();
  }

  /** Decides what the next frame draws. */
  update(sight: Sight, budget: number): void {
    const { chooser, nodes, group } = this;
    chooser.choose(sight, budget);
    this.round++;
    this.drawnPoints = 0;
    this.gapPixels = chooser.gapLeft;
    for (let i = 0; i < group.children.length; i++) group.children[i].visible = false;
    for (let i = 0; i < chooser.count; i++) {
      const node = nodes[chooser.chosen[i]];
      if (node) {
        node.lastChosen = this.round;
        node.object.visible = true;
        // Only the root can be over the budget.
        const points = Math.min(node.data.points, Math.floor(budget));
        node.object.geometry.setDrawRange(0, points);
        this.drawnPoints += points;
      } else this.gapPixels = Math.max(this.gapPixels, chooser.gaps[chooser.chosen[i]]);
    }
    this.evict();
    this.loadMore();
  }

  dispose(): void {
    this.isDisposed = true;
    for (const node of this.nodes) if (node) this.drop(node);
  }

  private loadMore(): void {
    const { chooser } = this;
    this.isLoading = false;
    for (let i = 0; i < chooser.count && !this.failure; i++) {
      const index = chooser.chosen[i];
      if (this.nodes[index]?.version === this.versions[index]) continue;
      this.isLoading = true;
      if (this.loading.size >= MOST_LOADING) return;
      if (!this.loading.has(index)) void this.load(index);
    }
  }

  private async load(index: number): Promise<void> {
    const { colour, filter } = view;
    const version = this.versions[index];
    this.loading.add(index);
    try {
      const data = await loadNode({ sweep: this.sweep, node: index, colour, filter });
      if (this.isDisposed) return;
      const paint = this.paints.paintFor(colour, data);
      const object = new Points(geometryOf(data), paint.material);
      // three.js joins the node's place and the camera's in float64, so the GPU sees only small numbers.
      object.position.fromArray(data.origin);
      object.updateMatrix();
      object.matrixAutoUpdate = object.frustumCulled = false;
      if (this.nodes[index]) this.drop(this.nodes[index]);
      this.nodes[index] = { index, data, object, paint, version, lastChosen: this.round };
      this.heldPoints += data.points;
      this.group.add(object);
    } catch (error) {
      if (version === this.versions[index]) this.failure = error;
    } finally {
      this.loading.delete(index);
    }
    if (this.isDisposed) return;
    this.loadMore();
    this.onChange();
  }

  private evict(): void {
    if (this.heldPoints <= KEPT_BUDGETS * view.budget) return;
    const unseen = this.nodes.filter(
      (node): node is LoadedNode => node !== undefined && node.lastChosen < this.round,
    );
    for (const node of unseen.sort((a, b) => a.lastChosen - b.lastChosen || b.index - a.index))
      if (this.heldPoints > KEPT_BUDGETS * view.budget) this.drop(node);
  }

  private drop({ index, object, data }: LoadedNode): void {
    object.removeFromParent().geometry.dispose();
    this.heldPoints -= data.points;
    this.nodes[index] = undefined;
  }
}
