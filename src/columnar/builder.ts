/** Builders copy borrowed rows into arrays of their own, which grow as needed. */
import { type Arena, OFF_HEAP } from './arena.js';
import {
  arrayTypeOf,
  type Batch,
  bytesColumn,
  type Column,
  type FixedArray,
  type FixedArrayConstructor,
  fixedColumn,
  type FlatColumn,
  isFlat,
  layoutOf,
  listColumn,
  nullColumn,
  structColumn,
} from './column.js';
import { checkOffset, flatten, gatherArray } from './gather.js';
import { sliceFlat } from './slice.js';
import { type DataType, storageOf } from './types.js';

/** `array` if it has `length` elements, else a longer array with the same contents, zero after them. */
export function grown<T extends FixedArray>(array: T, length: number): T {
  if (length <= array.length) return array;
  const larger = new (array.constructor as FixedArrayConstructor)(Math.max(length, 2 * array.length));
  larger.set(array as never);
  return larger as T;
}

export class ColumnBuilder {
  length = 0;
  private validity: Uint8Array | null = null;
  /** The values of a fixed column, or the bytes of a string. */
  private values: FixedArray;
  private offsets: Int32Array;
  private readonly children: readonly ColumnBuilder[];
  private readonly layout: FlatColumn['layout'];

  constructor(
    readonly type: DataType,
    capacity = 0,
    /** Where fixed values go as they grow. In a heap's arena, appending overwrites what `build` gave before. */
    private readonly arena: Arena = OFF_HEAP,
  ) {
    const storage = storageOf(type);
    const layout = (this.layout = layoutOf(type));
    this.values = layout === 'fixed' ? new (arrayTypeOf(type))(capacity) : new Uint8Array(0);
    this.offsets = new Int32Array(layout === 'bytes' || layout === 'list' ? capacity + 1 : 0);
    if (storage.kind === 'list') this.children = [new ColumnBuilder(storage.element)];
    else if (storage.kind !== 'struct') this.children = [];
    else this.children = storage.fields.map((field) => new ColumnBuilder(field.type, capacity));
  }

  /** The bytes held, spare room included. */
  get byteLength(): number {
    const own = this.values.byteLength + this.offsets.byteLength + (this.validity?.byteLength ?? 0);
    return this.children.reduce((sum, child) => sum + child.byteLength, own);
  }

  append(column: Column): void {
    const end = this.length + column.length;
    if (column.layout === 'dictionary' && column.values.layout === 'fixed' && !column.values.validity) {
      this.values = this.arena.grown(this.values, end);
      gatherArray(column.values.values, column.indices, this.values.subarray(this.length, end));
      this.appendValidity(null, end);
    } else if (
      column.layout === 'runs' &&
      column.values.layout === 'fixed' &&
      !column.values.validity &&
      column.ends.length * 32 <= column.length
    ) {
      const [values, { ends }, runs] = [
        (this.values = this.arena.grown(this.values, end)),
        column,
        column.values.values,
      ];
      ends.forEach((last, run) =>
        values.fill(runs[run] as never, this.length + (run > 0 ? ends[run - 1] : 0), this.length + last),
      );
      this.appendValidity(null, end);
    } else {
      const flat = flatten(column);
      this.appendValues(flat, end);
      this.appendValidity(flat.validity, end);
    }
    this.length = end;
  }

  appendNulls(count: number): void {
    this.append(nullColumn(this.type, count));
  }

  private appendValues(column: FlatColumn, end: number): void {
    if (column.layout === 'fixed') {
      this.values = this.arena.grown(this.values, end);
      this.values.set(column.values as never, this.length);
      return;
    }
    if (column.layout === 'struct') {
      column.children.forEach((child, i) => this.children[i].append(child));
      return;
    }
    const offsets = (this.offsets = grown(this.offsets, end + 1));
    const base = offsets[this.length];
    const first = column.offsets[0];
    const last = column.offsets[column.length];
    checkOffset(base + last - first);
    for (let i = 1; i <= column.length; i++) offsets[this.length + i] = column.offsets[i] - first + base;
    if (column.layout === 'list') {
      this.children[0].append(sliceFlat(column.items, first, last));
    } else {
      this.values = grown(this.values, base + last - first);
      (this.values as Uint8Array).set(column.bytes.subarray(first, last), base);
    }
  }

  private appendValidity(validity: Uint8Array | null, end: number): void {
    if (!this.validity && !validity?.includes(0)) return;
    this.validity = grown(this.validity ?? new Uint8Array(end).fill(1), end);
    if (validity) this.validity.set(validity, this.length);
    else this.validity.fill(1, this.length, end);
  }

  /** The rows so far, as a view. Appending leaves it intact; appending after `clear` overwrites it. */
  build(): FlatColumn {
    const { type, length } = this;
    const validity = this.validity?.subarray(0, length) ?? null;
    const offsets = this.offsets.subarray(0, length + 1);
    const children = this.children.map((child) => child.build());
    switch (this.layout) {
      case 'fixed':
        return fixedColumn(type, this.values.subarray(0, length), validity);
      case 'bytes':
        return bytesColumn(type, offsets, this.values.subarray(0, offsets[length]) as Uint8Array, validity);
      case 'list':
        return listColumn(type, offsets, children[0], validity);
      case 'struct':
        return structColumn(type, length, children, validity);
    }
  }

  /** Forgets the rows and keeps the arrays. */
  clear(): void {
    this.length = 0;
    this.validity = null;
    for (const child of this.children) child.clear();
  }
}

/** A batch whose columns are all flat. */
export interface FlatBatch extends Batch {
  readonly columns: readonly FlatColumn[];
}

export class BatchBuilder {
  length = 0;
  private readonly builders: readonly ColumnBuilder[];

  constructor(types: readonly DataType[], capacity = 0, arena?: Arena) {
    this.builders = types.map((type) => new ColumnBuilder(type, capacity, arena));
  }

  get byteLength(): number {
    return this.builders.reduce((sum, builder) => sum + builder.byteLength, 0);
  }

  append(batch: Batch): void {
    this.builders.forEach((builder, i) => builder.append(batch.columns[i]));
    this.length += batch.length;
  }

  appendNulls(count: number): void {
    for (const builder of this.builders) builder.appendNulls(count);
    this.length += count;
  }

  build(): FlatBatch {
    return { length: this.length, columns: this.builders.map((builder) => builder.build()) };
  }

  clear(): void {
    this.length = 0;
    for (const builder of this.builders) builder.clear();
  }
}

/** A flat copy of the batches' rows, in order. */
export function concatBatches(types: readonly DataType[], batches: readonly Batch[]): FlatBatch {
  const rows = batches.reduce((sum, batch) => sum + batch.length, 0);
  const builder = new BatchBuilder(types, rows);
  for (const batch of batches) builder.append(batch);
  return builder.build();
}

/** A flat copy that shares nothing with `column`. */
export function copyFlat(column: Column): FlatColumn {
  if (!isFlat(column)) return flatten(column);
  const builder = new ColumnBuilder(column.type, column.length);
  builder.append(column);
  return builder.build();
}
