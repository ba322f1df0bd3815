import { type Block, type Blocks, heap } from '../blocks.js';
import { kernel, type Staged } from './kernel.js';

/** Half the slots of the kernel's table, which stays in the processor's cache. */
const MOST_ENTRIES = 1 << 14;
const TABLE_BYTES = 1 << 16;
const MOST_BYTES = 256 << 10;

/** A chunk's distinct values, for as long as they are few. */
export class DictionaryBuilder {
  entries = 0;
  private usedBytes = 0;
  private open = true;
  private readonly table: Block;
  private readonly starts: Block;
  private readonly values: Block;

  constructor(blocks: Blocks) {
    this.table = blocks.add();
    this.starts = blocks.add();
    this.values = blocks.add();
  }

  /** The entries in the plain encoding. */
  get bytes(): Uint8Array {
    return heap.subarray(this.values.address, this.values.address + this.usedBytes);
  }

  /** Writes the values' indices at `to`. False, from then on, if they do not repeat enough. */
  index({ count, bytes, offsets }: Staged, to: number): boolean {
    if (!this.open) return false;
    const { entries } = this;
    const table = entries === 0 ? this.table.reserve(TABLE_BYTES).fill(0).byteOffset : this.table.address;
    const most = Math.min(MOST_ENTRIES, entries + (count >> 1));
    const size = bytes.length / count;
    const values = this.values.room(offsets ? MOST_BYTES : MOST_ENTRIES * size);
    const starts = this.starts.reserveArray(Int32Array, offsets ? MOST_ENTRIES + 1 : 1).fill(0, 0, 1);
    const found = offsets
      ? kernel.indexBytes(
          offsets.byteOffset,
          bytes.byteOffset,
          count,
          table,
          starts.byteOffset,
          values,
          MOST_BYTES,
          entries,
          most,
          to,
        )
      : kernel.indexNumbers(bytes.byteOffset, size, count, table, values, entries, most, to);
    this.open = found >= 0;
    if (this.open) {
      this.entries = found;
      this.usedBytes = offsets ? starts[found] : found * size;
    }
    return this.open;
  }

  clear(): void {
    this.entries = this.usedBytes = 0;
    this.open = true;
  }
}
