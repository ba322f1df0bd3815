/** Reads compressed PCD: two sizes, and one LZF stream of all of the first field, all of the second, and so on. */
import { type Batch, type FlatColumn, Workspace } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { damaged } from '../damaged.js';
import { checkCount, type Inspection } from '../records/counts.js';
import { batchRows, decodeField, fieldBytes, type RecordLayout } from '../records/decode.js';
import { GREATEST_RATIO, LzfStream } from './lzf.js';

export interface CompressedLayout extends RecordLayout {
  readonly planeRows: number;
  readonly end: number;
}

const SIZES_BYTES = 8;

/** `layouts` are the ways in which the header may be meant. Returns the one that fits, and its readable rows. */
export async function inspectCompressed(
  inspection: Inspection,
  layouts: readonly RecordLayout[],
  points: number,
): Promise<{ layout: CompressedLayout; rows: number }> {
  const { file } = inspection;
  const start = layouts[0].start + SIZES_BYTES;
  if (points === 0 || file.size < start) {
    checkCount(inspection, points, 0);
    return { layout: { ...layouts[0], planeRows: 0, end: start }, rows: 0 };
  }
  const sizes = Buffer.from(await file.read(start - SIZES_BYTES, SIZES_BYTES));
  const [packed, unpacked] = [sizes.readUInt32LE(0), sizes.readUInt32LE(4)];
  const fitting = layouts.find(({ stride }) => stride * points === unpacked);
  if (!fitting || unpacked > packed * GREATEST_RATIO) {
    throw damaged(
      file,
      `the header declares ${points} points of ${layouts[0].stride} bytes, but the file has ${packed} compressed bytes that claim to hold ${unpacked}.`,
    );
  }
  const layout = { ...fitting, start, planeRows: points, end: Math.min(file.size, start + packed) };
  if (start + packed <= file.size) return { layout, rows: points };
  // A point is whole only if its last field is there.
  const last = layout.fields.at(-1)!;
  const available = await new LzfStream(file, start, layout.end).skip(unpacked);
  const rows = Math.max(
    0,
    Math.min(points, Math.floor((available - last.offset * points) / fieldBytes(last))),
  );
  checkCount(inspection, points, rows);
  return { layout, rows };
}

/** Each column gets a stream of its own, so that the file is never unpacked whole. */
export async function* readCompressed(
  file: InputFile,
  layout: CompressedLayout,
  rows: number,
  columns: readonly number[],
): AsyncIterable<Batch> {
  const { fields, planeRows } = layout;
  const lead = new LzfStream(file, layout.start, layout.end);
  const short = (): FormatError =>
    damaged(file, `the compressed data ends before the ${planeRows} points that the header declares.`);
  const streams = new Map<number, LzfStream>();
  let position = 0;
  async function advance(to: number): Promise<void> {
    if ((await lead.skip(to - position)) < to - position) throw short();
    position = to;
  }
  for (const column of columns.toSorted((a, b) => a - b)) {
    await advance(fields[column].offset * planeRows);
    streams.set(column, lead.fork());
  }
  // LZF has no checksum, and a stream of the right length is the only sign that nothing has shifted.
  if (rows === planeRows) {
    await advance(layout.stride * planeRows);
    if ((await lead.skip(1)) > 0)
      throw damaged(file, 'the compressed data is longer than the header declares.');
  }
  const workspace = new Workspace();
  const each = batchRows(layout.stride);
  for (let row = 0; row < rows; row += each) {
    const length = Math.min(each, rows - row);
    const decoded: FlatColumn[] = [];
    workspace.reset();
    for (const column of columns) {
      const stride = fieldBytes(fields[column]);
      const bytes = await streams.get(column)!.read(length * stride);
      if (bytes.length < length * stride) throw short();
      decoded.push(
        decodeField(
          bytes,
          { ...fields[column], offset: 0 },
          { stride, littleEndian: true },
          length,
          workspace,
        ),
      );
    }
    yield { length, columns: decoded };
  }
}
