/** Binary PLY records with lists, whose sizes vary, so that they can be found only by walking through them. */
import { type Batch, BATCH_ROWS, type DataType, listOf, type NumericKind } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { Slice } from '../contract.js';
import { sizeOf, SLICE_BYTES } from '../records/decode.js';
import { ColumnSink } from '../text/column-sink.js';
import { type ByteRange, RAW_BYTES, type Window, windows } from '../text/windows.js';
import type { PlyProperty } from './header.js';

export interface ListRecords {
  readonly properties: readonly PlyProperty[];
  readonly littleEndian: boolean;
}

export const propertyType = ({ kind, countKind }: PlyProperty): DataType =>
  countKind ? listOf({ kind }) : { kind };

function numberAt(view: DataView, at: number, kind: NumericKind, littleEndian: boolean): number {
  switch (kind) {
    case 'int8':
      return view.getInt8(at);
    case 'uint8':
      return view.getUint8(at);
    case 'int16':
      return view.getInt16(at, littleEndian);
    case 'uint16':
      return view.getUint16(at, littleEndian);
    case 'int32':
      return view.getInt32(at, littleEndian);
    case 'uint32':
      return view.getUint32(at, littleEndian);
    case 'float32':
      return view.getFloat32(at, littleEndian);
    default:
      if (kind !== 'float64') throw new Error(`an element with lists cannot have a property of type ${kind}`);
      return view.getFloat64(at, littleEndian);
  }
}

/** Makes a function that takes the window's next record into `sinks`, and returns false if it is not whole. */
function walker(
  path: string,
  records: ListRecords,
  window: Window,
  sinks: (ColumnSink | undefined)[],
): (row: number) => boolean {
  const { properties, littleEndian } = records;
  const { bytes, length } = window;
  const view = new DataView(bytes.buffer, bytes.byteOffset, length);
  const sizes = properties.map(({ kind }) => sizeOf(kind));
  const countSizes = properties.map(({ countKind }) => (countKind ? sizeOf(countKind) : 0));
  return (row) => {
    let at = window.consumed;
    for (let i = 0; i < properties.length; i++) {
      const { kind, countKind, name } = properties[i];
      if (at + countSizes[i] > length) return false;
      const count = countKind ? numberAt(view, at, countKind, littleEndian) : 1;
      if (count < 0) {
        const message = `${path}: the list ${name} at byte ${window.base + at} has a length of ${count}.`;
        throw new FormatError('FILE_DAMAGED', message, { path });
      }
      at += countSizes[i];
      if (at + count * sizes[i] > length) return false;
      const sink = sinks[i];
      if (sink && countKind) {
        const first = sink.firstItem(row);
        for (let item = 0; item < count; item++) {
          sink.children[0].setNumber(numberAt(view, at + item * sizes[i], kind, littleEndian), first + item);
        }
        sink.endList(row, first + count);
      } else if (sink) {
        sink.setNumber(numberAt(view, at, kind, littleEndian), row);
      }
      at += count * sizes[i];
    }
    window.consumed = at;
    return true;
  };
}

/** Slices of the `count` records from `start`, or of as many as the file holds. */
export async function sliceListRecords(
  file: InputFile,
  records: ListRecords,
  start: number,
  count: number,
): Promise<Slice<ByteRange>[]> {
  const slices: Slice<ByteRange>[] = [];
  let [from, end, rows, left] = [start, start, 0, count];
  const close = (): void => {
    if (rows > 0) slices.push({ part: { start: from, end }, bytes: end - from, rows });
    [from, rows] = [end, 0];
  };
  for await (const window of windows(file, RAW_BYTES, { start, end: file.size })) {
    const step = walker(file.path, records, window, []);
    for (; left > 0 && step(0); left--) rows++;
    end = window.base + window.consumed;
    if (left === 0) break;
    if (end - from >= SLICE_BYTES) close();
  }
  close();
  return slices;
}

export async function* readListRecords(
  file: InputFile,
  records: ListRecords,
  range: ByteRange,
  wanted: readonly number[],
): AsyncIterable<Batch> {
  const sinks = records.properties.map((property, i) =>
    wanted.includes(i) ? new ColumnSink(propertyType(property)) : undefined,
  );
  for await (const window of windows(file, RAW_BYTES, range)) {
    const step = walker(file.path, records, window, sinks);
    for (let length = BATCH_ROWS; length === BATCH_ROWS;) {
      for (length = 0; length < BATCH_ROWS && step(length);) length++;
      yield { length, columns: wanted.map((i) => sinks[i]!.take(length)) };
    }
  }
}
