/** Coordinate reference systems. The EPSG table and proj4 load on first use. */
export { compareCrs } from './compare.js';
export { checkCrs, crsCode, crsName, crsOf, crsWkt, defineCrs, withCrs } from './crs.js';
export { crsFromGeoKeys, geoKeysOf, isDoubleKey } from './geotiff.js';
export { planFlatTransform, planTransform, type Transform } from './plan-transform.js';
export { createTransformer } from './transform.js';
