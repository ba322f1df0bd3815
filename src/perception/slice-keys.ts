import type { SliceKeys } from '../metrics/index.js';

/** A slice for each distance would be a slice for each point or box. Integers group faster than floats. */
const RANGE_BANDS = 'try_cast(floor(range / 10) * 10 AS int32) AS range_from';

/** The keys to split a drive's metrics by, with `range` in bands of 10 m. */
export const sliceKeysOf = (by: SliceKeys = []): string[] =>
  [by].flat().map((key) => (key === 'range' ? RANGE_BANDS : key));
