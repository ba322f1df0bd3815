import { hasSpareRoom, HeapBlock, isOnHeap } from '../wasm/index.js';
import type { FixedArray, FixedArrayConstructor } from './column.js';

export interface ArrayType<T> {
  new (length: number): T;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** The heap never gives memory back, and loops over larger arrays wait for the memory whatever runs them. */
export const MOST_HEAP_BYTES = 16 << 20;

/**
 * Arrays that lie on the kernels' heap where there is room, and are ordinary arrays where there is not.
 * Kernels, which run about three times as fast as JavaScript, serve the former. Results are the same.
 * Its owner must call `release`, in a `finally`, and must let no array outlive that.
 */
export class Arena {
  private readonly blocks = new Map<number, HeapBlock>();

  constructor(private readonly usesHeap = true) {}

  /** Its contents are unspecified. */
  take<T extends FixedArray>(Type: ArrayType<T>, length: number): T {
    const bytes = length * Type.BYTES_PER_ELEMENT;
    if (!this.usesHeap || bytes > MOST_HEAP_BYTES || !hasSpareRoom(bytes)) return new Type(length);
    const block = new HeapBlock();
    const array = block.reserveArray(Type, length);
    this.blocks.set(block.address, block);
    return array;
  }

  zeros(length: number): Int32Array {
    const array = this.take(Int32Array, length);
    return isOnHeap(array) ? array.fill(0) : array;
  }

  /** `array` if it has `length` elements, else a longer one that begins alike, and `array` is freed. */
  grown<T extends FixedArray>(array: T, length: number): T {
    if (length <= array.length) return array;
    const larger = this.take(array.constructor as FixedArrayConstructor, Math.max(length, 2 * array.length));
    larger.set(array as never);
    this.free(array);
    return larger as T;
  }

  free(array: FixedArray): void {
    if (!isOnHeap(array)) return;
    this.blocks.get(array.byteOffset)?.release();
    this.blocks.delete(array.byteOffset);
  }

  release(): void {
    for (const block of this.blocks.values()) block.release();
    this.blocks.clear();
  }
}

/** Only ordinary arrays, so there is nothing to release. */
export const OFF_HEAP = new Arena(false);
