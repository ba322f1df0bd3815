export * from './build.js';
export type * from './plan.js';
export * from './set-operations.js';
export * from './traverse.js';
export * from './estimate.js';
export * from './join-condition.js';
export * from './move-polygons.js';
export * from './join-time.js';
