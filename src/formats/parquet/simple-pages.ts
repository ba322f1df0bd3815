/**
 * The fast way through the pages that nearly all numbers come in, many to a call of the kernel, where
 * kernels/parquet/simple-pages.ts says which those are. JavaScript for each page cost more than decoding it.
 */
import { HeapBlock } from '../../wasm/index.js';
import { heap } from './blocks.js';
import { kernel } from './kernel.js';
import type { ChunkPlace, Leaf } from './layout.js';
import { checkPage, type PageReader } from './pages.js';
import { PHYSICAL } from './structures.js';

/** How many values past those wanted the last page may bring. */
export const SPARE_VALUES = 1 << 16;

/** After so many pages in a row that are not simple, the rest are taken not to be. */
const MOST_REFUSALS = 3;

// These last as long as the thread. The kernel reads the chunk's description, and updates these words of it.
const scratch = new HeapBlock().reserveArray(Int32Array, kernel.simpleScratchBytes() / 4);
const checksums = scratch.subarray(kernel.simpleChecksumsOffset() / 4);
const chunk = new HeapBlock().reserveArray(Int32Array, 11);
const [AT, END, UNREAD_SLOTS, RUNS, CHECKSUMS, DICTIONARY, DICTIONARY_LENGTH] = [0, 1, 2, 3, 4, 9, 10];

export class SimplePages {
  private readonly description: Int32Array;
  private refusals = 0;
  /** Of the last call that decoded runs. */
  runs = 0;

  /** `valueBytes` is the width of a value in the column's own type. */
  constructor(
    private readonly pages: PageReader,
    leaf: Leaf,
    { codec }: ChunkPlace,
    valueBytes: number,
  ) {
    const takesPlain = !leaf.conversion && leaf.physical !== PHYSICAL.boolean && leaf.size === valueBytes;
    const facts = [Number(codec === 'snappy'), leaf.definition, valueBytes, Number(takesPlain)];
    this.description = Int32Array.of(0, 0, 0, 0, 0, ...facts, 0, 0);
    if (leaf.repetition > 0 || (codec !== 'snappy' && codec !== 'none')) this.refusals = MOST_REFUSALS;
  }

  get isWorthTrying(): boolean {
    return this.refusals < MOST_REFUSALS;
  }

  setDictionary(address: number, length: number): void {
    this.description[DICTIONARY] = address;
    this.description[DICTIONARY_LENGTH] = length;
  }

  /**
   * Decodes pages that have been read until there are `wanted` values, and returns their number, which may
   * be 0. `target` has room for `SPARE_VALUES` more; with `asRuns`, for a pair of words for every 64.
   */
  decode(wanted: number, unreadSlots: number, target: number, asRuns: boolean): number {
    const { pages } = this;
    chunk.set(this.description);
    chunk[AT] = pages.at;
    chunk[END] = pages.end;
    chunk[UNREAD_SLOTS] = Math.min(unreadSlots, 2 ** 30);
    const room = wanted + SPARE_VALUES;
    const count = kernel.decodeSimplePages(
      chunk.byteOffset,
      scratch.byteOffset,
      wanted,
      room,
      target,
      asRuns,
    );
    for (let at = 0; at < 3 * chunk[CHECKSUMS]; at += 3) {
      checkPage(heap.subarray(checksums[at], checksums[at] + checksums[at + 1]), checksums[at + 2]);
    }
    pages.at = chunk[AT];
    this.runs = chunk[RUNS];
    if (count > 0) this.refusals = 0;
    else if (!asRuns) this.refusals++;
    return count;
  }
}
