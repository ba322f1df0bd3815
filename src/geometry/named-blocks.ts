import { HeapBlock } from '../wasm/index.js';

/** The blocks of the heap in which a kernel works. The owner must call `release`, in a `finally`. */
export abstract class NamedBlocks {
  private readonly blocks = new Map<string, HeapBlock>();

  release(): void {
    for (const block of this.blocks.values()) block.release();
  }

  protected block(name: string): HeapBlock {
    if (!this.blocks.has(name)) this.blocks.set(name, new HeapBlock());
    return this.blocks.get(name)!;
  }

  protected room(name: string, bytes: number): number {
    return this.block(name).reserve(bytes).byteOffset;
  }

  protected staged(name: string, arrays: readonly ArrayBufferView[]): number[] {
    return arrays.map((array, i) => this.block(name + i).stage(array));
  }
}
