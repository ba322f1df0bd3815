/** From a batch's buffers to columns. Every length, offset and index is checked; plain values are not copied. */
import { ColumnBuilder } from '../builder.js';
import {
  arrayTypeOf,
  bytesColumn,
  type Column,
  dictionaryColumn,
  type FixedArray,
  type FixedArrayConstructor,
  fixedColumn,
  type FlatColumn,
  listColumn,
  nullColumn,
  runColumn,
  structColumn,
} from '../column.js';
import { decimalColumn, floatsOfHalves, toNanoseconds } from '../foreign.js';
import { checkOffset, flatten } from '../gather.js';
import { sliceColumn, sliceFlat } from '../slice.js';
import { MILLISECONDS_PER_DAY, withType } from '../values.js';
import type { ArrowField, Storage } from './fields.js';
import type { BatchHeader } from './messages.js';

/** A top-level column's share of a batch's header. */
export type ColumnSpan = Pick<BatchHeader, 'nodes' | 'buffers' | 'viewBuffers'>;

const BUFFER_COUNTS: Partial<Record<Storage['kind'], number>> = {
  null: 0,
  runs: 0,
  struct: 1,
  'fixed-list': 1,
  bytes: 3,
};

export function columnSpans(fields: readonly ArrowField[], header: BatchHeader): ColumnSpan[] {
  const used = { nodes: 0, buffers: 0, viewBuffers: 0 };
  function count({ storage, dictionary, children }: ArrowField): void {
    used.nodes++;
    used.buffers += dictionary ? 2 : (BUFFER_COUNTS[storage.kind] ?? 2);
    if (dictionary) return;
    if (storage.kind === 'views') used.buffers += header.viewBuffers[used.viewBuffers++];
    children.forEach(count);
  }
  const spans = fields.map((field) => {
    const before = { ...used };
    count(field);
    return {
      nodes: header.nodes.slice(before.nodes, used.nodes),
      buffers: header.buffers.slice(before.buffers, used.buffers),
      viewBuffers: header.viewBuffers.slice(before.viewBuffers, used.viewBuffers),
    };
  });
  const fits = used.nodes === header.nodes.length && used.buffers === header.buffers.length;
  if (!fits || spans.some(({ nodes }) => nodes[0][0] !== header.length)) {
    throw new Error('a batch does not match the schema');
  }
  return spans;
}

/** The dictionaries in force, by id. */
export class Dictionaries {
  private readonly fields = new Map<number, ArrowField>();
  private readonly values = new Map<number, { plain: FlatColumn; nullable?: FlatColumn }>();

  /** Of `fields` and the fields within them. */
  constructor(fields: readonly ArrowField[]) {
    const visit = (field: ArrowField): void => {
      if (field.dictionary) this.fields.set(field.dictionary.id, { ...field, dictionary: undefined });
      field.children.forEach(visit);
    };
    fields.forEach(visit);
  }

  /** The field that the dictionary's batches hold, if it is needed. */
  fieldOf(id: number): ArrowField | undefined {
    return this.fields.get(id);
  }

  add(id: number, column: Column, delta: boolean): void {
    const builder = new ColumnBuilder(column.type);
    if (delta) builder.append(this.get(id, false, column));
    builder.append(column);
    this.values.set(id, { plain: builder.build() });
  }

  /** With `nullable`, one more entry, which is null. A column of nulls alone may come before its dictionary. */
  get(id: number, nullable: boolean, { type }: Pick<Column, 'type'>): FlatColumn {
    const known = this.values.get(id) ?? { plain: nullColumn(type, 0) };
    if (nullable && !known.nullable) {
      const builder = new ColumnBuilder(type);
      builder.append(known.plain);
      builder.appendNulls(1);
      known.nullable = builder.build();
    }
    return nullable ? known.nullable! : known.plain;
  }
}

