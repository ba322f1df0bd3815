/**
 * Collects a batch's values from the pages that it spans, in the most compact layout that all of them
 * allow: runs, then (for strings) dictionary indices, then flat. Nulls are put in last.
 */
import {
  arrayTypeOf,
  type BytesColumn,
  bytesColumn,
  type Column,
  ColumnBuilder,
  type DataType,
  dictionaryColumn,
  type FixedArrayConstructor,
  fixedColumn,
  type FlatColumn,
  gather,
  layoutOf,
  runColumn,
  sliceFlat,
} from '../../columnar/index.js';
import { type Block, type Blocks, heap } from './blocks.js';
import { kernel } from './kernel.js';
import type { Values } from './page-values.js';

const int32At = (address: number, length: number): Int32Array => new Int32Array(heap.buffer, address, length);

export abstract class BatchValues {
  /** The values so far. */
  count = 0;
  /** While all are in runs: each run's entry of the dictionary, and its end. */
  private runs: { entries: number[]; ends: number[] } | undefined;
  private readonly scratch: Block;
  protected readonly block: Block;

  constructor(
    protected readonly type: DataType,
    blocks: Blocks,
  ) {
    this.scratch = blocks.add();
    this.block = blocks.add();
  }

  abstract setDictionary(values: Values): void;
  protected abstract appendIndices(address: number, count: number): void;
  protected abstract appendPlain(values: Values, start: number, count: number): void;
  protected abstract lookUp(entries: Int32Array): FlatColumn;
  protected abstract spread(validity: Uint8Array | null, length: number): Column;

  /** Starts a batch of about `rows` values. */
  start(rows: number): void {
    this.count = 0;
    this.runs = { entries: [], ends: [] };
    this.block.room(rows * this.bytesPerValue);
  }

  protected abstract get bytesPerValue(): number;

  /** The address of `count` more values. Fixed-width values that are put there are added without a copy. */
  tail(count: number): number {
    const used = this.count * this.bytesPerValue;
    return this.block.room(used + count * this.bytesPerValue, used) + used;
  }

  get takesRuns(): boolean {
    return this.runs !== undefined;
  }

  addRun(entry: number, count: number): void {
    const { entries, ends } = this.runs!;
    if (entries.at(-1) === entry) ends.pop();
    else entries.push(entry);
    ends.push((this.count += count));
  }

  addIndices(address: number, count: number): void {
    this.expandRuns();
    this.appendIndices(address, count);
    this.count += count;
  }

  addPlain(values: Values, start: number, count: number): void {
    this.expandRuns();
    this.appendPlain(values, start, count);
    this.count += count;
  }

  private expandRuns(): void {
    const { runs, count } = this;
    this.runs = undefined;
    if (!runs || count === 0) return;
    const indices = int32At(this.scratch.room(4 * count), count);
    runs.entries.forEach((entry, run) => indices.fill(entry, runs.ends[run - 1] ?? 0, runs.ends[run]));
    this.count = 0;
    this.addIndices(indices.byteOffset, count);
  }

  /** `validity` is on the heap, and marks as many rows as there are values. */
  finish(validity: Uint8Array | null): Column {
    const { runs, count } = this;
    if (runs && count > 0 && !validity) {
      const both = int32At(this.scratch.room(8 * runs.ends.length), 2 * runs.ends.length);
      both.set(runs.entries);
      both.set(runs.ends, runs.ends.length);
      return runColumn(this.lookUp(both.subarray(0, runs.ends.length)), both.subarray(runs.ends.length));
    }
    this.expandRuns();
    return this.spread(validity, validity?.length ?? count);
  }
}

class FixedValues extends BatchValues {
  private readonly ArrayType: FixedArrayConstructor = arrayTypeOf(this.type);
  private dictionary = 0;

  protected get bytesPerValue(): number {
    return this.ArrayType.BYTES_PER_ELEMENT;
  }

