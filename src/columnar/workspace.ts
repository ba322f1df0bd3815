import { type Arena, type ArrayType, OFF_HEAP } from './arena.js';
import type { FixedArray } from './column.js';

/** Where an operation takes the arrays of its result from. Their contents are unspecified. */
export interface Allocator {
  take<T extends FixedArray>(Type: ArrayType<T>, length: number): T;
}

/** New arrays, which the caller may keep. */
export const FRESH: Allocator = { take: (Type, length) => new Type(length) };

/** Arrays that last until `reset`. An operator resets it for each batch, and so stops allocating. */
export class Workspace implements Allocator {
  private readonly buffers: Uint8Array<ArrayBuffer>[] = [];
  private used = 0;

  constructor(private readonly arena: Arena = OFF_HEAP) {}

  take<T extends FixedArray>(Type: ArrayType<T>, length: number): T {
    const bytes = length * Type.BYTES_PER_ELEMENT;
    const slot = this.used++;
    if (slot === this.buffers.length || this.buffers[slot].byteLength < bytes) {
      if (slot < this.buffers.length) this.arena.free(this.buffers[slot]);
      this.buffers[slot] = this.arena.take(Uint8Array, bytes + (bytes >>> 2));
    }
    return new Type(this.buffers[slot].buffer, this.buffers[slot].byteOffset, length);
  }

  reset(): void {
    this.used = 0;
  }

  /** Lets go of arrays far larger than a batch needs: for a workspace that lives as long as its thread. */
  trim(): void {
    const first = this.buffers.findIndex((buffer) => buffer.byteLength > 1 << 22);
    if (first >= 0) for (const buffer of this.buffers.splice(first)) this.arena.free(buffer);
    this.used = 0;
  }
}
