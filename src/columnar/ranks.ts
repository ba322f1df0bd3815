import { HeapBlock } from '../wasm/index.js';
import { type FlatColumn, wordsOf } from './column.js';
import { sortKernel } from './sort-kernel.js';
import { type Direction, wordOfBytes } from './sort-keys.js';

/**
 * A number for each row of a sort key, which settles most comparisons: a row with a lower rank sorts
 * earlier, and equal ranks say nothing. Results last until the next call. Its owner must call `release`.
 */
export class Ranks {
  values: Float64Array = new Float64Array(0);
  private readonly block = new HeapBlock();
  private readonly scratch = new HeapBlock();

  constructor(private readonly direction: Direction) {}

  load(column: FlatColumn): this {
    const ranks = (this.values = this.block.reserveArray(Float64Array, column.length));
    this.fill(column, ranks);
    sortKernel().finishRanks(ranks.byteOffset, ranks.length, this.direction.descending ? -1 : 1);
    const { validity } = column;
    if (validity) {
      const nullRank = this.direction.nullsFirst ? -Infinity : Infinity;
      for (let i = 0; i < ranks.length; i++) if (validity[i] === 0) ranks[i] = nullRank;
    }
    return this;
  }

  /** The rows whose rank is at most `threshold`. */
  rowsUpTo(threshold: number): Int32Array {
    const { byteOffset, length } = this.values;
    const rows = this.scratch.reserveArray(Int32Array, length);
    return rows.subarray(0, sortKernel().rowsUpTo(byteOffset, length, threshold, rows.byteOffset));
  }

  /** Sets `counts` to how many of the ascending `bounds` lie below each rank. Returns whether one may equal a rank. */
  countBelow(bounds: Float64Array, counts: Int32Array): boolean {
    const { byteOffset, length } = this.values;
    const size = 2 ** (32 - Math.clz32(bounds.length));
    const room = this.scratch.reserveArray(Float64Array, size + Math.ceil(length / 2));
    room.fill(Infinity, 0, size).set(bounds);
    const found = wordsOf(room.subarray(size)).subarray(0, length);
    const ties = sortKernel().countBelow(room.byteOffset, size, byteOffset, length, found.byteOffset);
    counts.set(found);
    return ties !== 0;
  }

  release(): void {
    this.block.release();
    this.scratch.release();
  }

  private fill(column: FlatColumn, ranks: Float64Array): void {
    if (column.layout === 'bytes') {
      for (let i = 0; i < ranks.length; i++)
        ranks[i] = wordOfBytes(column, i, 0) * 2 ** 32 + wordOfBytes(column, i, 4);
    } else if (column.layout !== 'fixed') {
      ranks.fill(0);
    } else if (column.values instanceof Float32Array) {
      sortKernel().widenFloats(this.scratch.stage(column.values), ranks.length, ranks.byteOffset);
    } else if (column.values instanceof BigInt64Array || column.values instanceof BigUint64Array) {
      const words = wordsOf(column.values);
      const signed = column.values instanceof BigInt64Array;
      for (let i = 0; i < ranks.length; i++) {
        ranks[i] = (signed ? words[2 * i + 1] : words[2 * i + 1] >>> 0) * 2 ** 32 + (words[2 * i] >>> 0);
      }
    } else {
      ranks.set(column.values);
    }
  }
}
