/** As much of FlatBuffers as Arrow's metadata needs. A read outside the buffer throws a `RangeError`. */
import { bufferOf } from '../column.js';

export class FlatTable {
  private constructor(
    private readonly bytes: Buffer,
    private readonly at: number,
  ) {}

  static root(bytes: Uint8Array): FlatTable {
    const buffer = bufferOf(bytes);
    return new FlatTable(buffer, buffer.readUInt32LE(0));
  }

  private place(slot: number): number | undefined {
    const layout = this.at - this.bytes.readInt32LE(this.at);
    const offset =
      4 + 2 * slot < this.bytes.readUInt16LE(layout) ? this.bytes.readUInt16LE(layout + 4 + 2 * slot) : 0;
    return offset === 0 ? undefined : this.at + offset;
  }

  private follow(at: number): number {
    return at + this.bytes.readUInt32LE(at);
  }

  private vector(slot: number, itemBytes: number): { start: number; length: number } {
    const place = this.place(slot);
    if (place === undefined) return { start: 0, length: 0 };
    const start = this.follow(place) + 4;
    const length = this.bytes.readUInt32LE(start - 4);
    if (start + length * itemBytes > this.bytes.length)
      throw new RangeError('a list passes the end of the metadata');
    return { start, length };
  }

  private signed(at: number, size: number): number {
    return size === 8 ? Number(this.bytes.readBigInt64LE(at)) : this.bytes.readIntLE(at, size);
  }

  integer(slot: number, size: 1 | 2 | 4 | 8, absent = 0): number {
    const place = this.place(slot);
    return place === undefined ? absent : this.signed(place, size);
  }

  string(slot: number): string {
    const { start, length } = this.vector(slot, 1);
    return this.bytes.toString('utf8', start, start + length);
  }

  table(slot: number): FlatTable | undefined {
    const place = this.place(slot);
    return place === undefined ? undefined : new FlatTable(this.bytes, this.follow(place));
  }

  tables(slot: number): FlatTable[] {
    const { start, length } = this.vector(slot, 4);
    return Array.from({ length }, (_, i) => new FlatTable(this.bytes, this.follow(start + 4 * i)));
  }

  /** A list of structures whose integers have these sizes, each padded to eight bytes. */
  structs(slot: number, sizes: readonly (4 | 8)[]): number[][] {
    const { start, length } = this.vector(slot, 8 * sizes.length);
    return Array.from({ length }, (_, i) =>
      sizes.map((size, k) => this.signed(start + 8 * (i * sizes.length + k), size)),
    );
  }
}

/** A table to write, by slot. Integers are not negative. */
export type FlatFields = readonly (FlatValue | undefined)[];

export type FlatValue =
  | string
  | { readonly size: 1 | 2 | 4 | 8; readonly integer: number }
  | { readonly table: FlatFields }
  | { readonly tables: readonly FlatFields[] }
  | { readonly structs: readonly (readonly number[])[] };

/** Offsets point forwards, so whatever a table refers to is written after it. The length is a multiple of 8. */
export function buildFlatBuffer(root: FlatFields): Uint8Array {
  const bytes: number[] = [];
  const set = (at: number, size: number, value: number): void => {
    for (let i = 0; i < size; i++) bytes[at + i] = Math.floor(value / 256 ** i) % 256;
  };
  const put = (size: number, value: number): number => {
    set(bytes.length, size, value);
    return bytes.length - size;
  };
  const align = (remainder: number): void => {
    while (bytes.length % 8 !== remainder) bytes.push(0);
  };
  const link = (at: number, target: number): void => set(at, 4, target - at);

  function putTable(fields: FlatFields): number {
    // Each field has eight bytes to itself, which aligns every size.
    align(0);
    const layout = put(2, 4 + 2 * fields.length);
    put(2, 8 + 8 * fields.length);
    for (const [slot, field] of fields.entries()) put(2, field === undefined ? 0 : 8 + 8 * slot);
    align(0);
    const table = put(8, bytes.length - layout);
    for (const field of fields) put(8, typeof field === 'object' && 'integer' in field ? field.integer : 0);
    for (const [slot, field] of fields.entries()) {
      const target = field === undefined ? undefined : putReferred(field);
      if (target !== undefined) link(table + 8 + 8 * slot, target);
    }
    return table;
  }

  function putReferred(value: FlatValue): number | undefined {
    if (typeof value !== 'string' && 'integer' in value) return undefined;
    if (typeof value !== 'string' && 'table' in value) return putTable(value.table);
    align(4);
    const start = bytes.length;
    if (typeof value === 'string') {
      put(4, Buffer.byteLength(value));
      for (const byte of Buffer.from(`${value}\0`)) bytes.push(byte);
    } else if ('structs' in value) {
      put(4, value.structs.length);
      for (const integer of value.structs.flat()) put(8, integer);
    } else {
      put(4, value.tables.length);
      const places = value.tables.map(() => put(4, 0));
      value.tables.forEach((fields, i) => link(places[i], putTable(fields)));
    }
    return start;
  }

  link(put(4, 0), putTable(root));
  align(0);
  return Uint8Array.from(bytes);
}
