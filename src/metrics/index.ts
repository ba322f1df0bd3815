export * from './classes.js';
export * from './evaluate.js';
export * from './requirements.js';
export * from './tables.js';
