/** Finds the volumes that hold each point, among those of the point's group. */
import { HeapBlock, loadKernel } from '../wasm/index.js';
import { Arena } from './arena.js';
import { writeFrameBounds } from './cuboid.js';
import { MATCH_LIMIT, type Matches } from './matches.js';
import { CUBOID_SURFACE_LENGTH, NODE_LENGTH, writeCuboidSurface } from './surface.js';
import { EMPTY_GRID_BYTES, GridBuilder, RECORD_BYTES } from './volume-grid.js';
import type { Polyhedron, VolumeSet } from './volume-set.js';

/** Group g is the volumes `rows[offsets[g] .. offsets[g + 1]]`. No group is empty. */
export interface VolumeGroups {
  readonly offsets: Int32Array;
  readonly rows: Int32Array;
}

type Match = (grid: number, gridsByRow: number, from: number, to: number) => number;

interface Kernel {
  scratchBytes(): number;
  setPoints(x: number, y: number, z: number, scratch: number): void;
  setOutput(pointRows: number, volumeRows: number, count: number, limit: number): void;
  matchFloat32: Match;
  matchFloat64: Match;
  matchCount(): number;
  doubtCount(): number;
}

// The layout of records and meshes is described in kernels/volumes/layout.ts.
const MESH_HEADER_LENGTH = 8;
const CAST = 0;
const PROJECT_THEN_CAST = 1;
const CAST_PROJECTED = 2;

/** Sweeps in order use each group once, and are fastest when the next one overwrites it in the cache. */
const FIRST_BUDGET_BYTES = 1 << 18;
const LAST_BUDGET_BYTES = 1 << 28;

/** Groups are prepared when a point first needs them, and dropped to stay in a budget. */
export class VolumeIndex {
  readonly largestGroup: number = 0;
  private readonly kernel = loadKernel<Kernel>('volumes');
  private readonly arena = new Arena();
  private readonly builder = new GridBuilder(this.arena);
  private readonly scratch = new HeapBlock();
  private readonly emptyGrid = new HeapBlock();
  private readonly gridsByRow = new HeapBlock();
  private readonly bounds: Float64Array;
  /** By group: the address of its first grid, or 0. */
  private readonly grids: Int32Array;
  private readonly wasPrepared: Uint8Array;
  private prepared: number[] = [];
  private budget = FIRST_BUDGET_BYTES;
  /** The part of the arena taken by groups that had been dropped before. */
  private repeatedBytes = 0;

  constructor(
    private readonly volumes: VolumeSet,
    private readonly groups: VolumeGroups,
  ) {
    const { offsets } = groups;
    this.grids = new Int32Array(offsets.length - 1);
    this.wasPrepared = new Uint8Array(offsets.length - 1);
    for (let group = 1; group < offsets.length; group++) {
      this.largestGroup = Math.max(this.largestGroup, offsets[group] - offsets[group - 1]);
    }
    this.bounds = new Float64Array(6 * this.largestGroup);
    this.scratch.reserve(this.kernel.scratchBytes());
    this.emptyGrid.reserve(EMPTY_GRID_BYTES).fill(0);
  }

  /** Adds the pairs of the points `from .. to`, all of one group. Returns `to`, or where `matches` filled. */
  matchRun(matches: Matches, group: number, from: number, to: number): number {
    if (this.grids[group] === 0) {
      this.makeRoom();
      this.prepare(group);
    }
    return this.match(matches, this.grids[group], 0, from, to);
  }

  /** As `matchRun`, for points that each have their own group, or −1. May stop early, but never at `from`. */
  matchRows(matches: Matches, groups: Int32Array, from: number, to: number): number {
    const { grids } = this;
    const gridsByRow = this.gridsByRow.reserveArray(Int32Array, to);
    let row = from;
    for (let pinned = false; row < to; row++) {
      const group = groups[row];
      if (group < 0) {
        gridsByRow[row] = this.emptyGrid.address;
        continue;
      }
      if (grids[group] === 0) {
        // Earlier rows hold addresses in the arena, so they are matched before anything is dropped.
        if (pinned && this.arena.used > this.budget) break;
        this.makeRoom();
        this.prepare(group);
      }
      gridsByRow[row] = grids[group];
      pinned = true;
    }
    return this.match(matches, 0, gridsByRow.byteOffset, from, row);
  }

  release(): void {
    this.arena.release();
    this.scratch.release();
    this.emptyGrid.release();
    this.gridsByRow.release();
  }

