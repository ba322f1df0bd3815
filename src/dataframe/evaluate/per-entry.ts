/** Computes an expression once for each run or dictionary entry, where its columns allow that. */
import {
  type Allocator,
  type Column,
  constantColumn,
  type DictionaryColumn,
  dictionaryColumn,
  type FlatColumn,
  flatten,
  gather,
  isFlat,
  NULL,
  nullColumn,
  runColumn,
  type RunColumn,
  sliceFlat,
} from '../../columnar/index.js';
import { flaggedRows, isConstant } from '../functions/column-access.js';
import type { Node, Shortcut } from './node.js';

type Encoded = RunColumn | DictionaryColumn;

const UNREAD = nullColumn(NULL, 1);

const keysOf = (column: Encoded): Int32Array => (column.layout === 'runs' ? column.ends : column.indices);

/** The entries that some row uses, and each row's place among them. */
function usedEntries(indices: Int32Array, count: number, allocator: Allocator): [Int32Array, Int32Array] {
  const flags = allocator.take(Uint8Array, count).fill(0);
  for (let i = 0; i < indices.length; i++) flags[indices[i]] = 1;
  const used = flaggedRows(flags, allocator);
  if (used.length === count) return [used, indices];
  const placeOf = allocator.take(Int32Array, count);
  for (let i = 0; i < used.length; i++) placeOf[used[i]] = i;
  const places = allocator.take(Int32Array, indices.length);
  for (let i = 0; i < indices.length; i++) places[i] = placeOf[indices[i]];
  return [used, places];
}

/**
 * `node` reads the columns at `positions`. The result is undefined unless those, constants apart, share
 * their runs or indices, and have at most half as many entries as rows.
 */
export function perEntry(node: Node, positions: readonly number[], canFail: boolean): Shortcut<Column> {
  return (batch, allocator) => {
    let shared: Encoded | undefined;
    let count = batch.length;
    for (const position of positions) {
      const column = batch.columns[position];
      if (isFlat(column)) return undefined;
      if (isConstant(column)) continue;
      if (shared && keysOf(shared) !== keysOf(column)) return undefined;
      shared = column;
      count = Math.min(count, column.layout === 'runs' ? column.ends.length : column.values.length);
    }
    if (!shared) count = 1;
    if (2 * count > batch.length) return undefined;

    const compute = (length: number, entries: (values: FlatColumn) => FlatColumn): FlatColumn => {
      // The columns that the node does not read still have to be as long as the batch.
      const columns = new Array<Column>(batch.columns.length).fill(constantColumn(UNREAD, length));
      for (const position of positions) {
        const column = batch.columns[position] as Encoded;
        columns[position] = isConstant(column)
          ? constantColumn(column.values, length)
          : entries(column.values);
      }
      return flatten(node({ length, columns }, allocator), allocator);
    };
    if (shared?.layout === 'dictionary' && canFail) {
      const [used, places] = usedEntries(shared.indices, count, allocator);
      return dictionaryColumn(
        compute(used.length, (values) => gather(values, used, allocator)),
        places,
      );
    }
    const result = compute(count, (values) => sliceFlat(values, 0, count));
    if (!shared) return constantColumn(result, batch.length);
    return shared.layout === 'runs'
      ? runColumn(result, shared.ends)
      : dictionaryColumn(result, shared.indices);
  };
}
