/** Some rows of an uncompressed batch, so that a table written as one batch is neither one task nor all in memory. */
import type { ArrowField, ColumnSpan } from '../../columnar/arrow-ipc/index.js';
import { arrayTypeOf } from '../../columnar/index.js';

/** `start` is a multiple of 8, where a byte of a bitmap begins. */
export interface RowWindow {
  readonly start: number;
  readonly rows: number;
}

/** The bits that each row takes in the field's buffer of values, if that is fixed. */
export function bitsPerRow({ storage, dictionary, type }: ArrowField): number | undefined {
  if (dictionary) return 8 * arrayTypeOf(dictionary.indexType).BYTES_PER_ELEMENT;
  if (storage.kind === 'plain') return 8 * arrayTypeOf(type).BYTES_PER_ELEMENT;
  if (storage.kind === 'time' || storage.kind === 'decimal') return 8 * storage.size;
  return storage.kind === 'bits' ? 1 : storage.kind === 'half' ? 16 : undefined;
}

/** For a field that `bitsPerRow` knows. A buffer that is too short stays so, and is refused when it is decoded. */
export function narrowSpan(field: ArrowField, span: ColumnSpan, { start, rows }: RowWindow): ColumnSpan {
  const buffers = span.buffers.map(([offset, size], i) => {
    const bits = i === 0 ? 1 : bitsPerRow(field)!;
    const skipped = Math.min(size, (start * bits) / 8);
    return [offset + skipped, Math.min(size - skipped, Math.ceil((rows * bits) / 8))];
  });
  return { ...span, nodes: [[rows, span.nodes[0][1]]], buffers };
}
