/** The functions that follow from a row's place alone. */
import { fixedColumn, sliceFlat } from '../../../columnar/index.js';
import type { AggregateCall } from '../../expression/index.js';
import type { WindowOptions } from '../../windows/index.js';
import type { Partitions, Results } from './partitions.js';

type Ranking = (partitions: Partitions, options: WindowOptions) => Int32Array | Float64Array;

const RANKINGS: Readonly<Record<string, Ranking>> = {
  row_number({ length, allocator, spans: { from } }) {
    const numbers = allocator.take(Int32Array, length);
    for (let row = 0; row < length; row++) numbers[row] = row - from[row] + 1;
    return numbers;
  },
  rank({ length, allocator, spans: { from }, peers }) {
    const ranks = allocator.take(Int32Array, length);
    for (let row = 0; row < length; row++) ranks[row] = peers.from[row] - from[row] + 1;
    return ranks;
  },
  dense_rank({ length, allocator, spans: { from }, peers }) {
    const ranks = allocator.take(Int32Array, length);
    for (let row = 0; row < length; row++) {
      ranks[row] = from[row] === row ? 1 : ranks[row - 1] + (peers.from[row] === row ? 1 : 0);
    }
    return ranks;
  },
  percent_rank({ length, allocator, spans: { from, to }, peers }) {
    const shares = allocator.take(Float64Array, length);
    for (let row = 0; row < length; row++) {
      shares[row] = (peers.from[row] - from[row]) / Math.max(1, to[row] - from[row] - 1);
    }
    return shares;
  },
  cume_dist({ length, allocator, spans: { from, to }, peers }) {
    const shares = allocator.take(Float64Array, length);
    for (let row = 0; row < length; row++) shares[row] = (peers.to[row] - from[row]) / (to[row] - from[row]);
    return shares;
  },
  /** The first buckets take one row more than the rest. */
  ntile({ length, allocator, spans: { from, to } }, { n = 1 }) {
    const buckets = allocator.take(Int32Array, length);
    for (let row = 0; row < length; row++) {
      const size = Math.floor((to[row] - from[row]) / n);
      const larger = (to[row] - from[row]) % n;
      const place = row - from[row];
      buckets[row] = 1 + (place < larger * (size + 1) ? place / (size + 1) : (place - larger) / size);
    }
    return buckets;
  },
};

export const isRanking = ({ name }: AggregateCall): boolean => Object.hasOwn(RANKINGS, name);

export function rank({ name, type, options }: AggregateCall, partitions: Partitions): Results {
  const column = fixedColumn(type, RANKINGS[name](partitions, options as WindowOptions));
  return (start, end) => sliceFlat(column, start, end);
}
