/** The loops of kernels/columns. Each stands in for a plain loop when the arrays that it writes are on the heap. */
import { HeapBlock, isOnHeap, loadKernel } from '../wasm/index.js';

type Name =
  | 'addDoubles'
  | 'addFlags'
  | 'addOnes'
  | 'addWords'
  | 'keepExtremes'
  | 'bucketRows'
  | 'copyWords'
  | 'countCells'
  | 'gather'
  | 'pairUnique'
  | 'scatter'
  | 'shortenDoubles'
  | 'shortenWords'
  | 'finishAll'
  | 'foldColumn'
  | 'foldPairs'
  | 'scaleHashes'
  | 'keyCount'
  | 'placeAll'
  | 'readCache'
  | 'resolveHashed'
  | 'resolveInBox';

type ColumnKernels = Record<Name, (...args: number[]) => number>;

let kernels: ColumnKernels | undefined;
const staging = [new HeapBlock(), new HeapBlock()];

/** The kernels, if they can use every one of these arrays in place. */
export function kernelsFor(...arrays: ArrayBufferView[]): ColumnKernels | undefined {
  return arrays.every(isOnHeap) ? (kernels ??= loadKernel<ColumnKernels>('columns')) : undefined;
}

/** The address of an array that a kernel reads: a copy's, unless it is on the heap. A call has two slots. */
export const staged = (array: ArrayBufferView, slot: 0 | 1 = 0): number => staging[slot].stage(array);
