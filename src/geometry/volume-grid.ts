/**
 * The grids that lead from a point's x and y to the volumes near it. kernels/volumes/layout.ts describes
 * what is written here.
 *
 * Cells are sized for the typical volume and hashed into a table, so neither empty space nor a far
 * outlier costs anything. Volumes that do not suit a grid, being far larger, smaller or away than the
 * typical one, pass on to another: most sets need one.
 */
import type { Arena } from './arena.js';

export const RECORD_BYTES = 128;
const GRID_BYTES = 64;
/** So many zeros are a grid with no volumes. */
export const EMPTY_GRID_BYTES = GRID_BYTES + 4;

/** Up to this many volumes, comparing every point with every box is faster than looking up its cell. */
const SCANNED_VOLUMES = 4;
const CELLS_ACROSS_VOLUME = 2;
const MOST_GRIDS = 8;
const SAMPLES = 15;
/** Adding this to a float32 rounds it to a whole number, if that lies within `FARTHEST_CELL`. */
const ROUNDER = 1.5 * 2 ** 23;
const FARTHEST_CELL = 2 ** 22 - 2;
const LEAST_SLOTS = 2 ** 9;
const MOST_SLOTS = 2 ** 22;

interface Placement {
  readonly originX: number;
  readonly originY: number;
  /** Cells to a unit of length. With 0, all is one cell. */
  readonly scale: number;
  /** The width of the typical volume. */
  readonly width: number;
}

const ONE_CELL: Placement = { originX: 0, originY: 0, scale: 0, width: 0 };

/** Rounds as the kernel does. It never falls as `value` rises, so a box's cells hold all its points. */
function cellOf(value: number, origin: number, scale: number): number {
  return Math.fround(Math.fround(Math.fround(value - origin) * scale) + ROUNDER) - ROUNDER;
}

function widthOf(bounds: Float64Array, volume: number): number {
  const at = 6 * volume;
  return Math.max(bounds[at + 3] - bounds[at], bounds[at + 4] - bounds[at + 1]);
}

/** Keeps its working arrays from one set of volumes to the next. */
export class GridBuilder {
  /** The volumes that no grid holds yet. */
  private pending = new Int32Array(0);
  /** For each volume of the grid in the making: its number, and its first and last column and row. */
  private spans = new Int32Array(0);
  private readonly sample = new Float64Array(SAMPLES);

  constructor(private readonly arena: Arena) {}

  /** Indexes `count` consecutive records, with six `bounds` each. Returns the address of the first grid. */
  build(records: number, bounds: Float64Array, count: number): number {
    if (this.pending.length < count) {
      this.pending = new Int32Array(count);
      this.spans = new Int32Array(5 * count);
    }
    for (let volume = 0; volume < count; volume++) this.pending[volume] = volume;

    let grid = 0;
    for (let left = count, round = 1; left > 0; round++) {
      const placement = round < MOST_GRIDS ? this.place(bounds, left) : ONE_CELL;
      const taken = this.take(bounds, left, placement);
      if (taken > 0) grid = this.write(records, taken, placement, grid);
      left -= taken;
    }
    if (count <= SCANNED_VOLUMES) this.writeScannedBoxes(grid, bounds, count);
    return grid;
  }

  /** Of the first `count` pending volumes. */
  private median(count: number, measure: (volume: number) => number): number {
    const { sample, pending } = this;
    const length = Math.min(count, SAMPLES);
    for (let i = 0; i < length; i++) {
      const value = measure(pending[Math.floor(((i + 0.5) * count) / length)]);
      let at = i;
      for (; at > 0 && sample[at - 1] > value; at--) sample[at] = sample[at - 1];
      sample[at] = value;
    }
    return sample[length >> 1];
  }

  private place(bounds: Float64Array, count: number): Placement {
    const originX = Math.fround(this.median(count, (volume) => bounds[6 * volume]));
    const originY = Math.fround(this.median(count, (volume) => bounds[6 * volume + 1]));
    const width = this.median(count, (volume) => widthOf(bounds, volume));
    const distance = this.median(
      count,
      (volume) => Math.abs(bounds[6 * volume] - originX) + Math.abs(bounds[6 * volume + 1] - originY),
    );
    const scale = Math.fround(1 / Math.max(width / CELLS_ACROSS_VOLUME, distance / 2 ** 16, 1e-30));
    return { originX, originY, scale, width };
  }

