/** Finds the volumes that hold each point, among those of the point's group. */
import { HeapBlock } from '../wasm/index.js';
import { Region } from './region.js';
import { MATCH_LIMIT, type Matches } from './matches.js';
import { writePrism } from './prism-record.js';
import { CUBOID_SURFACE_LENGTH, NODE_LENGTH, writeCuboidSurface } from './surface.js';
import { volumeKernel } from './volume-kernel.js';
import type { Polyhedron, VolumeSet } from './volume-set.js';

/** Group g is the volumes `rows[offsets[g] .. offsets[g + 1]]`. No group is empty. */
export interface VolumeGroups {
  readonly offsets: Int32Array;
  readonly rows: Int32Array;
}

/** A second test, for volumes that the index knows only by the space that they may take. */
export interface Refinement {
  /** May enlarge the rows' cuboids, whose ten numbers start at the address `cuboids`, `stride` bytes apart. */
  widen(rows: Int32Array, cuboids: number, stride: number, region: Region): void;
  /** Drops those of the pairs from `from` on that do not hold. */
  refine(matches: Matches, from: number): void;
}

// The layout of records and meshes is described in kernels/volumes/layout.ts.
const RECORD_LENGTH = 24;
/** So many zeros are a grid with no volumes. */
const EMPTY_GRID_BYTES = 68;
const MESH_HEADER_LENGTH = 8;
const CAST = 0;
const PROJECT_THEN_CAST = 1;
const CAST_PROJECTED = 2;

/** Cells across the typical volume. Shuffled points need all grids in the cache at once, and so small ones. */
const FINE_CELLS = 3;
const COARSE_CELLS = 1.5;

/** Sweeps in order use each group once, and are fastest when the next one overwrites it in the cache. */
const FIRST_BUDGET_BYTES = 1 << 18;
const LAST_BUDGET_BYTES = 1 << 28;
/** Grids that serve a point for every so many of their bytes cost little to build again. */
const CHEAP_BYTES_PER_POINT = 8;

const rowWord = (record: number): number => 2 * record + 30;
const meshWord = (record: number): number => 2 * record + 31;

/** Copies the rows' values to the same place in consecutive records. */
function scatter(values: Float64Array, rows: Int32Array, f64: Float64Array, to: number): void {
  for (let i = 0; i < rows.length; i++) f64[to + i * RECORD_LENGTH] = values[rows[i]];
}

function labelRecords(rows: Int32Array, i32: Int32Array, first: number): void {
  for (let i = 0, record = first; i < rows.length; i++, record += RECORD_LENGTH) {
    i32[rowWord(record)] = rows[i];
    i32[meshWord(record)] = 0;
  }
}

/** Groups are prepared when a point first needs them, and dropped to stay in a budget. */
export class VolumeIndex {
  readonly largestGroup: number = 0;
  private readonly kernel = volumeKernel();
  private readonly region = new Region();
  private readonly boundsBlock = new HeapBlock();
  private readonly scratch = new HeapBlock();
  private readonly emptyGrid = new HeapBlock();
  private readonly gridsByRow = new HeapBlock();
  private readonly groupsByRow = new HeapBlock();
  /** The empty grid, which serves the group −1, and then `grids`. */
  private readonly gridTable = new HeapBlock();
  private readonly bounds: Float64Array;
  /** By group: the address of its first grid, or 0. */
  private readonly grids: Int32Array;
  private readonly wasPrepared: Uint8Array;
  private prepared: number[] = [];
  private budget = FIRST_BUDGET_BYTES;
  /** The part of the region taken by groups that had been dropped before. */
  private repeatedBytes = 0;
  /** How many points the groups in the region have served. */
  private served = 0;

