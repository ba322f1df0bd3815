/** Loaded only for a join that has a time. */
import {
  type Allocator,
  type Batch,
  type Column,
  type FixedColumn,
  fixedColumn,
  flatten,
  FLOAT64,
  INT64,
  sortWithinBuckets,
} from '../../../columnar/index.js';
import { addOffsets, Timeline } from '../../../geometry/timeline.js';
import type { VolumeGroups } from '../../../geometry/volumes.js';
import type { TaskContext } from '../../../rdd/index.js';
import { compileExpressions } from '../../evaluate/index.js';
import { type ColumnRef, type Expr, isCall } from '../../expression/index.js';
import type { VolumeValues } from './volume-values.js';

export function buildTimeline(
  length: number,
  byKey: VolumeGroups,
  { intervals, motions }: VolumeValues,
): Timeline {
  const starts =
    intervals && fixedColumn(intervals.starts instanceof Float64Array ? FLOAT64 : INT64, intervals.starts);
  return new Timeline(length, starts ? sortWithinBuckets(byKey, starts) : byKey, intervals, motions);
}

export type TimeReader = (batch: Batch, allocator: Allocator) => FixedColumn;

/** Sweeps' times plus int32 offsets, if that is what these are. A kernel adds those ten times as fast as generated code. */
function sumOf([sweeps, offsets]: readonly Column[], allocator: Allocator): FixedColumn | undefined {
  if (sweeps.layout !== 'runs' || sweeps.values.validity?.includes(0)) return undefined;
  const { values, validity } = flatten(offsets, allocator) as FixedColumn;
  const sums = allocator.take(BigInt64Array, sweeps.length);
  const starts = (sweeps.values as FixedColumn).values as BigInt64Array;
  return addOffsets(starts, sweeps.ends, values as Int32Array, sums)
    ? fixedColumn(INT64, sums, validity)
    : undefined;
}

/** Computes the points' times. */
export function timeReader(time: Expr, columns: readonly ColumnRef[], task: TaskContext): TimeReader {
  const whole = compileExpressions([time], columns, task);
  const [start, offset] = isCall(time, '+') && time.type.kind === 'int64' ? time.args : [];
  const isSum = offset && isCall(offset, 'cast') && offset.args[0].type.kind === 'int32';
  const parts = isSum ? compileExpressions([start, offset.args[0]], columns, task) : undefined;
  return (batch, allocator) =>
    (parts && sumOf(parts(batch), allocator)) ?? (flatten(whole(batch)[0], allocator) as FixedColumn);
}