  private match(matches: Matches, grid: number, gridsByRow: number, from: number, to: number): number {
    const { kernel } = this;
    const { addresses, count } = matches;
    kernel.setPoints(addresses[0], addresses[1], addresses[2], this.scratch.address);
    kernel.setOutput(matches.pointRows.byteOffset, matches.volumeRows.byteOffset, count, MATCH_LIMIT);
    const match = matches.coordinates[0] instanceof Float32Array ? kernel.matchFloat32 : kernel.matchFloat64;
    const next = match(grid, gridsByRow, from, to);
    matches.count = kernel.matchCount();
    if (kernel.doubtCount() > 0) this.settleDoubts(matches, count);
    return next;
  }

  /** The kernel inverts the volume's row of a pair that floating point cannot decide. */
  private settleDoubts(matches: Matches, from: number): void {
    const { pointRows, volumeRows } = matches;
    const [x, y, z] = matches.coordinates;
    let kept = from;
    for (let i = from; i < matches.count; i++) {
      const point = pointRows[i];
      const volume = volumeRows[i];
      if (volume < 0 && !this.volumes.contains(~volume, x[point], y[point], z[point])) continue;
      pointRows[kept] = point;
      volumeRows[kept++] = volume < 0 ? ~volume : volume;
    }
    matches.count = kept;
  }

  /** Over the budget, drops all groups; or raises the budget, if dropped ones keep coming back. */
  private makeRoom(): void {
    const { used } = this.arena;
    if (used <= this.budget) return;
    if (this.repeatedBytes > used / 4 && used < LAST_BUDGET_BYTES) {
      this.budget = Math.min(8 * used, LAST_BUDGET_BYTES);
      return;
    }
    for (const group of this.prepared) this.grids[group] = 0;
    this.prepared = [];
    this.repeatedBytes = 0;
    this.arena.release();
    this.volumes.forget();
  }

  private prepare(group: number): void {
    const { arena, bounds, volumes } = this;
    const { i32, f64 } = arena;
    const { offsets, rows } = this.groups;
    const before = arena.used;
    const count = offsets[group + 1] - offsets[group];
    const records = arena.allocate(count * RECORD_BYTES);
    for (let i = 0; i < count; i++) {
      const row = rows[offsets[group] + i];
      const frame = (records + i * RECORD_BYTES) >> 3;
      const polyhedron = volumes.polyhedron(row);
      let mesh = 0;
      if (polyhedron) {
        bounds.set(polyhedron.bounds, 6 * i);
        if (polyhedron.cuboid) f64.set(polyhedron.cuboid.frame, frame);
        mesh = this.writePolyhedron(polyhedron);
      } else {
        volumes.writeFrame(row, f64, frame);
        writeFrameBounds(f64, frame, bounds, 6 * i);
        if (volumes.method === 'raycast') mesh = this.writeCuboidMesh(frame);
      }
      i32[2 * frame + 30] = row;
      i32[2 * frame + 31] = mesh;
    }
    this.grids[group] = this.builder.build(records, bounds, count);
    this.prepared.push(group);
    if (this.wasPrepared[group]) this.repeatedBytes += arena.used - before;
    this.wasPrepared[group] = 1;
  }

  private writePolyhedron({ surface: { nodes, triangles }, bounds, cuboid }: Polyhedron): number {
    const { f64 } = this.arena;
    const mesh = this.allocateMesh(cuboid ? PROJECT_THEN_CAST : CAST, nodes.length, triangles.length);
    const at = mesh >> 3;
    f64.set(bounds, at);
    f64[at + 6] = cuboid?.tolerance ?? 0;
    f64.set(nodes, at + MESH_HEADER_LENGTH);
    f64.set(triangles, at + MESH_HEADER_LENGTH + nodes.length);
    return mesh;
  }

  private writeCuboidMesh(frame: number): number {
    const { f64 } = this.arena;
    const mesh = this.allocateMesh(CAST_PROJECTED, NODE_LENGTH, CUBOID_SURFACE_LENGTH - NODE_LENGTH);
    writeFrameBounds(f64, frame, f64, mesh >> 3);
    writeCuboidSurface(f64, frame, f64, (mesh >> 3) + MESH_HEADER_LENGTH);
    return mesh;
  }

  private allocateMesh(test: number, nodesLength: number, trianglesLength: number): number {
    const mesh = this.arena.allocate(8 * (MESH_HEADER_LENGTH + nodesLength + trianglesLength));
    this.arena.i32[(mesh >> 2) + 14] = test;
    this.arena.i32[(mesh >> 2) + 15] = mesh + 8 * (MESH_HEADER_LENGTH + nodesLength);
    return mesh;
  }
}
