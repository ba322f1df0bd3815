export { checkOutput, convert, type ConvertOptions } from './convert.js';
export { describePoints, type Description, type FileDescription } from './describe.js';
export { crsOf, toCrs } from './to-crs.js';
export * from './spatial-order.js';
export { knn, knnJoin, type KnnOptions, radiusJoin } from './neighbours/index.js';
export { type OutlierOptions, removeOutliers, thin, type ThinOptions } from './thinning.js';
export {
  FEATURE_NAMES,
  featureColumns,
  type FeatureName,
  type FeatureOptions,
  features,
} from './features/index.js';
export { type GroundOptions, heightAboveGround } from './features/ground.js';
export { rewritePoints } from './rewrite.js';
export { mapTiles, noiseOf, type TileOptions } from './tiles/index.js';
export { metresPerUnit, type Unit, UNITS } from './units.js';
