/** The functions that give another row's value. */
import { ColumnBuilder, dictionaryColumn, type FlatColumn } from '../../../columnar/index.js';
import type { AggregateCall, WindowCall } from '../../expression/index.js';
import type { WindowOptions } from '../../windows/index.js';
import type { Partitions, Results } from './partitions.js';

export function isNavigation({ name, filter }: AggregateCall): boolean {
  return /^(lag|lead|nth_value|(first|last)(_value)?)$/.test(name) && !filter;
}

export function navigate(
  { call, frame }: WindowCall,
  inputs: readonly FlatColumn[],
  partitions: Partitions,
): Results {
  const { length, allocator } = partitions;
  const { n = 1, ignoreNulls } = (call.options ?? {}) as WindowOptions;
  const isOffset = call.name === 'lag' || call.name === 'lead';
  const [values, defaults] = inputs;

  // The candidates are the rows that count, numbered in order: `before[row]` of them precede `row`.
  const skipped = ignoreNulls && n !== 0 ? values.validity : null;
  const before = partitions.countsBefore(skipped);
  const candidates = allocator.take(Int32Array, length);
  for (let row = 0; row < length; row++) candidates[before[row]] = row;

  const { from, to } = isOffset ? partitions.spans : partitions.framesOf(frame);
  const isLast = call.name.startsWith('last');
  const chosen = allocator.take(Int32Array, length);
  for (let row = 0; row < length; row++) {
    const first = before[from[row]];
    const end = before[to[row]];
    let place = isLast ? end - 1 : first + n - 1;
    if (isOffset) place = n > 0 ? before[row + 1] + n - 1 : before[row] + n;
    chosen[row] = place >= first && place < end ? candidates[place] : isOffset ? length + row : length;
  }

  // After the values come the rows' defaults, or one null.
  const builder = new ColumnBuilder(call.type, isOffset ? 2 * length : length + 1);
  builder.append(values);
  if (isOffset) builder.append(defaults);
  else builder.appendNulls(1);
  const entries = builder.build();
  return (start, end) => dictionaryColumn(entries, chosen.subarray(start, end));
}
