/** The loops of kernels/scoring, and arrays for them to work on. */
import type { Allocator } from '../../columnar/index.js';
import { HeapBlock, isOnHeap, loadKernel } from '../../wasm/index.js';

type Name =
  | 'areDoublesWithin'
  | 'areSinglesWithin'
  | 'countIntoGaps'
  | 'dropBeaten'
  | 'flagContenders'
  | 'indexLevels'
  | 'listHits'
  | 'matchUnder'
  | 'pairOnPlane'
  | 'placeMarks'
  | 'renumber'
  | 'selectScored'
  | 'sortHits';

/** Calls a loop. An array must be on the heap, and stands for its address. */
export function kernel(name: Name, ...args: (number | boolean | ArrayBufferView)[]): number {
  const loop = loadKernel<Record<Name, (...values: number[]) => number>>('scoring')[name];
  return loop(...args.map((arg) => (typeof arg === 'object' ? arg.byteOffset : Number(arg))));
}

/** Arrays that always lie on the kernels' heap, and last until `reset`. Its owner must call `release`. */
export class HeapArrays implements Allocator {
  private readonly blocks: HeapBlock[] = [];
  private used = 0;

  readonly take: Allocator['take'] = (Type, length) =>
    (this.blocks[this.used++] ??= new HeapBlock()).reserveArray(Type, length);

  /** The array itself, if it is on the heap, or else a copy there. */
  hold<T extends Uint8Array | Int32Array | Float32Array | Float64Array>(array: T): T {
    if (isOnHeap(array)) return array;
    const copy = this.take(array.constructor as Float64ArrayConstructor, array.length);
    copy.set(array);
    return copy as T;
  }

  reset(): void {
    this.used = 0;
  }

  release(): void {
    for (const block of this.blocks.splice(0)) block.release();
    this.used = 0;
  }
}

export function withHeap<T>(use: (heap: HeapArrays) => T): T {
  const heap = new HeapArrays();
  try {
    return use(heap);
  } finally {
    heap.release();
  }
}
