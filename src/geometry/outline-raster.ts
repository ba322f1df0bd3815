/** Cells over a large polygon. All points of a cell that no edge enters have the answer of the first one. */
import type { Ring } from './polygon.js';

/** A cell holds one of these, or its answer: 0 or 1. */
export const UNKNOWN = 2;
export const MIXED = 3;

const LONGEST_SIDE = 512;

export interface Raster {
  /** Cells to a unit of x, and of y. */
  readonly scaleX: number;
  readonly scaleY: number;
  readonly side: number;
  /** Row by row. Tests fill in the unknown ones. */
  readonly cells: Uint8Array;
}

/** Of an offset from the least corner of the bounds, and within them. */
export const cellOf = ({ scaleX, scaleY, side }: Raster, dx: number, dy: number): number =>
  ((dy * scaleY) | 0) * side + ((dx * scaleX) | 0);

/**
 * Rounding never lowers a cell as its coordinate rises, so cells are rectangles, and those of an edge's box
 * hold all of it. Boxes are added by their corners and summed, so that a long edge costs no more than a short one.
 */
export function buildRaster(rings: readonly Ring[], edges: number, bounds: Float64Array): Raster {
  const side = Math.min(LONGEST_SIDE, Math.ceil(2 * Math.sqrt(edges)));
  const [scaleX, scaleY] = [0, 1].map((k) => (side - 0.5) / Math.max(bounds[3 + k] - bounds[k], 1e-300));
  const stride = side + 1;
  const corners = new Int32Array(stride * stride);
  for (const ring of rings) {
    for (let at = 0; at + 2 < ring.length; at += 2) {
      const left = ((Math.min(ring[at], ring[at + 2]) - bounds[0]) * scaleX) | 0;
      const right = (((Math.max(ring[at], ring[at + 2]) - bounds[0]) * scaleX) | 0) + 1;
      const bottom = ((Math.min(ring[at + 1], ring[at + 3]) - bounds[1]) * scaleY) | 0;
      const top = (((Math.max(ring[at + 1], ring[at + 3]) - bounds[1]) * scaleY) | 0) + 1;
      corners[bottom * stride + left]++;
      corners[bottom * stride + right]--;
      corners[top * stride + left]--;
      corners[top * stride + right]++;
    }
  }
  return { scaleX, scaleY, side, cells: cellsOf(corners, side) };
}

function cellsOf(corners: Int32Array, side: number): Uint8Array {
  const cells = new Uint8Array(side * side);
  const boxesByColumn = new Int32Array(side);
  for (let row = 0; row < side; row++) {
    for (let column = 0, change = 0; column < side; column++) {
      change += corners[row * (side + 1) + column];
      cells[row * side + column] = (boxesByColumn[column] += change) > 0 ? MIXED : UNKNOWN;
    }
  }
  return cells;
}
