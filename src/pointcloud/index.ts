export { convert, type ConvertOptions } from './convert.js';
export { describePoints, type Description, type FileDescription } from './describe.js';
export { crsOf, toCrs } from './to-crs.js';
export * from './spatial-order.js';
