export { convert, type ConvertOptions } from './convert.js';
export { describePoints, type Description, type FileDescription } from './describe.js';
export { crsOf, toCrs } from './to-crs.js';
export * from './spatial-order.js';
export { knn, knnJoin, type KnnOptions, radiusJoin } from './neighbours/index.js';
export { type OutlierOptions, removeOutliers, thin, type ThinOptions } from './thinning.js';
