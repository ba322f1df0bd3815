/**
 * Reads one column chunk, a batch of rows at a time. A slot is a value, a null or an empty list; each has a
 * definition level, and within lists a repetition level, which is 0 where a row begins.
 */
import { arrayTypeOf, type Column, layoutOf } from '../../columnar/index.js';
import { type BatchValues, batchValues } from './batch-values.js';
import { type Block, type Blocks, heap } from './blocks.js';
import { kernel } from './kernel.js';
import type { Leaf } from './layout.js';
import { Levels } from './levels.js';
import { type Convert, ValueDecoder, type Values } from './page-values.js';
import type { Page, PageReader } from './pages.js';
import { SimplePages, SPARE_VALUES } from './simple-pages.js';
import { ENCODING, PAGE } from './structures.js';

/** Dictionary indices are kept as runs if these are this long on average. */
const SHORTEST_MEAN_RUN = 64;

/** The values of the current page. */
type PageValues =
  | { readonly kind: 'plain'; readonly values: Values }
  | {
      readonly kind: 'indices';
      readonly at: number;
      readonly end: number;
      readonly count: number;
      /** Pairs of an entry and an end, while the indices have not been unpacked. */
      runs: Int32Array | undefined;
      run: number;
    };

export class LeafReader {
  /** The number of slots in the batch. */
  slots = 0;
  /** How many of them have their definition level stored. The rest have the highest. */
  private storedLevels = 0;
  private readonly definition: Levels;
  private readonly repetition: Levels;
  private readonly values: BatchValues;
  private decoder: ValueDecoder;
  private readonly indices: Block;
  private readonly simple: SimplePages | undefined;
  private dictionaryLength: number | undefined;
  private page: PageValues = { kind: 'plain', values: 0 };
  private pageSlots = 0;
  private usedSlots = 0;
  private usedValues = 0;

  constructor(
    readonly leaf: Leaf,
    private readonly pages: PageReader,
    /** The chunk's slots that lie in pages not yet read. */
    private unreadSlots: number,
    private readonly convert: Convert | undefined,
    private readonly blocks: Blocks,
  ) {
    this.definition = new Levels(leaf.definition, true, blocks);
    this.repetition = new Levels(leaf.repetition, false, blocks);
    this.values = batchValues(leaf.type, blocks);
    this.decoder = new ValueDecoder(leaf, convert, blocks);
    this.indices = blocks.add();
    if (layoutOf(leaf.type) !== 'fixed') return;
    this.simple = new SimplePages(pages, leaf, pages.place, arrayTypeOf(leaf.type).BYTES_PER_ELEMENT);
  }

  get finished(): boolean {
    return this.unreadSlots === 0 && this.usedSlots === this.pageSlots;
  }

  /** Passes over the first `rows` rows, each of one slot: whole pages unread, and the rest by `step`s. */
  async skip(rows: number, step: number): Promise<void> {
    let left = rows;
    while (left > 0) {
      const header = await this.pages.peek();
      if (header.type !== PAGE.data && header.type !== PAGE.dataV2) this.open(await this.pages.next());
      else if (header.slots > left) break;
      else {
        left -= header.slots;
        this.unreadSlots -= header.slots;
        this.pages.pass(header);
      }
    }
    for (; left > 0; left -= step) await this.advance(Math.min(left, step));
  }

  /** Moves on to a batch of the next `rows` rows. */
  async advance(rows: number): Promise<void> {
    this.slots = this.storedLevels = 0;
    this.values.start(rows);
    const flat = this.leaf.repetition === 0;
    let left = rows;
    // A row of lists may go on in the next page, so only the start of another, or the chunk's end, ends it.
    while (flat ? left > 0 : !this.finished) {
      while (this.usedSlots === this.pageSlots) {
        // The first page may be a dictionary, and putting nulls in would overwrite values decoded ahead.
        if (this.simple?.isWorthTrying && this.pages.end > 0 && this.storedLevels === 0) {
          await this.pages.readAhead(Math.min(1, left / this.unreadSlots));
          if (this.openSimple(this.simple, left)) break;
        }
        this.open(await this.pages.next());
      }
      let count = Math.min(flat ? left : Infinity, this.pageSlots - this.usedSlots);
      if (flat) left -= count;
      else {
        const first = this.repetition.page.address + this.usedSlots;
        if (left === rows && heap[first] !== 0) throw new Error('a list goes on where a row should begin');
        let end = 0;
        for (; end < count && (heap[first + end] !== 0 || left > 0); end++)
          if (heap[first + end] === 0) left--;
        count = end;
      }
      this.take(count);
      if (this.usedSlots < this.pageSlots) break;
    }
    if (left > 0) throw new Error('the chunk has fewer rows than its row group');
  }

  /** The batch's definition levels, on the heap. Null if all are the highest. */
  definitions(): Uint8Array | null {
    if (this.storedLevels === 0) return null;
    this.definition.take(0, 0, this.storedLevels, this.slots);
    this.storedLevels = this.slots;
    return heap.subarray(this.definition.batch.address, this.definition.batch.address + this.slots);
  }

  repetitions(): Uint8Array | null {
    const { address } = this.repetition.batch;
    return this.leaf.repetition === 0 ? null : heap.subarray(address, address + this.slots);
  }

  /** The batch's values, spread over the rows that `validity`, on the heap, marks. Call it once a batch. */
  column(validity: Uint8Array | null): Column {
    const present = validity && kernel.countEqual(validity.byteOffset, validity.length, 1);
    if (present !== null && present !== this.values.count) throw new Error('levels and values disagree');
    return this.values.finish(present === validity?.length ? null : validity);
  }

