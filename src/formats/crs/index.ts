/** Coordinate reference systems. The EPSG table and proj4 load on first use. */
import type { Transform } from './plan-transform.js';
import type { Transformer } from './transform.js';

export { compareCrs } from './compare.js';
export { checkCrs, crsCode, crsName, crsOf, crsWkt, defineCrs, withCrs } from './crs.js';
export { crsFromGeoKeys, geoKeysOf, isDoubleKey } from './geotiff.js';
export { planTransform, type Transform } from './plan-transform.js';

export async function loadTransformer(transform: Transform): Promise<Transformer> {
  return (await import('./transform.js')).createTransformer(transform);
}