function arrayOf<T extends FixedArray>(Type: FixedArrayConstructor, bytes: Uint8Array, length: number): T {
  const size = Type.BYTES_PER_ELEMENT;
  if (length * size > bytes.length)
    throw new Error(`a buffer of ${bytes.length} bytes is too short for its values`);
  const aligned = bytes.byteOffset % size === 0 ? bytes : new Uint8Array(bytes);
  return new Type(aligned.buffer, aligned.byteOffset, length) as T;
}

function unpackBits(bytes: Uint8Array, length: number): Uint8Array {
  const bits = arrayOf<Uint8Array>(Uint8Array, bytes, Math.ceil(length / 8));
  const flags = new Uint8Array(length);
  for (let i = 0; i < length; i++) flags[i] = (bits[i >>> 3] >>> (i & 7)) & 1;
  return flags;
}

function offsetsOf(bytes: Uint8Array, size: number, length: number, limit: number): Int32Array {
  if (length === 0) return new Int32Array(1);
  const words = arrayOf<Int32Array>(Int32Array, bytes, ((length + 1) * size) / 4);
  const offsets = size === 4 ? words : new Int32Array(length + 1);
  if (size === 8) for (let i = 0; i <= length; i++) offsets[i] = words[2 * i + 1] === 0 ? words[2 * i] : -1;
  let ordered = offsets[0] >= 0 && offsets[length] <= limit;
  for (let i = 0; i < length; i++) if (offsets[i] > offsets[i + 1]) ordered = false;
  if (!ordered) throw new Error('offsets are out of order or out of range');
  return offsets;
}

function evenOffsets(size: number, length: number, limit: number): Int32Array {
  if (size * length > Math.min(limit, 0x7fffffff)) throw new Error('values of a fixed size are cut off');
  return new Int32Array(length + 1).map((_, i) => i * size);
}

/** A view is a length, and then the bytes if they are twelve at most, else a prefix, a buffer and an offset. */
function joinViews(
  views: Uint8Array,
  data: Uint8Array[],
  length: number,
  validity: Uint8Array | null,
): [Int32Array, Uint8Array] {
  const words = arrayOf<Uint32Array>(Uint32Array, views, 4 * length);
  const offsets = new Int32Array(length + 1);
  for (let i = 0, total = 0; i < length; i++) {
    const size = validity?.[i] === 0 ? 0 : words[4 * i];
    if (size > 12 && !(words[4 * i + 3] + size <= data[words[4 * i + 2]]?.length)) {
      throw new Error('a view points outside its buffer');
    }
    checkOffset((total += size));
    offsets[i + 1] = total;
  }
  const bytes = new Uint8Array(offsets[length]);
  for (let i = 0; i < length; i++) {
    const size = offsets[i + 1] - offsets[i];
    const from = size > 12 ? data[words[4 * i + 2]] : views;
    const start = size > 12 ? words[4 * i + 3] : 16 * i + 4;
    for (let k = 0; k < size; k++) bytes[offsets[i] + k] = from[start + k];
  }
  return [offsets, bytes];
}

function unscaledReader(bytes: Uint8Array, size: number, length: number): (row: number) => bigint {
  const words = arrayOf<Int32Array>(Int32Array, bytes, (length * size) / 4);
  return (row) => {
    let at = ((row + 1) * size) / 4 - 1;
    let value = BigInt(words[at]);
    while (at-- > (row * size) / 4) value = (value << 32n) | BigInt(words[at] >>> 0);
    return value;
  };
}

function runsOf(ends: FlatColumn, values: FlatColumn, length: number): Column {
  const all =
    ends.layout === 'fixed' ? Int32Array.from(ends.values as Int32Array, Number) : new Int32Array(0);
  if (
    all.length > values.length ||
    (all.at(-1) ?? 0) < length ||
    all.some((end, i) => end <= (all[i - 1] ?? 0))
  ) {
    throw new Error('the ends of runs are out of order');
  }
  return sliceColumn(runColumn(sliceFlat(values, 0, all.length), all), 0, length);
}

