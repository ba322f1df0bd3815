/** Cuts long row groups into windows of rows, so that a table written as one group is not one task. */
import type { Slice } from '../contract.js';
import type { RowGroupPart } from './layout.js';

/** pyarrow's usual row group, which is left whole. */
const WINDOW_ROWS = 1 << 20;
/** Each window reads the headers of all the pages before it. */
const MOST_WINDOWS = 16;

export function inWindows(slice: Slice<RowGroupPart>): Slice<RowGroupPart>[] {
  const { part, bytes } = slice;
  const count = Math.min(MOST_WINDOWS, Math.ceil(part.rows / WINDOW_ROWS));
  // A page's header counts slots, which in lists are not rows.
  if (count === 1 || part.chunks.some(({ slots }) => slots !== part.rows)) return [slice];
  const size = Math.ceil(part.rows / count);
  return Array.from({ length: count }, (_, i) => {
    const window = { start: i * size, rows: Math.min(size, part.rows - i * size) };
    return { ...slice, part: { ...part, window }, rows: window.rows, bytes: bytes / count };
  });
}
