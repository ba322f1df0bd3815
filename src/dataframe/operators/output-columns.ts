import type { Batch } from '../../columnar/index.js';
import type { ColumnRef } from '../expression/index.js';

/** A function that takes the columns `output` from a batch of the columns `input`. */
export function columnChooser(
  input: readonly ColumnRef[],
  output: readonly ColumnRef[],
): (batch: Batch) => Batch {
  const positions = output.map(({ id }) => input.findIndex((column) => column.id === id));
  return ({ length, columns }) => ({ length, columns: positions.map((position) => columns[position]) });
}
