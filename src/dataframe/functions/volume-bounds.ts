/** What `contains` and `distance` imply about a point's coordinates when their other argument is constant. */
import { columnFromValues, type StructColumn } from '../../columnar/index.js';
import { VolumeSet } from '../../geometry/volumes.js';
import { type Call, isCall } from '../expression/index.js';
import { volumeRowsOf } from '../volume-columns.js';
import type { ImpliedBound } from './definition.js';

export function containsBounds({ args: [volume, ...point] }: Call): ImpliedBound[] {
  if (volume.kind !== 'literal' || volume.value === null) return [];
  const column = columnFromValues(volume.type, [volume.value]) as StructColumn;
  const box = new Float64Array(6);
  new VolumeSet(volumeRowsOf(column, () => 'A volume given to contains')).writeBounds(0, box, 0);
  return point.map((of, axis) => ({ of, min: box[axis], max: box[axis + 3] }));
}

export function distanceBounds({ args }: Call, radius: number): ImpliedBound[] {
  const fixed = args.find((arg) => arg.kind === 'literal');
  const point = args.find((arg) => isCall(arg, 'point'));
  if (!fixed?.value || !point) return [];
  const { x, y, z } = fixed.value as Record<string, number>;
  return [x, y, z].map((centre, axis) => {
    // Wider than any rounding of the distance, and than a difference whose square is 0.
    const reach = radius + 2 ** -48 * (Math.abs(radius) + Math.abs(centre)) + 2 ** -500;
    return { of: point.args[axis], min: centre - reach, max: centre + reach };
  });
}
