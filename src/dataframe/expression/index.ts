export * from './expression.js';
export * from './near-names.js';
export * from './print.js';
export * from './traverse.js';
