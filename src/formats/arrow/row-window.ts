/** Some rows of an uncompressed batch, so that a table written as one batch is neither one task nor all in memory. */
import type { ArrowField, ColumnSpan } from '../../columnar/arrow-ipc/index.js';
import { arrayTypeOf } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';

/** `start` is a multiple of 8, where a byte of a bitmap begins. */
export interface RowWindow {
  readonly start: number;
  readonly rows: number;
}

/** The bits that each row takes in the field's buffer of values, if that is fixed. */
function bitsPerRow({ storage, dictionary, type }: ArrowField): number | undefined {
  if (dictionary) return 8 * arrayTypeOf(dictionary.indexType).BYTES_PER_ELEMENT;
  if (storage.kind === 'plain') return 8 * arrayTypeOf(type).BYTES_PER_ELEMENT;
  if (storage.kind === 'time' || storage.kind === 'decimal') return 8 * storage.size;
  return storage.kind === 'bits' ? 1 : storage.kind === 'half' ? 16 : undefined;
}

export const hasWindows = (field: ArrowField): boolean =>
  field.storage.kind === 'bytes' || bitsPerRow(field) !== undefined;

/** Counts `size`-byte offsets from the first of them, and gives the bytes that they spanned. */
function rebase(offsets: Uint8Array, size: number, rows: number): { start: number; end: number } {
  if (offsets.length < (rows + 1) * size) throw new Error('the offsets are cut off');
  const view = new DataView(offsets.buffer, offsets.byteOffset);
  const at = (row: number): number =>
    size === 4
      ? view.getInt32(4 * row, true)
      : view.getUint32(8 * row, true) + 2 ** 32 * view.getInt32(8 * row + 4, true);
  const [start, end] = [at(0), at(rows)];
  for (let row = 0; row <= rows; row++) {
    const offset = at(row) - start;
    if (start < 0 || offset < 0 || offset >= 2 ** 31)
      throw new Error('offsets are out of order or out of range');
    view.setInt32(size * row, offset, true);
    if (size === 8) view.setInt32(8 * row + 4, 0, true);
  }
  return { start, end };
}

/**
 * The buffers of a field that `hasWindows`, from a batch whose body is at `body`. One that is too short
 * stays so, and is refused when it is decoded.
 */
export async function readWindow(
  file: InputFile,
  body: number,
  field: ArrowField,
  { buffers }: ColumnSpan,
  { start, rows }: RowWindow,
): Promise<Uint8Array[]> {
  function read(buffer: number, from: number, length: number): Promise<Uint8Array> {
    const [offset, size] = buffers[buffer];
    const skipped = Math.min(size, from);
    return file.read(body + offset + skipped, Math.min(size - skipped, length));
  }
  const validity = await read(0, start / 8, Math.ceil(rows / 8));
  const { storage, dictionary } = field;
  if (dictionary || storage.kind !== 'bytes') {
    const bits = bitsPerRow(field)!;
    return [validity, await read(1, (start * bits) / 8, Math.ceil((rows * bits) / 8))];
  }
  const offsets = new Uint8Array(await read(1, start * storage.size, (rows + 1) * storage.size));
  const data = rebase(offsets, storage.size, rows);
  return [validity, offsets, await read(2, data.start, data.end - data.start)];
}
