/** The exports of kernels/volumes. Arguments are addresses and counts. */
import { HeapBlock, loadKernel } from '../wasm/index.js';

type Match = (grid: number, gridsByRow: number, from: number, to: number) => number;

export interface Kernel {
  initialise(table: number): void;
  prepareCuboids(records: number, bounds: number, count: number): number;
  gridScratchBytes(count: number): number;
  startGrids(records: number, bounds: number, count: number, fineness: number, scratch: number): void;
  planGrid(): number;
  writeGrid(grid: number): void;
  scratchBytes(): number;
  setPoints(x: number, y: number, z: number, scratch: number): void;
  setOutput(pointRows: number, volumeRows: number, count: number, limit: number): void;
  matchFloat32: Match;
  matchFloat64: Match;
  matchCount(): number;
  doubtCount(): number;
  assignGrids(groups: number, table: number, grids: number, from: number, to: number): number;
  listRivals(pointRows: number, count: number, rivals: number): number;
  placeVolumes(...addressesAndCounts: number[]): number;
  flagFirst(rows: number, length: number, flags: number): void;
}

let kernel: Kernel | undefined;

export function volumeKernel(): Kernel {
  if (!kernel) {
    kernel = loadKernel<Kernel>('volumes');
    // The table lasts as long as the thread.
    kernel.initialise(new HeapBlock().reserve(256).byteOffset);
  }
  return kernel;
}