  /** Opens simple pages, enough for `wanted` values if it can, as if they were one. */
  private openSimple(simple: SimplePages, wanted: number): boolean {
    let count = 0;
    if (this.dictionaryLength !== undefined && this.values.takesRuns) {
      const to = this.indices.room(Math.ceil((8 * (wanted + SPARE_VALUES)) / SHORTEST_MEAN_RUN));
      count = simple.decode(wanted, this.unreadSlots, to, true);
      const runs = new Int32Array(heap.buffer, to, 2 * simple.runs);
      this.page = { kind: 'indices', at: 0, end: 0, count, runs, run: 0 };
    }
    if (count === 0) {
      const values = this.values.tail(wanted + SPARE_VALUES);
      count = simple.decode(wanted, this.unreadSlots, values, false);
      this.page = { kind: 'plain', values };
    }
    this.definition.uniform = true;
    this.unreadSlots -= this.pageSlots = count;
    this.usedSlots = this.usedValues = 0;
    return count > 0;
  }

  private take(slots: number): void {
    const { definition, usedSlots, page } = this;
    let count = slots;
    if (!definition.uniform) {
      count = kernel.countEqual(definition.page.address + usedSlots, slots, definition.highest);
      definition.take(usedSlots, slots, this.storedLevels, this.slots);
      this.storedLevels = this.slots + slots;
    }
    if (this.leaf.repetition > 0) this.repetition.take(usedSlots, slots, this.slots, this.slots);
    this.slots += slots;
    this.usedSlots += slots;
    if (count === 0) return;

    const start = this.usedValues;
    const end = (this.usedValues += count);
    if (page.kind === 'plain') return this.values.addPlain(page.values, start, count);
    if (page.runs && !this.values.takesRuns) this.unpackIndices(page);
    if (!page.runs) return this.values.addIndices(this.indices.address + 4 * start, count);
    for (let at = start; at < end;) {
      const runEnd = page.runs[2 * page.run + 1];
      this.values.addRun(page.runs[2 * page.run], Math.min(runEnd, end) - at);
      at = runEnd;
      if (runEnd <= end) page.run++;
    }
  }

  private unpackIndices(page: PageValues & { kind: 'indices' }): void {
    const { at, end, count } = page;
    page.runs = undefined;
    if (
      !kernel.unpackHybrid(at + 1, end, heap[at], count, this.dictionaryLength!, this.indices.room(4 * count))
    ) {
      throw new Error('the indices of a page are cut off, or point outside the dictionary');
    }
  }

  private openDictionary(page: Page): void {
    const { header, body } = page;
    const { slots: count, encoding } = header;
    const plain = encoding === ENCODING.plain || encoding === ENCODING.plainDictionary;
    if (!plain || count > 8 * body.length || this.dictionaryLength !== undefined) {
      throw new Error('a dictionary page is out of place or has a wrong header');
    }
    const values = this.decoder.decode(ENCODING.plain, body.byteOffset, body.byteOffset + body.length, count);
    this.values.setDictionary(values);
    this.dictionaryLength = count;
    if (typeof values !== 'number') return;
    this.simple?.setDictionary(values, count);
    this.pages.keep(page);
    this.decoder = new ValueDecoder(this.leaf, this.convert, this.blocks);
  }

  /** Decodes the page's levels, and returns the address of its values. */
  private openLevels({ header, levels, body }: Page): number {
    const { repetition, definition } = this;
    const { slots } = header;
    if (header.type === PAGE.dataV2) {
      const middle = levels + header.repetitionBytes;
      if (repetition.highest > 0) repetition.decode(levels, middle, slots);
      if (definition.highest > 0) definition.decode(middle, middle + header.definitionBytes, slots);
      return body.byteOffset;
    }
    const end = body.byteOffset + body.length;
    const middle = repetition.decodePrefixed(header.repetitionEncoding, body.byteOffset, end, slots);
    return definition.decodePrefixed(header.definitionEncoding, middle, end, slots);
  }

  private open(page: Page): void {
    const { header, body } = page;
    if (header.type === PAGE.dictionary) return this.openDictionary(page);
    if (header.type !== PAGE.data && header.type !== PAGE.dataV2) return;
    const { slots, encoding } = header;
    if (slots > this.unreadSlots) {
      throw new Error(`a page claims ${slots} values where ${this.unreadSlots} are left`);
    }
    if (slots === 0) return;
    const at = this.openLevels(page);
    const end = body.byteOffset + body.length;
    const { uniform, page: levels, highest } = this.definition;
    const count = uniform ? slots : kernel.countEqual(levels.address, slots, highest);
    this.unreadSlots -= this.pageSlots = slots;
    this.usedSlots = this.usedValues = 0;
    if (count === 0) return;

    if (encoding !== ENCODING.dictionary && encoding !== ENCODING.plainDictionary) {
      this.page = { kind: 'plain', values: this.decoder.decode(encoding, at, end, count) };
      return;
    }
    if (this.dictionaryLength === undefined)
      throw new Error('a page refers to a dictionary that is not there');
    if (at >= end || heap[at] > 32) throw new Error('the indices of a page have no width');
    const most = Math.min(Math.floor(count / SHORTEST_MEAN_RUN), 1 << 20);
    const to = this.indices.room(8 * most);
    const found = kernel.hybridRuns(at + 1, end, heap[at], count, this.dictionaryLength, to, most);
    const runs = found > 0 ? new Int32Array(heap.buffer, to, 2 * found) : undefined;
    this.page = { kind: 'indices', at, end, count, runs, run: 0 };
    if (!runs) this.unpackIndices(this.page);
  }
}
