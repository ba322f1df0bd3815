import { type Block, type Blocks, heap } from './blocks.js';
import { kernel } from './kernel.js';
import { lengthAt } from './page-values.js';
import { ENCODING } from './structures.js';

/** Levels of one kind: those of the current page, and those taken for the batch. */
export class Levels {
  readonly page: Block;
  readonly batch: Block;
  /** Every level of the page is the highest, and none was decoded. */
  uniform = true;

  constructor(
    readonly highest: number,
    private readonly mayBeUniform: boolean,
    blocks: Blocks,
  ) {
    this.page = blocks.add();
    this.batch = blocks.add();
  }

  decode(at: number, end: number, count: number): void {
    const width = 32 - Math.clz32(this.highest);
    const first = this.page.room(8);
    this.uniform =
      this.mayBeUniform &&
      kernel.hybridRuns(at, end, width, count, this.highest + 1, first, 1) === 1 &&
      heap[first] === this.highest;
    if (this.uniform) return;
    const to = this.page.room(4 * count);
    if (!kernel.unpackHybrid(at, end, width, count, this.highest + 1, to)) {
      throw new Error('the levels of a page are cut off or out of range');
    }
    kernel.narrow(to, count, 1, to);
  }

  /** Decodes levels behind their length, as version 1 pages have them, and returns where they end. */
  decodePrefixed(encoding: number, at: number, pageEnd: number, count: number): number {
    if (this.highest === 0) return at;
    if (encoding !== ENCODING.rle) {
      throw new Error(`a page has levels in the encoding ${encoding}, which pointframe cannot read`);
    }
    const end = at + 4 + lengthAt(at, pageEnd);
    this.decode(at + 4, end, count);
    return end;
  }

  /** Appends the page's levels from `start` to the batch's, of which `stored` are stored and `taken` taken. */
  take(start: number, count: number, stored: number, taken: number): void {
    const to = this.batch.room(taken + count, stored);
    heap.fill(this.highest, to + stored, to + taken + (this.uniform ? count : 0));
    const from = this.page.address + start;
    if (!this.uniform) heap.copyWithin(to + taken, from, from + count);
  }
}
