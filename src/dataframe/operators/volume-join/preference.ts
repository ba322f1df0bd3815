/** Which of two volumes a point belongs to, where a join keeps one for each point. */
import { rowOrder, type RowOrder, sameType, type StructColumn, VOLUME } from '../../../columnar/index.js';
import { sizeOfVolume, VolumeSet } from '../../../geometry/volumes.js';
import type { ColumnRef, Expr } from '../../expression/index.js';
import { volumeRowsOf } from '../../volume-columns.js';
import type { VolumeTable } from './volume-table.js';

/** They last as long as a thread's table does. */
const sizeOrders = new WeakMap<object, RowOrder>();

/** Few volumes overlap, so each is measured when it first does. */
function bySize(column: StructColumn, { volumes: { rows } }: VolumeTable): RowOrder {
  let volumes: VolumeSet | undefined;
  const sizes = new Map<number, number>();
  const sizeOf = (row: number): number => {
    let size = sizes.get(row);
    if (size !== undefined) return size;
    volumes ??= new VolumeSet(volumeRowsOf(column, (at) => rows.name(at)));
    sizes.set(row, (size = sizeOfVolume(volumes, row)));
    return size;
  };
  return (a, b) => sizeOf(a) - sizeOf(b);
}

/** Orders the table's rows by `keys`, which are columns of it, and then by position. Volumes go by size. */
export function preferenceOf(
  keys: readonly Expr[],
  columns: readonly ColumnRef[],
  table: VolumeTable,
): RowOrder {
  const orders = keys.map((key) => {
    const column = table.columns[columns.findIndex(({ id }) => key.kind === 'column' && key.id === id)];
    if (!sameType(column.type, VOLUME)) return rowOrder(column, column);
    if (!sizeOrders.has(column)) sizeOrders.set(column, bySize(column as StructColumn, table));
    return sizeOrders.get(column)!;
  });
  return (a, b) => orders.reduce((sign, order) => sign || order(a, b), 0) || a - b;
}
