/** Reads binary records of a fixed stride: those of PLY, PCD, NumPy arrays and bare sweeps. */
import { floatsOfHalves } from '../../columnar/foreign.js';
import {
  arrayTypeOf,
  type Batch,
  BATCH_ROWS,
  bytesOf,
  type DataType,
  dataViewOf,
  fixedColumn,
  type FlatColumn,
  FLOAT32,
  listColumn,
  listOf,
  type NumericKind,
  wordsOf,
  Workspace,
} from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import type { Slice, SliceRequest } from '../contract.js';

export type StoredKind = NumericKind | 'float16' | 'boolean';

export interface RecordField {
  readonly kind: StoredKind;
  /** In bytes, from the start of a record. */
  readonly offset: number;
  /** For a list: its length. */
  readonly items?: number;
}

export interface RecordLayout {
  readonly start: number;
  readonly stride: number;
  readonly littleEndian: boolean;
  /** By position in the schema. */
  readonly fields: readonly RecordField[];
  /** If each field's values lie together, one field after the other: the number of records. */
  readonly planeRows?: number;
}

export interface RowRange {
  readonly first: number;
  readonly rows: number;
}

export const SLICE_BYTES = 16 << 20;
const BATCH_BYTES = 4 << 20;

export const sizeOf = (kind: StoredKind): number =>
  kind === 'float16' ? 2 : arrayTypeOf({ kind }).BYTES_PER_ELEMENT;
export const fieldBytes = ({ kind, items = 1 }: Omit<RecordField, 'offset'>): number => items * sizeOf(kind);

export function fieldType({ kind, items }: Omit<RecordField, 'offset'>): DataType {
  const type = kind === 'float16' ? FLOAT32 : { kind };
  return items === undefined ? type : listOf(type);
}

export const batchRows = (stride: number): number => Math.min(BATCH_ROWS, Math.ceil(BATCH_BYTES / stride));

export function recordSlices(rows: number, stride: number): Slice<RowRange>[] {
  const count = Math.ceil((rows * stride) / SLICE_BYTES);
  const each = Math.ceil(rows / count);
  const slices = [];
  for (let first = 0; first < rows; first += each) {
    const part = { first, rows: Math.min(each, rows - first) };
    slices.push({ part, rows: part.rows, bytes: part.rows * stride });
  }
  return slices;
}

/** The field of `length` records that lie `stride` apart in `bytes`. Floats move as bits, so NaNs keep theirs. */
export function decodeField(
  bytes: Uint8Array,
  field: RecordField,
  { stride, littleEndian }: Pick<RecordLayout, 'stride' | 'littleEndian'>,
  length: number,
  workspace: Workspace,
): FlatColumn {
  const { kind, items = 1 } = field;
  const size = sizeOf(kind);
  const type = fieldType({ kind });
  const values = workspace.take(kind === 'float16' ? Uint16Array : arrayTypeOf(type), length * items);
  const end = values.length;
  const view = dataViewOf(bytes);
  for (let item = 0; item < items; item++) {
    let at = field.offset + item * size;
    if (size === 8) {
      const words = wordsOf(values);
      const low = littleEndian ? 0 : 4;
      for (let i = item; i < end; i += items, at += stride) {
        words[2 * i] = view.getInt32(at + low, littleEndian);
        words[2 * i + 1] = view.getInt32(at + 4 - low, littleEndian);
      }
    } else if (size === 4) {
      const words = wordsOf(values);
      for (let i = item; i < end; i += items, at += stride) words[i] = view.getInt32(at, littleEndian);
    } else if (size === 2) {
      const shorts = new Uint16Array(values.buffer, values.byteOffset, end);
      for (let i = item; i < end; i += items, at += stride) shorts[i] = view.getUint16(at, littleEndian);
    } else {
      const singles = bytesOf(values);
      for (let i = item; i < end; i += items, at += stride) singles[i] = bytes[at];
      if (kind === 'boolean') for (let i = item; i < end; i += items) singles[i] = Math.min(singles[i], 1);
    }
  }
  const column = fixedColumn(type, kind === 'float16' ? floatsOfHalves(values as Uint16Array) : values);
  if (field.items === undefined) return column;
  const offsets = workspace.take(Int32Array, length + 1);
  for (let row = 0; row <= length; row++) offsets[row] = row * items;
  return listColumn(fieldType(field), offsets, column);
}

export async function* readRecords(
  file: InputFile,
  { layout, part, columns }: Omit<SliceRequest<RecordLayout, RowRange>, 'warn'>,
): AsyncIterable<Batch> {
  const { start, stride, littleEndian, planeRows } = layout;
  const fields = columns.map((position) => layout.fields[position]);
  const workspace = new Workspace();
  const each = batchRows(stride);
  for (let row = part.first; row < part.first + part.rows; row += each) {
    const length = Math.min(each, part.first + part.rows - row);
    const decoded: FlatColumn[] = [];
    workspace.reset();
    if (planeRows !== undefined) {
      for (const field of fields) {
        const size = fieldBytes(field);
        const bytes = workspace.take(Uint8Array, length * size);
        await file.readInto(bytes, start + field.offset * planeRows + row * size);
        decoded.push(
          decodeField(bytes, { ...field, offset: 0 }, { stride: size, littleEndian }, length, workspace),
        );
      }
    } else if (fields.length > 0) {
      const bytes = workspace.take(Uint8Array, length * stride);
      await file.readInto(bytes, start + row * stride);
      for (const field of fields) decoded.push(decodeField(bytes, field, layout, length, workspace));
    }
    yield { length, columns: decoded };
  }
}
