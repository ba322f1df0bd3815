/** Runs a planned transform, on proj4, which loads on first use. */
import { createRequire } from 'node:module';
import type Proj4 from 'proj4';
import { DataError } from '../../errors.js';
import type { Transform } from './plan-transform.js';

/** Changes the first `length` points in place. A point without a finite x and y comes out as NaN. */
export type Transformer = (x: Float64Array, y: Float64Array, z: Float64Array, length: number) => void;

export function createTransformer({ from, to, spatial, zFactor }: Transform): Transformer {
  const proj4 = createRequire(import.meta.url)('proj4') as typeof Proj4;
  const converter = proj4(from.proj, to.proj);
  const point = { x: 0, y: 0, z: 0 };
  return (x, y, z, length) => {
    for (let row = 0; row < length; row++) {
      point.x = x[row] * from.unit;
      point.y = y[row] * from.unit;
      // The height sways a change of datum by a few centimetres a kilometre.
      point.z = spatial || Number.isFinite(z[row]) ? z[row] : 0;
      if (!Number.isFinite(point.x + point.y + point.z)) {
        x[row] = y[row] = NaN;
        z[row] *= spatial ? NaN : zFactor;
        continue;
      }
      const onEarth = !from.geographic || (Math.abs(point.y) <= 90 && Math.abs(point.x) <= 360);
      const moved = onEarth ? (converter.forward(point) as typeof point | undefined) : undefined;
      if (!moved || !Number.isFinite(moved.x + moved.y)) {
        throw new DataError(
          'CRS_OUT_OF_RANGE',
          `The point ${x[row]}, ${y[row]} lies outside what the transform covers. Is its CRS the right one?`,
        );
      }
      x[row] = moved.x / to.unit;
      y[row] = moved.y / to.unit;
      z[row] = (spatial ? moved.z : z[row]) * zFactor;
    }
  };
}
