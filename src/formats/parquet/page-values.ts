/** Decoding all the values of a page that are not dictionary indices, in the column's own type. */
import { arrayTypeOf, BINARY, type BytesColumn, bytesColumn, type FlatColumn } from '../../columnar/index.js';
import { type Block, type Blocks, heap } from './blocks.js';
import { kernel } from './kernel.js';
import type { Leaf } from './layout.js';
import { ENCODING, PHYSICAL } from './structures.js';

/** The address of fixed-width values, which need not be aligned; or strings. */
export type Values = number | BytesColumn;

/** From `count` stored values, fixed-width ones as their bytes, to a column. */
export type Convert = (stored: Uint8Array | BytesColumn, count: number) => FlatColumn;

const tooShort = (count: number): Error => new Error(`a page is too short for its ${count} values`);

/** The length in the four bytes at `at`, which must lie between those and `end`. */
export function lengthAt(at: number, end: number): number {
  const length = heap[at] + (heap[at + 1] << 8) + (heap[at + 2] << 16) + heap[at + 3] * 2 ** 24;
  if (at + 4 + length > end) throw new Error(`a part of a page claims ${length} bytes, and passes its end`);
  return length;
}

/** What it decodes lasts until it decodes again, or until the page's own bytes go. */
export class ValueDecoder {
  private readonly values: Block;
  private readonly offsets: Block;
  private readonly prefixes: Block;

  constructor(
    private readonly leaf: Leaf,
    private readonly convert: Convert | undefined,
    blocks: Blocks,
  ) {
    this.values = blocks.add();
    this.offsets = blocks.add();
    this.prefixes = blocks.add();
  }

  decode(encoding: number, at: number, end: number, count: number): Values {
    const { leaf } = this;
    const stored =
      leaf.size > 0 ? this.fixed(encoding, at, end, count) : this.bytes(encoding, at, end, count);
    if (this.convert) {
      const raw = typeof stored === 'number' ? heap.slice(stored, stored + count * leaf.size) : stored;
      const column = this.convert(raw, count);
      return column.layout === 'fixed' ? this.values.stage(column.values) : (column as BytesColumn);
    }
    if (leaf.conversion?.kind !== 'narrow') return stored;
    const size = arrayTypeOf(leaf.type).BYTES_PER_ELEMENT;
    const narrowed = this.offsets.room(count * size);
    kernel.narrow(stored as number, count, size, narrowed);
    return narrowed;
  }

  private unknown(encoding: number): Error {
    return new Error(`a page has the encoding ${encoding}, which pointframe cannot read for this type`);
  }

  private booleans(encoding: number, at: number, end: number, count: number): number {
    const to = this.values.room(4 * count);
    if (encoding === ENCODING.plain) {
      if (count > 8 * (end - at)) throw tooShort(count);
      kernel.unpackBits(at, count, to);
    } else if (encoding === ENCODING.rle) {
      if (!kernel.unpackHybrid(at + 4, at + 4 + lengthAt(at, end), 1, count, 2, to)) throw tooShort(count);
      kernel.narrow(to, count, 1, to);
    } else throw this.unknown(encoding);
    return to;
  }

  private fixed(encoding: number, at: number, end: number, count: number): number {
    const { physical, size } = this.leaf;
    if (count === 0) return at;
    if (physical === PHYSICAL.boolean) return this.booleans(encoding, at, end, count);
    if (encoding === ENCODING.plain) {
      if (count * size > end - at) throw tooShort(count);
      return at;
    }
    if (encoding === ENCODING.byteStreamSplit) {
      if (count * size !== end - at) throw tooShort(count);
      kernel.joinStreams(at, count, size, this.values.room(count * size));
    } else if (encoding === ENCODING.delta && (physical === PHYSICAL.int32 || physical === PHYSICAL.int64)) {
      if (!kernel.decodeDeltas(at, end, count, size, this.values.room(count * size))) throw tooShort(count);
    } else if (encoding === ENCODING.deltaBytes && physical === PHYSICAL.fixedBytes) {
      const { offsets } = this.bytes(encoding, at, end, count);
      if (offsets.some((offset, i) => offset !== i * size))
        throw new Error(`a value is not ${size} bytes long`);
    } else throw this.unknown(encoding);
    return this.values.address;
  }

  private bytes(encoding: number, at: number, end: number, count: number): BytesColumn {
    const offsets = new Int32Array(heap.buffer, this.offsets.room(4 * count + 4), count + 1);
    let start: number;
    if (encoding === ENCODING.plain || count === 0) {
      start = this.values.room(end - at);
      if (!kernel.splitByteArrays(at, end, count, offsets.byteOffset, start)) throw tooShort(count);
    } else if (encoding === ENCODING.deltaLength || encoding === ENCODING.deltaBytes) {
      start = this.deltaBytes(encoding === ENCODING.deltaBytes, at, end, offsets);
    } else throw this.unknown(encoding);
    const type = this.convert ? BINARY : this.leaf.type;
    return bytesColumn(type, offsets, heap.subarray(start, start + offsets[count]));
  }

  /** Fills `offsets`, and returns the address of the bytes. */
  private deltaBytes(prefixed: boolean, at: number, end: number, offsets: Int32Array): number {
    const count = offsets.length - 1;
    const prefixes = prefixed ? new Int32Array(heap.buffer, this.prefixes.room(4 * count), count) : undefined;
    const lengths = prefixes ? kernel.decodeDeltas(at, end, count, 4, prefixes.byteOffset) : at;
    const suffixes = lengths && kernel.decodeDeltas(lengths, end, count, 4, offsets.byteOffset + 4);
    if (suffixes === 0) throw tooShort(count);
    let left = end - suffixes;
    let total = (offsets[0] = 0);
    for (let i = 0, previous = 0; i < count; i++) {
      const prefix = prefixes?.[i] ?? 0;
      const suffix = offsets[i + 1];
      left -= suffix;
      if (prefix < 0 || prefix > previous || suffix < 0 || left < 0) throw tooShort(count);
      previous = prefix + suffix;
      offsets[i + 1] = total += previous;
    }
    if (!prefixes) return suffixes;
    kernel.joinPrefixes(prefixes.byteOffset, offsets.byteOffset, count, suffixes, this.values.room(total));
    return this.values.address;
  }
}