  constructor(
    private readonly volumes: VolumeSet,
    private readonly groups: VolumeGroups,
    private readonly refinement?: Refinement,
  ) {
    const { offsets } = groups;
    const table = this.gridTable.reserveArray(Int32Array, offsets.length).fill(0);
    table[0] = this.emptyGrid.reserve(EMPTY_GRID_BYTES).fill(0).byteOffset;
    this.grids = table.subarray(1);
    this.wasPrepared = new Uint8Array(offsets.length - 1);
    for (let group = 1; group < offsets.length; group++) {
      this.largestGroup = Math.max(this.largestGroup, offsets[group] - offsets[group - 1]);
    }
    this.bounds = this.boundsBlock.reserveArray(Float64Array, 6 * this.largestGroup);
    this.scratch.reserve(
      Math.max(this.kernel.scratchBytes(), this.kernel.gridScratchBytes(this.largestGroup)),
    );
  }

  /** Adds the pairs of the points `from .. to`, all of one group. Returns `to`, or where `matches` filled. */
  matchRun(matches: Matches, group: number, from: number, to: number): number {
    if (this.grids[group] === 0) {
      this.makeRoom();
      this.prepare(group, FINE_CELLS);
    }
    return this.match(matches, this.grids[group], 0, from, to);
  }

  /** As `matchRun`, for points that each have their own group, or −1. May stop early, but never at `from`. */
  matchRows(matches: Matches, groups: Int32Array, from: number, to: number): number {
    const { kernel } = this;
    const end = Math.min(to, from + MATCH_LIMIT);
    const gridsByRow = this.gridsByRow.reserve(4 * to).byteOffset;
    const groupsByRow = this.groupsByRow.stage(groups.subarray(from, end)) - 4 * from;
    const table = this.gridTable.address;
    let row = from;
    while ((row = kernel.assignGrids(groupsByRow, table, gridsByRow, row, end)) < end) {
      // Earlier rows hold addresses in the region, so they are matched before anything is dropped.
      if (row > from && this.region.used > this.budget) break;
      this.makeRoom();
      this.prepare(groups[row], COARSE_CELLS);
    }
    return this.match(matches, 0, gridsByRow, from, row);
  }

  release(): void {
    this.region.release();
    const { scratch, boundsBlock, emptyGrid, gridsByRow, groupsByRow, gridTable } = this;
    for (const block of [scratch, boundsBlock, emptyGrid, gridsByRow, groupsByRow, gridTable])
      block.release();
  }

