import { HeapBlock, heapMemory } from '../wasm/index.js';

const CHUNK_BYTES = 1 << 18;

/** Kernel memory that is handed out piece by piece and freed all at once. The views span the whole heap. */
export class Region {
  readonly i32 = new Int32Array(heapMemory().buffer);
  readonly f64 = new Float64Array(heapMemory().buffer);
  /** The bytes handed out. */
  used = 0;
  private blocks: HeapBlock[] = [];
  private next = 0;
  private end = 0;

  /** An address aligned to 64. What it holds is unspecified. */
  allocate(bytes: number): number {
    const size = Math.ceil(bytes / 64) * 64;
    if (this.next + size > this.end) {
      const block = new HeapBlock();
      const { byteOffset, byteLength } = block.reserve(Math.max(size, CHUNK_BYTES));
      this.blocks.push(block);
      this.next = byteOffset;
      this.end = byteOffset + byteLength;
    }
    this.used += size;
    this.next += size;
    return this.next - size;
  }

  release(): void {
    for (const block of this.blocks) block.release();
    this.blocks = [];
    this.used = this.next = this.end = 0;
  }
}
