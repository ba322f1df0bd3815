/** A column as the levels and values of its leaves: the reverse of ../nested.ts. */
import {
  type BytesColumn,
  type FixedColumn,
  type FlatColumn,
  gather,
  type ListColumn,
  rowRange,
} from '../../../columnar/index.js';

export interface Shredded {
  readonly slots: number;
  /** Null if all are the highest. */
  readonly definitions: Uint8Array | null;
  /** Null outside lists. */
  readonly repetitions: Uint8Array | null;
  /** Those that are not null. */
  readonly values: FixedColumn | BytesColumn;
}

interface Slots {
  /** Each slot's row of the column at hand, or -1 if it ended above, in a null or an empty list. */
  readonly rows: Int32Array;
  readonly definitions: Uint8Array;
  readonly repetitions: Uint8Array | null;
}

function endAtNulls({ validity, type }: FlatColumn, above: Slots): Slots {
  const rows = above.rows.slice();
  const definitions = above.definitions.slice();
  if (type.kind === 'null') rows.fill(-1);
  for (let slot = 0; slot < rows.length; slot++) {
    if (rows[slot] < 0) continue;
    if (validity?.[rows[slot]] === 0) rows[slot] = -1;
    else definitions[slot]++;
  }
  return { rows, definitions, repetitions: above.repetitions };
}

function enterLists({ offsets }: ListColumn, above: Slots, level: number): Slots {
  const lengthOf = (row: number): number => (row < 0 ? 0 : offsets[row + 1] - offsets[row]);
  const count = above.rows.reduce((sum, row) => sum + Math.max(1, lengthOf(row)), 0);
  const rows = new Int32Array(count).fill(-1);
  const definitions = new Uint8Array(count);
  const repetitions = new Uint8Array(count).fill(level);
  for (let slot = 0, to = 0; slot < above.rows.length; slot++) {
    const row = above.rows[slot];
    const length = lengthOf(row);
    repetitions[to] = above.repetitions?.[slot] ?? 0;
    if (length === 0) definitions[to++] = above.definitions[slot];
    for (let item = 0; item < length; item++, to++) {
      rows[to] = offsets[row] + item;
      definitions[to] = above.definitions[slot] + 1;
    }
  }
  return { rows, definitions, repetitions };
}

function shredWithin(column: FlatColumn, above: Slots, lists: number): Shredded[] {
  const slots = endAtNulls(column, above);
  if (column.layout === 'struct') return column.children.flatMap((child) => shredWithin(child, slots, lists));
  if (column.layout === 'list')
    return shredWithin(column.items, enterLists(column, slots, lists + 1), lists + 1);
  const { rows, definitions, repetitions } = slots;
  let present = 0;
  for (let slot = 0; slot < rows.length; slot++) if (rows[slot] >= 0) rows[present++] = rows[slot];
  const values = gather(column, rows.subarray(0, present)) as Shredded['values'];
  return [{ slots: rows.length, definitions, repetitions, values }];
}

export function shred(column: FlatColumn): Shredded[] {
  const { length, layout, validity, type } = column;
  if ((layout === 'fixed' || layout === 'bytes') && !validity && type.kind !== 'null') {
    return [{ slots: length, definitions: null, repetitions: null, values: column }];
  }
  return shredWithin(
    column,
    { rows: rowRange(0, length), definitions: new Uint8Array(length), repetitions: null },
    0,
  );
}