/** `buffers` are the span's, decompressed. */
export function decodeColumn(
  top: ArrowField,
  span: ColumnSpan,
  buffers: readonly Uint8Array[],
  dictionaries: Dictionaries,
): Column {
  const used = { nodes: 0, buffers: 0, viewBuffers: 0 };
  const next = (): Uint8Array => buffers[used.buffers++];
  const child = (field: ArrowField): FlatColumn => flatten(decode(field));

  function decodeIndices(field: ArrowField, length: number, validity: Uint8Array | null): Column {
    const { id, indexType } = field.dictionary!;
    const stored = arrayOf(arrayTypeOf(indexType), next(), length);
    const entries = dictionaries.get(id, false, field).length;
    const indices = new Int32Array(length).fill(entries);
    for (let i = 0; i < length; i++) {
      if (validity?.[i] === 0) continue;
      if (stored[i] < 0 || stored[i] >= entries) throw new Error('an index points outside its dictionary');
      indices[i] = Number(stored[i]);
    }
    return dictionaryColumn(dictionaries.get(id, validity !== null, field), indices, true);
  }

  function decode(field: ArrowField): Column {
    const { type, storage, children, dictionary } = field;
    const [length, nulls] = span.nodes[used.nodes++];
    if (storage.kind === 'null' && !dictionary) return nullColumn(type, length);
    if (storage.kind === 'runs' && !dictionary) {
      return withType(runsOf(child(children[0]), child(children[1]), length), type);
    }
    const validityBits = next();
    const validity = nulls === 0 ? null : unpackBits(validityBits, length);
    if (dictionary) return decodeIndices(field, length, validity);
    switch (storage.kind) {
      case 'bits':
        return fixedColumn(type, unpackBits(next(), length), validity);
      case 'half':
        return fixedColumn(type, floatsOfHalves(arrayOf(Uint16Array, next(), length)), validity);
      case 'date64': {
        const times = arrayOf<BigInt64Array>(BigInt64Array, next(), length);
        return fixedColumn(
          type,
          Int32Array.from(times, (ms) => Math.floor(Number(ms) / MILLISECONDS_PER_DAY)),
          validity,
        );
      }
      case 'time': {
        const counts = arrayOf<Int32Array>(storage.size === 4 ? Int32Array : BigInt64Array, next(), length);
        return fixedColumn(type, toNanoseconds(counts, storage.unitNs, validity), validity);
      }
      case 'decimal':
        return decimalColumn(
          type,
          storage.scale,
          length,
          unscaledReader(next(), storage.size, length),
          validity,
        );
      case 'bytes': {
        const [offsets, bytes] = [next(), next()];
        return bytesColumn(type, offsetsOf(offsets, storage.size, length, bytes.length), bytes, validity);
      }
      case 'fixed-bytes': {
        const bytes = next();
        return bytesColumn(type, evenOffsets(storage.size, length, bytes.length), bytes, validity);
      }
      case 'views': {
        const views = next();
        const data = Array.from({ length: span.viewBuffers[used.viewBuffers++] }, next);
        return bytesColumn(type, ...joinViews(views, data, length, validity), validity);
      }
      case 'list': {
        const offsets = next();
        const items = child(children[0]);
        return listColumn(type, offsetsOf(offsets, storage.size, length, items.length), items, validity);
      }
      case 'fixed-list': {
        const items = child(children[0]);
        return listColumn(type, evenOffsets(storage.size, length, items.length), items, validity);
      }
      case 'struct': {
        const members = children.map(child);
        if (members.some((member) => member.length < length))
          throw new Error('a member of a struct is cut off');
        return structColumn(
          type,
          length,
          members.map((member) => sliceFlat(member, 0, length)),
          validity,
        );
      }
      default:
        return fixedColumn(type, arrayOf(arrayTypeOf(type), next(), length), validity);
    }
  }

  return decode(top);
}
