/** Typed functions. As in Spark, a string that stands for a column is its name or a SQL expression. */
export * from './aggregates.js';
export * from './core.js';
export * from './lists.js';
export * from './math.js';
export * from './polygons.js';
export * from './strings.js';
export * from './time.js';
export * from './volumes.js';
export * from './windows.js';
