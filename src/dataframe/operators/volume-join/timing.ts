/** Loaded only for a join that has a time. */
import { fixedColumn, FLOAT64, INT32, INT64, sortIndices } from '../../../columnar/index.js';
import { Timeline } from '../../../geometry/timeline.js';
import type { VolumeGroups } from '../../../geometry/volumes.js';
import type { VolumeValues } from './volume-values.js';

const ASCENDING = { descending: false, nullsFirst: true };

export function buildTimeline(length: number, byKey: VolumeGroups, { intervals, motions }: VolumeValues): Timeline {
  if (!intervals) return new Timeline(length, byKey, intervals, motions);
  const { offsets, rows } = byKey;
  const keys = new Int32Array(length).fill(offsets.length);
  for (let key = 0; key + 1 < offsets.length; key++)
    for (let i = offsets[key]; i < offsets[key + 1]; i++) keys[rows[i]] = key;
  const starts = fixedColumn(intervals.starts instanceof Float64Array ? FLOAT64 : INT64, intervals.starts);
  const order = sortIndices([fixedColumn(INT32, keys), starts], [ASCENDING, ASCENDING], length);
  return new Timeline(length, { offsets, rows: order }, intervals, motions);
}
