/** Comparing rows under a list of sort keys. */
import type { BytesColumn, FlatColumn } from './column.js';
import { type RowOrder, rowOrder } from './row-order.js';

export interface Direction {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export const ASCENDING: Direction = { descending: false, nullsFirst: true };

/** Compares a row of the key columns `a` with a row of the key columns `b`. */
export function keyOrder(
  a: readonly FlatColumn[],
  b: readonly FlatColumn[],
  directions: readonly Direction[],
): RowOrder {
  const orders = directions.map(({ descending, nullsFirst }, k): RowOrder => {
    const order = rowOrder({ ...a[k], validity: null }, { ...b[k], validity: null });
    const sign = descending ? -1 : 1;
    const [x, y] = [a[k].validity, b[k].validity];
    return (i, j) => {
      const left = x ? x[i] : 1;
      const right = y ? y[j] : 1;
      if (left & right) return sign * order(i, j);
      return nullsFirst ? left - right : right - left;
    };
  });
  if (orders.length === 1) return orders[0];
  return (i, j) => {
    for (let k = 0; k < orders.length; k++) {
      const order = orders[k](i, j);
      if (order !== 0) return order;
    }
    return 0;
  };
}

/** Four bytes of a string from `start`, big-endian, padded with zeros. */
export function wordOfBytes({ offsets, bytes }: BytesColumn, row: number, start: number): number {
  const end = offsets[row + 1];
  let word = 0;
  for (let at = offsets[row] + start, n = 0; n < 4; n++, at++)
    word = (word << 8) | (at < end ? bytes[at] : 0);
  return word >>> 0;
}
