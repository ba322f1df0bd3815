/** Finds each point's group of volumes, looking a run of equal keys up once. */
import { type Allocator, type Column, gather, runAt, wordsOf } from '../../../columnar/index.js';
import type { GroupRuns } from '../../../geometry/timeline.js';
import type { VolumeTable } from './volume-table.js';

/** Shorter runs are matched faster row by row. */
export const SHORTEST_RUN = 64;

/** Where the runs of equal values end, for values of one or two words; undefined if the runs are short. */
function findEnds(words: Int32Array, length: number, allocator: Allocator): Int32Array | undefined {
  const ends = allocator.take(Int32Array, Math.floor(length / SHORTEST_RUN) + 2);
  const width = words.length / length;
  let count = 0;
  for (let at = width; at < words.length; at++) {
    if (words[at] === words[at - width]) continue;
    if (count === ends.length - 1) return undefined;
    ends[count] = Math.floor(at / width);
    at = (ends[count++] + 1) * width - 1;
  }
  ends[count] = length;
  return ends.subarray(0, count + 1);
}

function endsOf(column: Column, allocator: Allocator): Int32Array | undefined {
  if (column.layout === 'runs') return column.ends;
  if (column.layout === 'dictionary') return findEnds(column.indices, column.length, allocator);
  const comparable = column.layout === 'fixed' && !column.validity && column.values.BYTES_PER_ELEMENT >= 4;
  return comparable ? findEnds(wordsOf(column.values), column.length, allocator) : undefined;
}

/** `length` is above 0. */
export function findKeyRuns(
  table: VolumeTable,
  keys: readonly Column[],
  length: number,
  allocator: Allocator,
): GroupRuns {
  const isEmpty = table.groups.rows.length === 0;
  if (isEmpty || keys.length === 0)
    return { groups: Int32Array.of(isEmpty ? -1 : 0), ends: Int32Array.of(length) };
  const all = keys.map((key) => endsOf(key, allocator));
  if (all.every((ends): ends is Int32Array => !!ends && (ends.length - 2) * SHORTEST_RUN <= length)) {
    const ends = all.length === 1 ? all[0] : Int32Array.from(new Set(all.flatMap((own) => [...own]))).sort();
    const groups = allocator.take(Int32Array, ends.length);
    table.keys.lookup(
      keys.map((key) => valuesAtEnds(key, ends, allocator)),
      ends.length,
      groups,
    );
    return { groups, ends };
  }
  const groups = allocator.take(Int32Array, length);
  table.keys.lookup(keys, length, groups);
  const ends = findEnds(groups, length, allocator);
  return ends ? { groups: ends.map((end) => groups[end - 1]), ends } : { groups };
}

function valuesAtEnds(key: Column, ends: Int32Array, allocator: Allocator): Column {
  if (key.layout !== 'runs') {
    return gather(
      key,
      ends.map((end) => end - 1),
      allocator,
    );
  }
  if (key.ends.length === ends.length) return key.values;
  return gather(
    key.values,
    ends.map((end) => runAt(key.ends, end - 1)),
    allocator,
  );
}
