/** The features of neighbourhoods, among points that one thread holds. NaN stands for an undefined value. */
import { loadKernel } from '../wasm/index.js';
import {
  BOUNDARY_TOLERANCE,
  COMBINATIONS,
  ALL_FEATURE_NAMES,
  type FeatureRequest,
  type Shape,
  SHAPES,
} from './feature-names.js';
import { NamedBlocks } from './named-blocks.js';
import type { Xyz } from './point-search.js';

type Kernel = Record<'sumWithin' | 'sumLists' | 'describe' | 'voxelCentroids', (...args: number[]) => number>;

const kernel = (): Kernel => loadKernel<Kernel>('features');

const MOMENT_BYTES = 104;
const NEIGHBOUR_BYTES = 32;
const WORK_SPANS = 7;
const VOXEL_BYTES = 56;
const SLOT_NAMES = [...ALL_FEATURE_NAMES, 'optimal_scale'];

/** The rows in the order of the first key, then of the second, and so on. */
export type Sorter = (keys: readonly Float64Array[]) => Int32Array;

/** The points in which a run of the scales looks for neighbours. */
interface Level {
  readonly first: number;
  readonly scales: number;
  /** The first arguments of `sumWithin`. */
  readonly layout: readonly number[];
}

/** Its results are rows of a value for each slot, borrowed until the next call. The owner must call `release`. */
export class FeatureKernel extends NamedBlocks {
  private readonly levels: Level[] = [];
  private mostPoints = 0;
  private readonly scales: number;
  private readonly slots: number;
  private readonly wanted: number;

  constructor(private readonly request: FeatureRequest) {
    super();
    const features = request.slots.map(({ feature }) => SLOT_NAMES.indexOf(feature));
    const slots = request.slots.map(({ scale }, i) => scale * SLOT_NAMES.length + features[i]);
    this.scales = this.block('scales').stage(Float64Array.from(request.scales));
    this.slots = this.block('slots').stage(Int32Array.from(slots));
    this.wanted = features.reduce((bits, feature) => bits | (1 << feature), 0);
  }

  /** Makes these points, which must be finite, the neighbours at every radius. */
  usePoints(points: Xyz, sort: Sorter): void {
    this.addLevel(points, 0, this.request.scales.length, sort);
  }

  /** Makes the neighbours at each radius r the centroids of voxels of side `r / divisions`, counted from `origin`. */
  useVoxels(points: Xyz, divisions: number, origin: readonly number[], sort: Sorter): void {
    const { length } = points[0];
    const at = this.staged('points', points);
    const table = this.block('table').reserveArray(Int32Array, 2 ** Math.ceil(Math.log2(2 * length + 2)));
    const voxels = this.room('voxels', length * VOXEL_BYTES);
    const out = this.block('centroids').reserveArray(Float64Array, 3 * length);
    this.request.scales.forEach((radius, scale) => {
      const grid = [...origin, radius / divisions, BOUNDARY_TOLERANCE];
      const work = [table.fill(0).byteOffset, table.length - 1, voxels];
      const count = kernel().voxelCentroids(...at, length, ...grid, ...work, out.byteOffset, 8 * length);
      const axis = (i: number): Float64Array => out.subarray(i * length, i * length + count);
      this.addLevel([axis(0), axis(1), axis(2)], scale, 1, sort);
    });
    for (const name of ['table', 'voxels', 'centroids']) this.block(name).release();
  }

  /** The features around these points. It is fastest when successive ones lie close together. */
  within(queries: Xyz, shape: Shape): Float64Array {
    const { length } = queries[0];
    const stride = this.request.scales.length * MOMENT_BYTES;
    const moments = this.room('moments', length * stride);
    const work = this.room('work', WORK_SPANS * spanOf(this.mostPoints));
    const asked = [...this.staged('queries', queries), length, SHAPES.indexOf(shape)];
    for (const { layout, first, scales } of this.levels) {
      const radii = [this.scales + 8 * first, scales, BOUNDARY_TOLERANCE];
      kernel().sumWithin(...layout, work, ...asked, ...radii, moments + first * MOMENT_BYTES, stride);
    }
    return this.describe(moments, length);
  }

  /** The features of the lists `offsets[i] .. offsets[i + 1]` of `neighbours`, in which the nearest come first. */
  ofNearest(offsets: Int32Array, neighbours: Xyz): Float64Array {
    const length = offsets.length - 1;
    const scales = this.request.scales.length;
    const moments = this.room('moments', length * scales * MOMENT_BYTES);
    const list = this.room('list', neighbours[0].length * NEIGHBOUR_BYTES);
    kernel().sumLists(
      ...this.staged('lists', [offsets, ...neighbours]),
      length,
      this.scales,
      scales,
      list,
      moments,
    );
    return this.describe(moments, length);
  }

  /** The order of the points follows from their coordinates alone, and so does that of every sum. */
  private addLevel(points: Xyz, first: number, scales: number, sort: Sorter): void {
    const [x, y, z] = points;
    const { length } = x;
    const width = this.request.scales[first + scales - 1] / 2;
    const strips = new Float64Array(length);
    for (let row = 0; row < length; row++) strips[row] = Math.floor(x[row] / width);
    const order = sort([strips, y, x, z]);

    const span = spanOf(length);
    const step = span / 8;
    const cloud = this.block(`cloud${first}`).reserveArray(Float64Array, 3 * step);
    const [keys, starts]: number[][] = [[], []];
    for (let i = 0, key = NaN; i < length; i++) {
      const row = order[i];
      cloud[i] = x[row];
      cloud[step + i] = y[row];
      cloud[2 * step + i] = z[row];
      if (strips[row] === key) continue;
      keys.push((key = strips[row]));
      starts.push(i);
    }
    starts.push(length);
    const index = this.staged(`strips${first}:`, [Float64Array.from(keys), Int32Array.from(starts)]);
    this.levels.push({ first, scales, layout: [cloud.byteOffset, span, ...index, keys.length, width] });
    this.mostPoints = Math.max(this.mostPoints, length);
  }

  private describe(moments: number, length: number): Float64Array {
    const { scales, combine, slots } = this.request;
    const out = this.block('out').reserveArray(Float64Array, length * slots.length);
    const work = this.room('features', 8 * SLOT_NAMES.length * scales.length);
    const how = [this.scales, scales.length, COMBINATIONS.indexOf(combine), this.wanted];
    kernel().describe(moments, length, ...how, this.slots, slots.length, work, out.byteOffset);
    return out;
  }
}

/** The bytes from a cloud's x to its y. The kernel reads and writes past the last point. */
const spanOf = (points: number): number => 64 * ((points >> 3) + 5);
