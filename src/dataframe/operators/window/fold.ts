/** The usual aggregates of numbers over frames, in linear time. */
import {
  type FixedColumn,
  type FlatColumn,
  fromDoubles,
  isFloat,
  isNumeric,
  sliceFlat,
  toDoubles,
} from '../../../columnar/index.js';
import type { AggregateOptions } from '../../aggregates/contract.js';
import type { WindowCall } from '../../expression/index.js';
import type { Partitions, Results, Spans } from './partitions.js';
import { percentiles } from './percentiles.js';

const [ADD, LEAST, GREATEST] = [0, 1, 2];
/** NaN is the greatest number, so it is what a minimum starts from. */
const NEUTRAL = [0, NaN, -Infinity];

function combine(operation: number, a: number, b: number): number {
  if (operation === ADD) return a + b;
  if (operation === LEAST) return b < a || a !== a ? b : a;
  return b > a || b !== b ? b : a;
}

/**
 * A queue made of two stacks. `tails[i]` combines the values `i .. middle`, and `head` those from `middle`
 * to `end`. Nothing is ever subtracted, so a huge value or a NaN leaves no trace once it is out of the frame.
 */
function fold(
  operation: number,
  values: Float64Array,
  { from, to }: Spans,
  tails: Float64Array,
  results: Float64Array,
): void {
  const neutral = NEUTRAL[operation];
  let [middle, end, head] = [0, 0, neutral];
  for (let row = 0; row < results.length; row++) {
    const start = from[row];
    if (start > middle || start >= end) {
      if (end < start) end = start;
      for (let i = end - 1, tail = neutral; i >= start; i--)
        tails[i] = tail = combine(operation, values[i], tail);
      middle = end;
      head = neutral;
    }
    for (; end < to[row]; end++) head = combine(operation, head, values[end]);
    results[row] = start < middle ? combine(operation, tails[start], head) : head;
  }
}

/** Whether a double holds every value exactly, and with `summed` every sum of them too. */
function isExact(values: Float64Array, summed: boolean): boolean {
  let size = 0;
  for (let i = 0; i < values.length; i++)
    size = summed ? size + Math.abs(values[i]) : Math.max(size, Math.abs(values[i]));
  return size < 2 ** 53;
}

const whole =
  (column: FlatColumn): Results =>
  (start, end) =>
    sliceFlat(column, start, end);

/** Undefined for a call that needs its accumulator. `counted` marks the rows that pass its filter. */
export function foldOverFrames(
  { call, frame }: WindowCall,
  inputs: readonly FlatColumn[],
  counted: Uint8Array | null,
  partitions: Partitions,
): Results | undefined {
  const { name, type } = call;
  const { length, allocator } = partitions;
  const isOfNumbers = /^(sum|avg|min|max|median|percentile)$/.test(name) && isNumeric(inputs[0].type);
  if (name !== 'count' && !isOfNumbers) return undefined;
  const present = inputs.reduce((flags, input) => partitions.both(flags, input.validity), counted);
  const frames = partitions.framesOf(frame);
  if (name === 'median' || name === 'percentile') {
    if (frames.from === partitions.spans.from && frames.to === partitions.spans.to) return undefined;
    const { fractions = 0.5 } = (call.options ?? {}) as AggregateOptions;
    return whole(percentiles(toDoubles(inputs[0] as FixedColumn, allocator), present, frames, fractions));
  }

  const before = partitions.countsBefore(present);
  const { from, to } = frames;
  const results = allocator.take(Float64Array, length);
  if (name === 'count') {
    for (let row = 0; row < length; row++) results[row] = before[to[row]] - before[from[row]];
    return whole(fromDoubles(type, results, null, allocator));
  }

  const operation = name === 'min' ? LEAST : name === 'max' ? GREATEST : ADD;
  let values = toDoubles(inputs[0] as FixedColumn, allocator);
  if (present) {
    const given = values;
    values = allocator.take(Float64Array, length);
    for (let row = 0; row < length; row++) values[row] = present[row] === 1 ? given[row] : 0;
  }
  if (!isFloat(type) && !isExact(values, operation === ADD)) return undefined;
  if (present && operation !== ADD)
    for (let row = 0; row < length; row++) if (present[row] === 0) values[row] = NEUTRAL[operation];
  fold(operation, values, frames, allocator.take(Float64Array, length), results);
  const validity = allocator.take(Uint8Array, length);
  const averages = name === 'avg';
  for (let row = 0; row < length; row++) {
    const count = before[to[row]] - before[from[row]];
    validity[row] = count > 0 ? 1 : 0;
    if (averages) results[row] /= count;
  }
  return whole(fromDoubles(type, results, validity.includes(0) ? validity : null, allocator));
}
