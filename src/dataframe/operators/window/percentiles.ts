/** Exact percentiles over moving frames, in n log n time. */
import { type FlatColumn, FLOAT64 } from '../../../columnar/index.js';
import { interpolate, percentileColumn } from '../../aggregates/percentiles.js';
import type { Spans } from './partitions.js';

/** Rows are taken in stretches of this many, or of a frame's length, so that a stretch's values stay in cache. */
const STRETCH_ROWS = 256;

/** Some of the given values, in order: a Fenwick tree counts them by their place among all. */
class OrderedValues {
  count = 0;
  private readonly sorted: Float64Array;
  private readonly tree: Int32Array;

  constructor(values: Float64Array) {
    this.sorted = values.slice().sort();
    this.tree = new Int32Array(values.length + 1);
  }

  /** Adds a value with 1, and removes it with −1. */
  change(value: number, by: number): void {
    const { sorted, tree } = this;
    let low = 0;
    for (let high = sorted.length - 1; low < high;) {
      const middle = (low + high) >>> 1;
      // NaN sorts last.
      if (sorted[middle] === sorted[middle] && !(sorted[middle] >= value)) low = middle + 1;
      else high = middle;
    }
    for (let node = low + 1; node < tree.length; node += node & -node) tree[node] += by;
    this.count += by;
  }

  at(place: number): number {
    const { sorted, tree } = this;
    let node = 0;
    for (let step = 1 << (31 - Math.clz32(sorted.length)); step > 0; step >>= 1) {
      if (node + step < tree.length && tree[node + step] <= place) place -= tree[(node += step)];
    }
    return sorted[node];
  }
}

export function percentiles(
  values: Float64Array,
  present: Uint8Array | null,
  { from, to }: Spans,
  fractions: number | readonly number[],
): FlatColumn {
  let frame: OrderedValues;
  let [start, end, stretchEnd] = [0, 0, 0];
  const valueAt = (place: number): number => frame.at(place);
  const read = (fraction: number): number => interpolate(valueAt, frame.count, fraction);
  return percentileColumn(FLOAT64, fractions, values.length, (row) => {
    if (row === stretchEnd) {
      stretchEnd = Math.min(values.length, row + Math.max(STRETCH_ROWS, to[row] - from[row]));
      start = end = from[row];
      frame = new OrderedValues(values.subarray(start, to[stretchEnd - 1]));
    }
    for (; end < to[row]; end++) if (!present || present[end] === 1) frame.change(values[end], 1);
    for (; start < from[row]; start++) if (!present || present[start] === 1) frame.change(values[start], -1);
    return frame.count > 0 ? read : undefined;
  });
}