  /** Moves the pending volumes that suit the placement to `spans`, and returns their number. */
  private take(bounds: Float64Array, count: number, placement: Placement): number {
    const { pending, spans } = this;
    const { originX, originY, scale } = placement;
    // Small sets can afford a loose fit, which saves them a second grid.
    const mostCells = Math.max(64, 2 ** 16 / count);
    const leastWidth = count > 1024 ? placement.width / 32 : 0;
    let taken = 0;
    for (let i = 0; i < count; i++) {
      const volume = pending[i];
      const x0 = cellOf(bounds[6 * volume], originX, scale);
      const y0 = cellOf(bounds[6 * volume + 1], originY, scale);
      const x1 = cellOf(bounds[6 * volume + 3], originX, scale);
      const y1 = cellOf(bounds[6 * volume + 4], originY, scale);
      const suits =
        (x1 - x0 + 1) * (y1 - y0 + 1) <= mostCells &&
        Math.max(-x0, -y0, x1, y1) <= FARTHEST_CELL &&
        widthOf(bounds, volume) >= leastWidth;
      if (!suits && placement !== ONE_CELL) {
        pending[i - taken] = volume;
        continue;
      }
      const at = 5 * taken++;
      spans[at] = volume;
      spans[at + 1] = x0;
      spans[at + 2] = y0;
      spans[at + 3] = x1;
      spans[at + 4] = y1;
    }
    return taken;
  }

  private write(records: number, count: number, placement: Placement, nextGrid: number): number {
    const { arena, spans } = this;
    const { i32, f32 } = arena;
    let left = FARTHEST_CELL;
    let bottom = FARTHEST_CELL;
    let right = -FARTHEST_CELL;
    let top = -FARTHEST_CELL;
    let entries = 0;
    for (let at = 0; at < 5 * count; at += 5) {
      left = Math.min(left, spans[at + 1] - 1);
      bottom = Math.min(bottom, spans[at + 2] - 1);
      right = Math.max(right, spans[at + 3] + 1);
      top = Math.max(top, spans[at + 4] + 1);
      entries += (spans[at + 3] - spans[at + 1] + 1) * (spans[at + 4] - spans[at + 2] + 1);
    }
    const columns = right - left + 1;
    const cells = columns * (top - bottom + 1);
    const wanted = Math.max(LEAST_SLOTS, Math.min(cells, MOST_SLOTS, entries * (count > 1024 ? 2 : 8)));
    const slots = placement === ONE_CELL ? 1 : 1 << (32 - Math.clz32(wanted - 1));
    // Where the cells do not all fit, rows start a golden section apart, which spreads any shape evenly.
    const stride = cells <= slots ? columns : (slots * 0.6180339887) | 1;

    const grid = arena.allocate(GRID_BYTES + 4 * slots + 8 * entries);
    const table = (grid + GRID_BYTES) >> 2;
    i32.fill(0, table, table + slots);
    let entry = table + slots;
    // Backwards, so that each list comes out in the volumes' order.
    for (let at = 5 * (count - 1); at >= 0; at -= 5) {
      const record = records + spans[at] * RECORD_BYTES;
      const firstEntry = entry << 2;
      for (let row = spans[at + 2]; row <= spans[at + 4]; row++) {
        for (let column = spans[at + 1]; column <= spans[at + 3]; column++) {
          const slot = table + ((column + Math.imul(row, stride)) & (slots - 1));
          // Two cells of one volume may share a slot.
          if (i32[slot] >= firstEntry) continue;
          i32[entry] = record;
          i32[entry + 1] = i32[slot];
          i32[slot] = entry << 2;
          entry += 2;
        }
      }
    }

    const header = grid >> 2;
    f32[header] = placement.originX;
    f32[header + 1] = placement.originY;
    f32[header + 2] = placement.scale;
    i32[header + 3] = stride;
    f32[header + 4] = left;
    f32[header + 5] = bottom;
    f32[header + 6] = right;
    f32[header + 7] = top;
    i32[header + 8] = slots - 1;
    i32[header + 9] = nextGrid;
    i32[header + 10] = i32[header + 11] = 0;
    return grid;
  }

  private writeScannedBoxes(grid: number, bounds: Float64Array, count: number): void {
    const { i32, f32 } = this.arena;
    const boxes = this.arena.allocate(16 * count);
    for (let volume = 0, at = boxes >> 2; volume < count; volume++) {
      f32[at++] = bounds[6 * volume];
      f32[at++] = bounds[6 * volume + 1];
      f32[at++] = bounds[6 * volume + 3];
      f32[at++] = bounds[6 * volume + 4];
    }
    i32[(grid >> 2) + 10] = boxes;
    i32[(grid >> 2) + 11] = boxes + 16 * count;
  }
}
