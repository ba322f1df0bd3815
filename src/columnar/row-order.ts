/** The order of two values of one type, for any type: null is least, NaN is greatest, and −0 equals 0. */
import {
  type BytesColumn,
  type FixedColumn,
  type FlatColumn,
  type ListColumn,
  type StructColumn,
  wordsOf,
} from './column.js';

/** Negative, zero or positive as row `i` of one column is below, equal to or above row `j` of the other. */
export type RowOrder = (i: number, j: number) => number;

function fixedOrder({ values: a }: FixedColumn, { values: b }: FixedColumn): RowOrder {
  if (a instanceof BigInt64Array || a instanceof BigUint64Array) {
    const [x, y] = [wordsOf(a), wordsOf(b)];
    const flip = a instanceof BigInt64Array ? 0 : 1 << 31;
    return (i, j) => (x[2 * i + 1] ^ flip) - (y[2 * j + 1] ^ flip) || (x[2 * i] >>> 0) - (y[2 * j] >>> 0);
  }
  return (i, j) => {
    const x = a[i];
    const y = b[j];
    return x < y ? -1 : x > y ? 1 : Number(x !== x) - Number(y !== y);
  };
}

function bytesOrder({ offsets: a, bytes: x }: BytesColumn, { offsets: b, bytes: y }: BytesColumn): RowOrder {
  return (i, j) => {
    const shift = b[j] - a[i];
    const end = Math.min(a[i + 1], b[j + 1] - shift);
    for (let k = a[i]; k < end; k++) if (x[k] !== y[k + shift]) return x[k] - y[k + shift];
    return a[i + 1] - (b[j + 1] - shift);
  };
}

function listOrder({ offsets: a, items: x }: ListColumn, { offsets: b, items: y }: ListColumn): RowOrder {
  const itemOrder = rowOrder(x, y);
  return (i, j) => {
    const shift = b[j] - a[i];
    const end = Math.min(a[i + 1], b[j + 1] - shift);
    for (let k = a[i]; k < end; k++) {
      const order = itemOrder(k, k + shift);
      if (order !== 0) return order;
    }
    return a[i + 1] - (b[j + 1] - shift);
  };
}

function structOrder(a: StructColumn, b: StructColumn): RowOrder {
  const fields = a.children.map((child, k) => rowOrder(child, b.children[k]));
  return (i, j) => {
    for (const field of fields) {
      const order = field(i, j);
      if (order !== 0) return order;
    }
    return 0;
  };
}

function presentOrder(a: FlatColumn, b: FlatColumn): RowOrder {
  switch (a.layout) {
    case 'fixed':
      return fixedOrder(a, b as FixedColumn);
    case 'bytes':
      return bytesOrder(a, b as BytesColumn);
    case 'list':
      return listOrder(a, b as ListColumn);
    case 'struct':
      return structOrder(a, b as StructColumn);
  }
}

/** Strings compare by their bytes, lists item by item, and structs field by field. */
export function rowOrder(a: FlatColumn, b: FlatColumn): RowOrder {
  const order = presentOrder(a, b);
  const [x, y] = [a.validity, b.validity];
  if (!x && !y) return order;
  return (i, j) => {
    const left = x ? x[i] : 1;
    const right = y ? y[j] : 1;
    return left & right ? order(i, j) : left - right;
  };
}
