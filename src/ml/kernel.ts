/** The loops of kernels/models, and arrays for them. */
import type { FixedArray } from '../columnar/index.js';
import { HeapBlock, loadKernel } from '../wasm/index.js';

type Loop =
  | 'addHistogram'
  | 'addScaled'
  | 'addTree'
  | 'bestSplit'
  | 'binColumn'
  | 'dot'
  | 'forestWorkBytes'
  | 'gradients'
  | 'growTree'
  | 'leafShares'
  | 'partition'
  | 'scaleOdds'
  | 'subtract'
  | 'transpose';

/** Arguments are numbers and addresses, as documented there. */
export const kernel = (): Record<Loop, (...args: number[]) => number> => loadKernel('models');

interface ArrayType<T> {
  new (buffer: ArrayBuffer, offset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Arrays that always lie on the kernels' heap, whatever their size. Its owner must call `release`. */
export class HeapArrays {
  private readonly blocks: HeapBlock[] = [];

  /** A block that is reused for arrays of varying lengths. */
  block(): HeapBlock {
    this.blocks.push(new HeapBlock());
    return this.blocks.at(-1)!;
  }

  /** Its contents are unspecified. */
  take<T>(Type: ArrayType<T>, length: number): T {
    return this.block().reserveArray(Type, length);
  }

  copy<T extends FixedArray>(array: T): T {
    const copy = this.take(array.constructor as ArrayType<T>, array.length);
    copy.set(array as never);
    return copy;
  }

  release(): void {
    for (const block of this.blocks.splice(0)) block.release();
  }
}