  private match(matches: Matches, grid: number, gridsByRow: number, from: number, to: number): number {
    const { kernel } = this;
    const { addresses, count } = matches;
    kernel.setPoints(addresses[0], addresses[1], addresses[2], this.scratch.address);
    kernel.setOutput(matches.pointRows.byteOffset, matches.volumeRows.byteOffset, count, MATCH_LIMIT);
    const match = matches.coordinates[0] instanceof Float32Array ? kernel.matchFloat32 : kernel.matchFloat64;
    const next = match(grid, gridsByRow, from, to);
    this.served += next - from;
    matches.count = kernel.matchCount();
    if (kernel.doubtCount() > 0) this.settleDoubts(matches, count);
    this.refinement?.refine(matches, count);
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

  /** Over the budget, drops all groups; or raises the budget, if dropped ones keep coming back for few points. */
  private makeRoom(): void {
    const { used } = this.region;
    if (used <= this.budget) return;
    const isCostly = this.repeatedBytes > used / 4 && used > CHEAP_BYTES_PER_POINT * this.served;
    if (isCostly && used < LAST_BUDGET_BYTES) {
      this.budget = Math.min(8 * used, LAST_BUDGET_BYTES);
      return;
    }
    for (const group of this.prepared) this.grids[group] = 0;
    this.prepared = [];
    this.repeatedBytes = this.served = 0;
    this.region.release();
    this.volumes.forget();
  }

  private prepare(group: number, fineness: number): void {
    const { region, bounds, kernel, volumes } = this;
    const { offsets } = this.groups;
    const rows = this.groups.rows.subarray(offsets[group], offsets[group + 1]);
    const before = region.used;
    const records = region.allocate(8 * RECORD_LENGTH * rows.length);
    const first = records >> 3;
    for (let field = 0; field < 10; field++)
      scatter(volumes.rows.cuboids[field], rows, region.f64, first + field);
    this.refinement?.widen(rows, records, 8 * RECORD_LENGTH, region);
    labelRecords(rows, region.i32, first);
    if (volumes.rows.mesh) this.addPolyhedra(rows, first);
    if (volumes.rows.prism) this.addPrisms(rows, first);
    const invalid = kernel.prepareCuboids(records, bounds.byteOffset, rows.length);
    if (invalid >= 0) throw volumes.badCuboid(rows[invalid]);
    if (volumes.method === 'raycast') this.addCuboidMeshes(rows.length, first);

    kernel.startGrids(records, bounds.byteOffset, rows.length, fineness, this.scratch.address);
    for (let bytes; (bytes = kernel.planGrid()) > 0;)
      kernel.writeGrid((this.grids[group] = region.allocate(bytes)));
    this.prepared.push(group);
    if (this.wasPrepared[group]) this.repeatedBytes += region.used - before;
    this.wasPrepared[group] = 1;
  }

  /** `first` is where the rows' records start in `f64`. */
  private addPolyhedra(rows: Int32Array, first: number): void {
    const { i32, f64 } = this.region;
    for (let i = 0, record = first; i < rows.length; i++, record += RECORD_LENGTH) {
      const polyhedron = this.volumes.polyhedron(rows[i]);
      if (!polyhedron) continue;
      this.bounds.set(polyhedron.bounds, 6 * i);
      if (polyhedron.cuboid) f64.set(polyhedron.cuboid.frame, record);
      i32[meshWord(record)] = this.writePolyhedron(polyhedron);
    }
  }

  private addPrisms(rows: Int32Array, first: number): void {
    for (let i = 0, record = first; i < rows.length; i++, record += RECORD_LENGTH) {
      const outline = this.volumes.outline(rows[i]);
      if (!outline) continue;
      this.bounds.set(outline.bounds, 6 * i);
      this.region.i32[meshWord(record)] = writePrism(outline, this.region);
    }
  }

  private addCuboidMeshes(count: number, first: number): void {
    const { i32, f64 } = this.region;
    for (let i = 0, record = first; i < count; i++, record += RECORD_LENGTH) {
      if (i32[meshWord(record)] !== 0) continue;
      const mesh = this.allocateMesh(CAST_PROJECTED, NODE_LENGTH, CUBOID_SURFACE_LENGTH - NODE_LENGTH);
      for (let k = 0; k < 6; k++) f64[(mesh >> 3) + k] = this.bounds[6 * i + k];
      writeCuboidSurface(f64, record, f64, (mesh >> 3) + MESH_HEADER_LENGTH);
      i32[meshWord(record)] = mesh;
    }
  }

  private writePolyhedron({ surface: { nodes, triangles }, bounds, cuboid }: Polyhedron): number {
    const { f64 } = this.region;
    const mesh = this.allocateMesh(cuboid ? PROJECT_THEN_CAST : CAST, nodes.length, triangles.length);
    const at = mesh >> 3;
    f64.set(bounds, at);
    f64[at + 6] = cuboid?.tolerance ?? 0;
    f64.set(nodes, at + MESH_HEADER_LENGTH);
    f64.set(triangles, at + MESH_HEADER_LENGTH + nodes.length);
    return mesh;
  }

  private allocateMesh(test: number, nodesLength: number, trianglesLength: number): number {
    const mesh = this.region.allocate(8 * (MESH_HEADER_LENGTH + nodesLength + trianglesLength));
    this.region.i32[(mesh >> 2) + 14] = test;
    this.region.i32[(mesh >> 2) + 15] = mesh + 8 * (MESH_HEADER_LENGTH + nodesLength);
    return mesh;
  }
}
