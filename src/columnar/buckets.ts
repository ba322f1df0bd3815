import { kernelsFor, staged } from './kernels.js';
import { type Allocator, FRESH } from './workspace.js';

/** The rows of bucket b are `rows[offsets[b] .. offsets[b + 1]]`, ascending. */
export interface Buckets {
  readonly offsets: Int32Array;
  readonly rows: Int32Array;
}

/** A counting sort of rows by their ids, which are below `count`. Rows with a negative id are left out. */
export function bucketRows(ids: Int32Array, count: number, allocator: Allocator = FRESH): Buckets {
  // Counted two places up, so that filling the buckets moves each offset to where it belongs.
  const offsets = allocator.take(Int32Array, count + 2).fill(0);
  const rows = allocator.take(Int32Array, ids.length);
  const kernels = kernelsFor(offsets, rows);
  if (kernels) kernels.bucketRows(staged(ids), ids.length, count, offsets.byteOffset, rows.byteOffset);
  else {
    for (let row = 0; row < ids.length; row++) if (ids[row] >= 0) offsets[ids[row] + 2]++;
    for (let id = 2; id < offsets.length; id++) offsets[id] += offsets[id - 1];
    for (let row = 0; row < ids.length; row++) if (ids[row] >= 0) rows[offsets[ids[row] + 1]++] = row;
  }
  return { offsets: offsets.subarray(0, count + 1), rows: rows.subarray(0, offsets[count]) };
}
