/** Writes rows for the formats that hold only numbers and no nulls: PLY, PCD, XYZ and PTS. */
import {
  type Batch,
  dataViewOf,
  type FixedColumn,
  fixedColumn,
  type FlatBatch,
  flatten,
  type FlatColumn,
  FLOAT64,
  isNumeric,
  listColumn,
  type ListColumn,
  listOf,
  type NumericKind,
  type Schema,
  sliceFlat,
  splitBatch,
  typeName,
  UINT8,
  wordsOf,
  Workspace,
} from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { Warn } from '../contract.js';
import { LF, SPACE } from '../text/ascii.js';
import type { RowWriter } from '../text/encode-lines.js';

export interface Capacity {
  readonly format: string;
  readonly lists: boolean;
  /** Without them, 64-bit integers are stored as float64. */
  readonly longIntegers: boolean;
}

export interface StoredColumn {
  /** In the frame's schema. */
  readonly position: number;
  readonly name: string;
  readonly kind: NumericKind;
  readonly isList: boolean;
}

export interface StoredColumns {
  readonly format: string;
  readonly columns: readonly StoredColumn[];
}

/** The columns that the format can hold, with a warning that names the others. */
export function storedColumns(
  schema: Schema,
  { format, lists, longIntegers }: Capacity,
  warn: Warn,
): StoredColumns {
  const lost: string[] = [];
  const columns = schema.flatMap(({ name: own, type }, position): StoredColumn[] => {
    const isList = lists && type.kind === 'list';
    const item = isList ? type.element : type;
    if (!isNumeric(item) && item.kind !== 'boolean') {
      lost.push(`${own} (${typeName(type)})`);
      return [];
    }
    // A header's names are words, and PCD's `_` is padding.
    const name = own.replace(/[\s\p{Cc},;|"]/gu, '_').replace(/^(?=[#/=+\-@'\d.]|_?$)/, '_c');
    if (name !== own)
      warn(`${format} cannot hold the name ${JSON.stringify(own)}, so the column is written as ${name}.`);
    const kind =
      item.kind === 'boolean' ? 'uint8' : !longIntegers && /int64/.test(item.kind) ? 'float64' : item.kind;
    return [{ position, name, kind: kind as NumericKind, isList }];
  });
  if (columns.length === 0) {
    throw new FormatError(
      'NO_COLUMNS',
      `${format} holds only numbers, and there is no such column to write.`,
    );
  }
  if (lost.length > 0)
    warn(`${format} cannot hold these columns, so they are not written: ${lost.join(', ')}.`);
  return { format, columns };
}

export function refuseValue(format: string, column: string, what: string, advice: string): FormatError {
  return new FormatError(
    'VALUE_RANGE',
    `Column ${column} has ${what}, which ${format} cannot hold. ${advice}`,
    { column },
  );
}

function storedValues(
  column: FlatColumn,
  stored: StoredColumn,
  format: string,
  workspace: Workspace,
): FlatColumn {
  if (column.validity?.includes(0)) {
    throw refuseValue(
      format,
      stored.name,
      'a null',
      'Fill the nulls with coalesce, filter them out, or drop the column.',
    );
  }
  if (column.layout === 'list') {
    const [first, end] = [column.offsets[0], column.offsets[column.length]];
    const items = storedValues(sliceFlat(column.items, first, end), stored, format, workspace);
    return listColumn(
      listOf(items.type),
      column.offsets.map((offset) => offset - first),
      items,
    );
  }
  const { type, values, length } = column as FixedColumn;
  if (type.kind === 'boolean') return fixedColumn(UINT8, values);
  if (type.kind === stored.kind) return column;
  const words = wordsOf(values);
  const floats = workspace.take(Float64Array, length);
  for (let i = 0; i < length; i++) {
    floats[i] =
      (type.kind === 'uint64' ? words[2 * i + 1] >>> 0 : words[2 * i + 1]) * 2 ** 32 + (words[2 * i] >>> 0);
    if (Math.abs(floats[i]) >= 2 ** 53 && BigInt(floats[i]) !== values[i]) {
      throw refuseValue(
        format,
        stored.name,
        `the value ${values[i]}`,
        'It has no 64-bit integers. Cast the column to float64 to round it, or drop it.',
      );
    }
  }
  return fixedColumn(FLOAT64, floats);
}

/** Batches of the stored columns alone: flat, in their stored types, and checked. */
export async function* storedBatches(
  batches: AsyncIterable<Batch>,
  { format, columns }: StoredColumns,
): AsyncIterable<FlatBatch> {
  const workspace = new Workspace();
  for await (const whole of batches) {
    for (const batch of splitBatch(whole)) {
      workspace.reset();
      const flat = columns.map((stored) =>
        storedValues(flatten(batch.columns[stored.position], workspace), stored, format, workspace),
      );
      yield { length: batch.length, columns: flat };
    }
  }
}

export const itemsOf = (column: FlatColumn): FixedColumn =>
  (column.layout === 'list' ? column.items : column) as FixedColumn;

/** Rows of numbers with spaces between. `counted` puts each list's length before its items. */
export const numberRows =
  (counted: boolean): RowWriter =>
  (columns, out) => {
    const writers = columns.map((column) => out.numberWriter(itemsOf(column)));
    const lists = columns.map((column) => (column as Partial<ListColumn>).offsets);
    return (row) => {
      for (let i = 0; i < writers.length; i++) {
        if (i > 0) out.byte(SPACE);
        const offsets = lists[i];
        if (!offsets) {
          writers[i](row);
          continue;
        }
        if (counted) out.integer(offsets[row + 1] - offsets[row]);
        for (let item = offsets[row]; item < offsets[row + 1]; item++) {
          if (counted || item > offsets[row]) out.byte(SPACE);
          writers[i](item);
        }
      }
      out.byte(LF);
    };
  };

/** Makes a function that stores a value of the column, bit for bit. */
function valueStorer(
  { values }: FixedColumn,
  view: DataView,
  littleEndian: boolean,
): (at: number, i: number) => void {
  const size = values.BYTES_PER_ELEMENT;
  if (size === 1) return (at, i) => view.setUint8(at, values[i] as number);
  if (size === 2) return (at, i) => view.setUint16(at, values[i] as number, littleEndian);
  const words = wordsOf(values);
  if (size === 4) return (at, i) => view.setInt32(at, words[i], littleEndian);
  const low = littleEndian ? 0 : 4;
  return (at, i) => {
    view.setInt32(at + low, words[2 * i], littleEndian);
    view.setInt32(at + 4 - low, words[2 * i + 1], littleEndian);
  };
}

/** Binary records. `counted` puts each list's length, as a uint32, before its items. */
export function encodeRecords(
  { columns, length }: FlatBatch,
  { littleEndian, counted }: { littleEndian: boolean; counted: boolean },
  workspace: Workspace,
): Uint8Array {
  const sizeOf = (column: FlatColumn): number => itemsOf(column).values.BYTES_PER_ELEMENT;
  const lists = columns.filter((column) => column.layout === 'list');
  const fixed = columns.reduce(
    (sum, column) => sum + (column.layout !== 'list' ? sizeOf(column) : counted ? 4 : 0),
    0,
  );
  // Where each row's next value goes.
  const places = workspace.take(Float64Array, length + 1);
  for (let row = 0; row <= length; row++) places[row] = row * fixed;
  for (const list of lists) {
    for (let row = 0, size = sizeOf(list); row <= length; row++) places[row] += list.offsets[row] * size;
  }
  const bytes = workspace.take(Uint8Array, places[length]);
  const view = dataViewOf(bytes);
  for (const column of columns) {
    const store = valueStorer(itemsOf(column), view, littleEndian);
    const size = sizeOf(column);
    if (column.layout !== 'list') {
      for (let row = 0; row < length; places[row++] += size) store(places[row], row);
      continue;
    }
    const { offsets } = column;
    for (let row = 0; row < length; row++) {
      if (counted) view.setUint32((places[row] += 4) - 4, offsets[row + 1] - offsets[row], littleEndian);
      for (let item = offsets[row]; item < offsets[row + 1]; item++, places[row] += size)
        store(places[row], item);
    }
  }
  return bytes;
}
