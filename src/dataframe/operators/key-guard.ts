import {
  type Bound,
  type FlatColumn,
  isFloat,
  rangesOverlap,
  rowOrder,
  stringReader,
  type ValueRange,
} from '../../columnar/index.js';
import type { Expr } from '../expression/index.js';
import type { SliceGuard } from '../physical/operator.js';

const ranges = new WeakMap<FlatColumn, ValueRange>();

/** The range of a column's values. It is open where the type has no bounds, or the column no value. */
function rangeOfValues(column: FlatColumn): ValueRange {
  const { type, validity } = column;
  let read: (row: number) => Bound;
  if (column.layout === 'fixed' && type.kind !== 'boolean') read = (row) => column.values[row];
  else if (column.layout === 'bytes' && type.kind === 'string') read = stringReader(column);
  else return { nan: true };

  const order = rowOrder(column, column);
  const float = isFloat(type);
  let [least, greatest, nan] = [-1, -1, false];
  for (let row = 0; row < column.length; row++) {
    if (validity?.[row] === 0) continue;
    if (float && Number.isNaN(read(row))) nan = true;
    else if (least < 0) least = greatest = row;
    else if (order(row, least) < 0) least = row;
    else if (order(row, greatest) > 0) greatest = row;
  }
  return least < 0 ? { nan } : { min: read(least), max: read(greatest), nan };
}

/**
 * Turns away the probe side's slices whose keys lie outside the range of the build side's. `probeKeys` has
 * a gap for a key whose nulls match, since a slice's range says nothing of those.
 */
export function keyGuard(
  probeKeys: readonly (Expr | undefined)[],
  buildKeys: readonly FlatColumn[],
): SliceGuard {
  return (rangeOf) =>
    probeKeys.every((key, i) => {
      const slice = key?.kind === 'column' && rangeOf(key);
      if (!slice) return true;
      if (!ranges.has(buildKeys[i])) ranges.set(buildKeys[i], rangeOfValues(buildKeys[i]));
      return rangesOverlap(slice, ranges.get(buildKeys[i])!);
    });
}
