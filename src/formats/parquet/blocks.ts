/** The memory that pages are decoded and encoded in. */
import { HeapBlock, heapMemory } from '../../wasm/index.js';
import { LARGEST_BLOCK_BYTES } from '../codecs/index.js';

export const heap = new Uint8Array(heapMemory().buffer);

/** A block of the heap that keeps its contents as it grows, and refuses the sizes that only damage asks for. */
export class Block extends HeapBlock {
  private capacity = 0;

  /** Makes room for `bytes`, keeping the first `keep`, and returns the address. */
  room(bytes: number, keep = 0): number {
    if (bytes <= this.capacity && this.capacity > 0) return this.address;
    if (bytes > LARGEST_BLOCK_BYTES)
      throw new Error(`a page or row takes ${bytes} bytes, and the limit is ${LARGEST_BLOCK_BYTES}`);
    const old = this.address;
    // Nothing can take the old block between its release and the copy.
    this.reserve(keep > 0 ? Math.min(2 * bytes, LARGEST_BLOCK_BYTES) : bytes);
    if (this.address !== old) heap.copyWithin(this.address, old, old + keep);
    return this.address;
  }

  /** Copies `bytes` to `offset`, keeping what lies before. */
  put(bytes: Uint8Array, offset: number): void {
    heap.set(bytes, this.room(offset + bytes.length, offset) + offset);
  }

  override reserve(bytes: number): Uint8Array {
    const view = super.reserve(bytes);
    this.capacity = Math.max(this.capacity, bytes);
    return view;
  }

  override release(): void {
    super.release();
    this.capacity = 0;
  }
}

/** Blocks with one lifetime. */
export class Blocks {
  private readonly all: Block[] = [];

  add(): Block {
    this.all.push(new Block());
    return this.all[this.all.length - 1];
  }

  release(): void {
    for (const block of this.all) block.release();
  }
}
