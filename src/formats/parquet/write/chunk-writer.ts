/** Encodes one leaf's pages as its rows come, and hands them over as a column chunk. */
import { crc32 } from 'node:zlib';
import { bytesOf } from '../../../columnar/index.js';
import { type Block, type Blocks, heap } from '../blocks.js';
import { type ColumnMetadata, ENCODING, PAGE, PAGE_HEADER, PHYSICAL } from '../structures.js';
import { Bounds } from './bounds.js';
import { DictionaryBuilder } from './dictionary.js';
import type { WrittenLeaf } from './elements.js';
import { kernel, type Staged } from './kernel.js';
import type { Shredded } from './shred.js';
import { encodeThrift } from './thrift-writer.js';

/** What the leaves of a task share, one page at a time. */
export interface PageTools {
  readonly codec: number;
  /** From bytes on the heap. The result lasts until the next call. */
  readonly compress: (bytes: Uint8Array) => Uint8Array;
  readonly values: Block;
  readonly offsets: Block;
  readonly words: Block;
  readonly page: Block;
}

const widthOf = (highest: number): number => Math.max(1, 32 - Math.clz32(highest));

/** Covers the lengths and headers of levels and indices, and padding. */
const SPARE_BYTES = 128;

export class ChunkWriter {
  /** The size of the data pages so far. */
  storedBytes = 0;
  private readonly pages: Block;
  private plainBytes = 0;
  private slots = 0;
  private bounds: Bounds;
  private readonly dictionary: DictionaryBuilder;

  constructor(
    private readonly leaf: WrittenLeaf,
    private readonly tools: PageTools,
    blocks: Blocks,
  ) {
    this.pages = blocks.add();
    this.dictionary = new DictionaryBuilder(blocks);
    this.bounds = new Bounds(leaf.type, tools.words);
  }

  private stage(column: Shredded['values']): Staged {
    const { length: count } = column;
    const { values } = this.tools;
    if (column.layout === 'bytes') {
      const offsets = this.tools.offsets.reserveArray(Int32Array, count + 1);
      const bytes = values.reserve(column.bytes.length);
      offsets.set(column.offsets);
      bytes.set(column.bytes);
      return { count, bytes, offsets };
    }
    const size = column.values.BYTES_PER_ELEMENT;
    const bytes = values.reserve(count * Math.max(4, size));
    if (size >= 4) bytes.set(bytesOf(column.values));
    else values.reserveArray(Int32Array, count).set(column.values as Uint8Array);
    return { count, bytes };
  }

  private putLevels(levels: Uint8Array | null, highest: number, slots: number, at: number): number {
    const width = widthOf(highest);
    const words = levels && this.tools.words.reserveArray(Int32Array, slots);
    words?.set(levels!);
    const end = words
      ? kernel.packHybrid(words.byteOffset, slots, width, at + 4)
      : kernel.putRun(highest, slots, width, at + 4);
    new DataView(heap.buffer, at).setUint32(0, end - at - 4, true);
    return end;
  }

  private putValues(values: Staged, at: number): { end: number; encoding: number } {
    const { count, bytes, offsets } = values;
    if (this.leaf.physical === PHYSICAL.boolean || count === 0) {
      return { end: kernel.packBits(bytes.byteOffset, count, 1, at), encoding: ENCODING.plain };
    }
    const indices = this.tools.words.room(4 * count);
    if (this.dictionary.index(values, indices)) {
      heap[at] = widthOf(this.dictionary.entries - 1);
      return { end: kernel.packHybrid(indices, count, heap[at], at + 1), encoding: ENCODING.dictionary };
    }
    if (offsets) {
      return {
        end: kernel.joinByteArrays(offsets.byteOffset, bytes.byteOffset, count, at),
        encoding: ENCODING.plain,
      };
    }
    heap.copyWithin(at, bytes.byteOffset, bytes.byteOffset + bytes.length);
    return { end: at + bytes.length, encoding: ENCODING.plain };
  }

  /** A header and a compressed body, which lasts until the next is sealed. */
  private seal(body: Uint8Array, fields: object): Uint8Array[] {
    const stored = this.tools.compress(body);
    const sizes = { plainBytes: body.length, storedBytes: stored.length, crc: crc32(stored) | 0 };
    const header = encodeThrift(PAGE_HEADER, { ...fields, ...sizes });
    this.plainBytes += header.length + body.length;
    return [header, stored];
  }

  addPage({ slots, definitions, repetitions, values: column }: Shredded): void {
    const { leaf } = this;
    const values = this.stage(column);
    this.bounds.add(values, slots - values.count);
    const start = this.tools.page.room(4 * slots + 4 * values.count + values.bytes.length + SPARE_BYTES);
    const afterRepetitions = repetitions ? this.putLevels(repetitions, leaf.repetition, slots, start) : start;
    const { end, encoding } = this.putValues(
      values,
      this.putLevels(definitions, leaf.definition, slots, afterRepetitions),
    );
    const data = {
      values: slots,
      encoding,
      definitionEncoding: ENCODING.rle,
      repetitionEncoding: ENCODING.rle,
    };
    for (const part of this.seal(heap.subarray(start, end), { type: PAGE.data, data })) {
      this.pages.put(part, this.storedBytes);
      this.storedBytes += part.length;
    }
    this.slots += slots;
  }

  /** Passes the chunk's bytes to `append`, which returns their offset, and starts the next chunk. */
  finish(append: (bytes: Uint8Array) => number): ColumnMetadata {
    const { dictionary, leaf } = this;
    const encodings: number[] = [ENCODING.plain, ENCODING.rle];
    let dictionaryOffset: number | undefined;
    if (dictionary.entries > 0) {
      const header = {
        type: PAGE.dictionary,
        dictionary: { values: dictionary.entries, encoding: ENCODING.plain },
      };
      [dictionaryOffset] = this.seal(dictionary.bytes, header).map(append);
      encodings.push(ENCODING.dictionary);
    }
    const dataOffset = append(this.pages.reserve(this.storedBytes));
    const metadata = {
      physical: leaf.physical,
      encodings,
      path: leaf.path,
      codec: this.tools.codec,
      values: this.slots,
      plainBytes: this.plainBytes,
      storedBytes: dataOffset + this.storedBytes - (dictionaryOffset ?? dataOffset),
      dataOffset,
      dictionaryOffset,
      statistics: this.bounds.statistics(),
    };
    this.storedBytes = this.plainBytes = this.slots = 0;
    this.bounds = new Bounds(leaf.type, this.tools.words);
    dictionary.clear();
    return metadata;
  }
}
