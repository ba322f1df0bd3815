/**
 * A short way to count rows by a small dictionary and a class code, as a confusion matrix does: each row
 * adds one to a cell of a table, and only the cells that were hit are looked up as keys.
 */
import {
  type Allocator,
  type Arena,
  type Batch,
  bytesOf,
  type Column,
  FLOAT64,
  type DictionaryColumn,
  fixedColumn,
  type FixedColumn,
  gather,
  isInteger,
  kernelsFor,
  staged,
} from '../../columnar/index.js';
import { isConstant } from '../functions/column-access.js';

const CODES = 256;
const MOST_ENTRIES = 2048;
/** With fewer, too few rows share a cell. */
const ROWS_PER_ENTRY = 16;

/** The two columns that decide a row's key, if the others are constant or share the dictionary's indices. */
function decidingColumns(keys: readonly Column[]): [DictionaryColumn, FixedColumn] | undefined {
  const varying = keys.filter((key) => !isConstant(key));
  const codes = varying.find((key) => key.layout === 'fixed');
  const dictionary = varying.find((key) => key.layout === 'dictionary');
  if (!codes || !dictionary || codes.validity || !isInteger(codes.type)) return undefined;
  const fits = (key: Column): boolean =>
    key === codes || (key.layout === 'dictionary' && key.indices === dictionary.indices);
  const entries = dictionary.values.length;
  return varying.every(fits) && entries <= MOST_ENTRIES && entries * ROWS_PER_ENTRY <= codes.length
    ? [dictionary, codes]
    : undefined;
}

export class CellCounter {
  /** All 0 between batches. */
  private cells: Int32Array;

  constructor(private readonly arena: Arena) {
    this.cells = arena.zeros(0);
  }

  /** Keys in the order of their first rows, which may repeat, and then their counts. Undefined if the keys do not suit. */
  count(keys: readonly Column[], allocator: Allocator): Batch | undefined {
    const deciding = decidingColumns(keys);
    if (!deciding) return undefined;
    const [{ indices, values }, { values: codes, length }] = deciding;
    if (this.cells.length < CODES * values.length) {
      this.arena.free(this.cells);
      this.cells = this.arena.zeros(2 * CODES * values.length);
    }
    const { cells } = this;
    const seen = allocator.take(Int32Array, Math.min(length, CODES * values.length));
    const width = codes.BYTES_PER_ELEMENT;
    const found = kernelsFor(cells, seen)?.countCells(
      staged(indices),
      staged(codes, 1),
      width,
      length,
      cells.byteOffset,
      seen.byteOffset,
    );
    if (found === undefined || found < 0) return undefined;

    const rows = seen.subarray(0, found);
    const lowBytes = bytesOf(codes);
    const counts = allocator.take(Float64Array, found);
    for (let i = 0; i < found; i++) {
      const cell = CODES * indices[rows[i]] + lowBytes[width * rows[i]];
      counts[i] = cells[cell];
      cells[cell] = 0;
    }
    return {
      length: found,
      columns: [...keys.map((key) => gather(key, rows, allocator)), fixedColumn(FLOAT64, counts)],
    };
  }
}
