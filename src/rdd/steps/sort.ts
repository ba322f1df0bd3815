/** A stable sort of one partition by key. Past its budget it writes sorted runs to disk, and merges them. */
import { fixedColumn, FLOAT64, sortIndices } from '../../columnar/index.js';
import type { Packet, PartitionFunction, SpillFile } from '../contract.js';
import { CHUNK_VALUES, compareKeys, decodeLists, packetsOf, sizeOfAll, zip } from '../values/index.js';
import { type Entries, entriesOf } from './pairs.js';
import type { Chunk } from './user-code.js';

export interface SortParams {
  readonly descending: boolean;
  /** Whether to give pairs, or only their values. */
  readonly withKeys: boolean;
  readonly memoryBytes: number;
}

/** What sorting takes for each item, beyond the item. */
const ORDER_BYTES = 40;
/** The radix sort works in the WebAssembly heap, whose size is fixed. */
const LONGEST_RUN = 1 << 23;

function sortedOrder(keys: readonly unknown[], descending: boolean): ArrayLike<number> {
  if (keys.every((key) => typeof key === 'number')) {
    return sortIndices(
      [fixedColumn(FLOAT64, new Float64Array(keys))],
      [{ descending, nullsFirst: true }],
      keys.length,
    );
  }
  const sign = descending ? -1 : 1;
  return keys.map((_, i) => i).sort((a, b) => sign * compareKeys(keys[a], keys[b]));
}

function picked(list: readonly unknown[], order: ArrayLike<number>, start: number): unknown[] {
  const items = new Array<unknown>(Math.min(CHUNK_VALUES, order.length - start));
  for (let i = 0; i < items.length; i++) items[i] = list[order[start + i]];
  return items;
}

function* sorted([keys, values]: Entries, descending: boolean): Generator<Entries> {
  const order = sortedOrder(keys, descending);
  for (let start = 0; start < keys.length; start += CHUNK_VALUES)
    yield [picked(keys, order, start), picked(values, order, start)];
}

function* stored(file: SpillFile, packets: readonly number[]): Generator<Entries> {
  for (const packet of packets) yield decodeLists(file.read(packet)) as Entries;
}

/** On a tie, the first run goes first. No run yields an empty list. */
function* mergedPair(
  first: Generator<Entries>,
  second: Generator<Entries>,
  sign: number,
): Generator<Entries> {
  const next = (run: Generator<Entries>): Entries | undefined => run.next().value as Entries | undefined;
  let [a, b, i, j] = [next(first), next(second), 0, 0];
  while (a || b) {
    const [keys, values]: Entries = [[], []];
    while ((a || b) && keys.length < CHUNK_VALUES) {
      if (a && (!b || sign * compareKeys(a[0][i], b[0][j]) <= 0)) {
        keys.push(a[0][i]);
        values.push(a[1][i]);
        if (++i === a[0].length) [a, i] = [next(first), 0];
      } else if (b) {
        keys.push(b[0][j]);
        values.push(b[1][j]);
        if (++j === b[0].length) [b, j] = [next(second), 0];
      }
    }
    yield [keys, values];
  }
}

function merged(runs: readonly Generator<Entries>[], sign: number): Generator<Entries> {
  const half = runs.length >> 1;
  return half === 0
    ? runs[0]
    : mergedPair(merged(runs.slice(0, half), sign), merged(runs.slice(half), sign), sign);
}

function append(list: unknown[], more: readonly unknown[]): void {
  for (let i = 0; i < more.length; i++) list.push(more[i]);
}

export const sort: PartitionFunction<SortParams, Packet, Chunk> = async function* (
  { descending, withKeys, memoryBytes },
  [packets],
  task,
) {
  const reservation = task.reserve();
  const runs: Generator<Entries>[] = [];
  let file: SpillFile | undefined;
  let held: Entries = [[], []];
  for await (const [keys, values] of entriesOf(packets)) {
    if (reservation.bytes > memoryBytes || held[0].length > LONGEST_RUN) {
      file ??= task.spillFile();
      const written: number[] = [];
      for (const entries of sorted(held, descending))
        for (const packet of packetsOf(...entries)) written.push(file.append(packet));
      runs.push(stored(file, written));
      held = [[], []];
      reservation.resize(0);
    }
    append(held[0], keys);
    append(held[1], values);
    reservation.resize(reservation.bytes + sizeOfAll(keys) + sizeOfAll(values) + ORDER_BYTES * keys.length);
  }
  for (const [keys, values] of merged([...runs, sorted(held, descending)], descending ? -1 : 1))
    yield withKeys ? zip(keys, values) : values;
  reservation.resize(0);
  file?.dispose();
};
