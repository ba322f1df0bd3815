/** Rows under a list of sort keys: comparing two, and a number a row that settles most comparisons. */
import { type BytesColumn, type FlatColumn, wordsOf } from './column.js';
import { type RowOrder, rowOrder } from './row-order.js';
import type { Allocator } from './workspace.js';

export interface Direction {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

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

function fillRanks(column: FlatColumn, ranks: Float64Array): void {
  if (column.layout === 'bytes') {
    for (let i = 0; i < ranks.length; i++)
      ranks[i] = wordOfBytes(column, i, 0) * 2 ** 32 + wordOfBytes(column, i, 4);
  } else if (column.layout !== 'fixed') {
    ranks.fill(0);
  } else if (column.values instanceof BigInt64Array || column.values instanceof BigUint64Array) {
    const words = wordsOf(column.values);
    const signed = column.values instanceof BigInt64Array;
    for (let i = 0; i < ranks.length; i++) {
      ranks[i] = (signed ? words[2 * i + 1] : words[2 * i + 1] >>> 0) * 2 ** 32 + (words[2 * i] >>> 0);
    }
  } else {
    ranks.set(column.values);
  }
}

/** A number for each row: a row with a lower one sorts earlier. Equal ones say nothing. */
export function roughRanks(column: FlatColumn, direction: Direction, allocator: Allocator): Float64Array {
  const ranks = allocator.take(Float64Array, column.length);
  fillRanks(column, ranks);
  const sign = direction.descending ? -1 : 1;
  for (let i = 0; i < ranks.length; i++) {
    const rank = ranks[i];
    ranks[i] = sign * (rank === rank ? rank : Infinity);
  }
  const { validity } = column;
  if (validity) {
    const nullRank = direction.nullsFirst ? -Infinity : Infinity;
    for (let i = 0; i < ranks.length; i++) if (validity[i] === 0) ranks[i] = nullRank;
  }
  return ranks;
}
