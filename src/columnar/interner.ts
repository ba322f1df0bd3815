import { ColumnBuilder, grown } from './builder.js';
import { dictionaryColumn, type FlatColumn } from './column.js';
import { hashColumns } from './hash.js';
import { rowOrder } from './row-order.js';
import { sliceFlat } from './slice.js';
import type { DataType } from './types.js';
import type { Allocator } from './workspace.js';

/** −0 equals 0, and which of them a key shows must not depend on which came first. Changes the column in place. */
function dropSignsOfZeros(column: FlatColumn): void {
  if (column.layout === 'struct') column.children.forEach(dropSignsOfZeros);
  else if (column.layout === 'list') {
    dropSignsOfZeros(sliceFlat(column.items, column.offsets[0], column.offsets[column.length]));
  } else if (column.layout === 'fixed') {
    const { values } = column;
    if (!(values instanceof Float32Array || values instanceof Float64Array)) return;
    for (let i = 0; i < values.length; i++) if (values[i] === 0) values[i] = 0;
  }
}

/** Numbers the distinct strings, lists or structs that it is shown, so that a key of any type becomes one word. */
export class Interner {
  private readonly builder: ColumnBuilder;
  /** Open addressing: a value's number plus one, or 0. */
  private slots = new Int32Array(16);
  private hashes = new Int32Array(0);

  constructor(type: DataType) {
    this.builder = new ColumnBuilder(type);
  }

  get byteLength(): number {
    return this.builder.byteLength + this.slots.byteLength + this.hashes.byteLength;
  }

  /** The values, by number. */
  values(): FlatColumn {
    return this.builder.build();
  }

  /** Each row's number. A new value gets the next one if `add` is set, and −1 if not. */
  numbers(column: FlatColumn, add: boolean, allocator: Allocator): Int32Array {
    const { length } = column;
    const known = this.builder.length;
    if (add) this.makeRoom(known + length);
    const { slots, hashes } = this;
    const mask = slots.length - 1;
    const numbers = allocator.take(Int32Array, length);
    const newRows = allocator.take(Int32Array, length);
    const toKnown = rowOrder(column, this.values());
    const toNew = rowOrder(column, column);
    hashColumns([column], length, numbers);
    let size = known;
    for (let row = 0; row < length; row++) {
      const hash = numbers[row];
      let slot = hash & mask;
      let number;
      for (; (number = slots[slot] - 1) >= 0; slot = (slot + 1) & mask) {
        if (hashes[number] !== hash) continue;
        if ((number < known ? toKnown(row, number) : toNew(row, newRows[number - known])) === 0) break;
      }
      if (number < 0 && add) {
        number = size++;
        slots[slot] = size;
        hashes[number] = hash;
        newRows[number - known] = row;
      }
      numbers[row] = number;
    }
    if (size > known) {
      this.builder.append(dictionaryColumn(column, newRows.subarray(0, size - known)));
      dropSignsOfZeros(sliceFlat(this.values(), known, size));
    }
    return numbers;
  }

  private makeRoom(size: number): void {
    const hashes = (this.hashes = grown(this.hashes, size));
    if (2 * size <= this.slots.length) return;
    const slots = (this.slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * size))));
    const mask = slots.length - 1;
    for (let number = 0; number < this.builder.length; number++) {
      let slot = hashes[number] & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = number + 1;
    }
  }
}
