export * from './volumes.js';
export * from './morton.js';