  setDictionary(values: Values): void {
    this.dictionary = values as number;
  }

  protected appendIndices(address: number, count: number): void {
    kernel.gather(this.dictionary, this.bytesPerValue, address, count, this.tail(count));
  }

  protected appendPlain(values: Values, start: number, count: number): void {
    const from = (values as number) + start * this.bytesPerValue;
    const to = this.tail(count);
    if (to !== from) heap.copyWithin(to, from, from + count * this.bytesPerValue);
  }

  protected lookUp({ byteOffset, length }: Int32Array): FlatColumn {
    const to = this.block.room(length * this.bytesPerValue);
    kernel.gather(this.dictionary, this.bytesPerValue, byteOffset, length, to);
    return fixedColumn(this.type, new this.ArrayType(heap.buffer, to, length));
  }

  protected spread(validity: Uint8Array | null, length: number): Column {
    this.tail(length - this.count);
    const { address } = this.block;
    if (validity) kernel.spread(address, this.bytesPerValue, this.count, validity.byteOffset, length, 0);
    return fixedColumn(this.type, new this.ArrayType(heap.buffer, address, length), validity);
  }
}

/** The block holds dictionary indices, until a page of plain values moves everything to the builder. */
class BytesValues extends BatchValues {
  private readonly builder = new ColumnBuilder(this.type);
  private dictionary: BytesColumn | undefined;
  /** The dictionary and then a null. */
  private nullable: BytesColumn | undefined;
  private flat = false;

  protected get bytesPerValue(): number {
    return 4;
  }

  override start(rows: number): void {
    super.start(rows);
    this.builder.clear();
    this.flat = false;
  }

  setDictionary(values: Values): void {
    const { offsets, bytes, length } = values as BytesColumn;
    const ownOffsets = new Int32Array(length + 2).fill(offsets[length]);
    ownOffsets.set(offsets);
    const ownBytes = new Uint8Array(bytes);
    this.dictionary = bytesColumn(this.type, ownOffsets.subarray(0, length + 1), ownBytes);
    this.nullable = bytesColumn(
      this.type,
      ownOffsets,
      ownBytes,
      new Uint8Array(length + 1).fill(1, 0, length),
    );
  }

  protected appendIndices(address: number, count: number): void {
    if (this.flat) return this.builder.append(this.lookUp(int32At(address, count)));
    const used = 4 * this.count;
    heap.copyWithin(this.block.room(used + 4 * count, used) + used, address, address + 4 * count);
  }

  protected appendPlain(values: Values, start: number, count: number): void {
    if (!this.flat && this.count > 0)
      this.builder.append(this.lookUp(int32At(this.block.address, this.count)));
    this.flat = true;
    this.builder.append(sliceFlat(values as BytesColumn, start, start + count));
  }

  protected lookUp(entries: Int32Array): FlatColumn {
    return gather(this.dictionary!, entries);
  }

  protected spread(validity: Uint8Array | null, length: number): Column {
    const address = this.block.room(4 * length + 4, this.flat ? 0 : 4 * this.count);
    if (!this.flat && this.dictionary) {
      if (validity)
        kernel.spread(address, 4, this.count, validity.byteOffset, length, this.dictionary.length);
      return dictionaryColumn(validity ? this.nullable! : this.dictionary, int32At(address, length), true);
    }
    const dense = this.builder.build() as BytesColumn;
    if (!validity) return dense;
    const offsets = int32At(address, length + 1);
    offsets[0] = 0;
    for (let row = 0, present = 0; row < length; row++)
      offsets[row + 1] = dense.offsets[(present += validity[row])];
    return bytesColumn(this.type, offsets, dense.bytes, validity);
  }
}

export function batchValues(type: DataType, blocks: Blocks): BatchValues {
  return layoutOf(type) === 'fixed' ? new FixedValues(type, blocks) : new BytesValues(type, blocks);
}
