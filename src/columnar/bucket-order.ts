import type { Buckets } from './buckets.js';
import { fixedColumn, type FlatColumn } from './column.js';
import { rowOrder } from './row-order.js';
import { ASCENDING } from './sort-keys.js';
import { sortIndices } from './sort.js';
import { INT32 } from './types.js';

function isInOrder({ offsets, rows }: Buckets, key: FlatColumn): boolean {
  const compare = rowOrder(key, key);
  for (let bucket = 1; bucket < offsets.length; bucket++) {
    for (let i = offsets[bucket - 1] + 1; i < offsets[bucket]; i++)
      if (compare(rows[i - 1], rows[i]) > 0) return false;
  }
  return true;
}

/** The same buckets, with the rows of each in the order of `key`. Quick if they are already, as times mostly are. */
export function sortWithinBuckets(buckets: Buckets, key: FlatColumn): Buckets {
  if (isInOrder(buckets, key)) return buckets;
  const { offsets, rows } = buckets;
  const ids = new Int32Array(key.length).fill(offsets.length);
  for (let bucket = 1; bucket < offsets.length; bucket++)
    for (let i = offsets[bucket - 1]; i < offsets[bucket]; i++) ids[rows[i]] = bucket;
  const order = sortIndices([fixedColumn(INT32, ids), key], [ASCENDING, ASCENDING], key.length);
  return { offsets, rows: order.subarray(0, rows.length) };
}
