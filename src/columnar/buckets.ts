import { bytesOf, type FixedArray } from './column.js';
import { kernelsFor, staged } from './kernels.js';
import { type Allocator, FRESH } from './workspace.js';

/** The rows of bucket b are `rows[offsets[b] .. offsets[b + 1]]`, ascending. */
export interface Buckets {
  readonly offsets: Int32Array;
  readonly rows: Int32Array;
}

function countingSort(ids: Int32Array, count: number, inverse: boolean, allocator: Allocator): Buckets {
  // Counted two places up, so that filling the buckets moves each offset to where it belongs.
  const offsets = allocator.take(Int32Array, count + 2).fill(0);
  const rows = allocator.take(Int32Array, ids.length);
  const kernels = kernelsFor(offsets, rows);
  if (kernels)
    kernels.bucketRows(staged(ids), ids.length, count, offsets.byteOffset, rows.byteOffset, Number(inverse));
  else {
    for (let row = 0; row < ids.length; row++) if (ids[row] >= 0) offsets[ids[row] + 2]++;
    for (let id = 2; id < offsets.length; id++) offsets[id] += offsets[id - 1];
    for (let row = 0; row < ids.length; row++) {
      if (ids[row] < 0) continue;
      if (inverse) rows[row] = offsets[ids[row] + 1]++;
      else rows[offsets[ids[row] + 1]++] = row;
    }
  }
  return { offsets: offsets.subarray(0, count + 1), rows: rows.subarray(0, offsets[count]) };
}

/** A counting sort of rows by their ids, which are below `count`. Rows with a negative id are left out. */
export function bucketRows(ids: Int32Array, count: number, allocator: Allocator = FRESH): Buckets {
  return countingSort(ids, count, false, allocator);
}

/**
 * Puts the elements of each array in the order of `bucketRows`, in place, and returns the offsets. No id may
 * be negative. Reading in order and writing to a few places is several times as fast as gathering.
 */
export function sortIntoBuckets(
  arrays: readonly FixedArray[],
  ids: Int32Array,
  count: number,
  allocator: Allocator,
): Int32Array {
  const { offsets, rows: places } = countingSort(ids, count, true, allocator);
  const widest = Math.max(0, ...arrays.map((array) => array.byteLength));
  const spare = allocator.take(Uint8Array, widest);
  const kernels = kernelsFor(spare, places);
  for (const array of arrays) {
    const [bytes, width] = [bytesOf(array), array.BYTES_PER_ELEMENT];
    if (kernels) kernels.scatter(staged(array), width, places.byteOffset, ids.length, spare.byteOffset);
    else
      for (let i = 0; i < ids.length; i++)
        for (let k = 0; k < width; k++) spare[places[i] * width + k] = bytes[i * width + k];
    bytes.set(spare.subarray(0, bytes.length));
  }
  return offsets;
}
