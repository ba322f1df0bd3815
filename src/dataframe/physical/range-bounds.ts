import {
  type Batch,
  concatBatches,
  decodeBatch,
  encodeBatch,
  type FixedColumn,
  FLOAT64,
  gatherBatch,
  keyOrder,
  sortIndices,
} from '../../columnar/index.js';
import type { Packet } from '../../rdd/index.js';
import type { SortKey } from '../expression/index.js';

/**
 * From the packets of `sampleKeys`, the keys that cut the rows into about equal parts: one fewer than
 * there are parts. Equal keys stay together, so there may be fewer parts than `partsFor` asks.
 */
export function rangeBounds(
  samples: readonly Packet[],
  keys: readonly SortKey[],
  partsFor: (rows: number) => number,
): { bounds: Packet; reducers: number } {
  const types = [...keys.map(({ value }) => value.type), FLOAT64];
  const { length, columns } = concatBatches(
    types,
    samples.map((packet) => decodeBatch(types, packet)),
  );
  const sampled = columns.slice(0, -1);
  const weights = (columns.at(-1) as FixedColumn).values as Float64Array;
  const rows = weights.reduce((sum, weight) => sum + weight, 0);
  const parts = partsFor(rows);
  const order = keyOrder(sampled, sampled, keys);

  const cuts: number[] = [];
  let before = 0;
  for (const row of sortIndices(sampled, keys, length)) {
    before += weights[row];
    const due = cuts.length < parts - 1 && before >= ((cuts.length + 1) * rows) / parts;
    if (due && (cuts.length === 0 || order(cuts.at(-1)!, row) < 0)) cuts.push(row);
  }
  const batch: Batch = { length, columns: sampled };
  return { bounds: encodeBatch(gatherBatch(batch, Int32Array.from(cuts))), reducers: cuts.length + 1 };
}
