export * from './classes.js';
export type { Tally } from './confusion.js';
export * from './evaluate.js';
export * from './requirements.js';
export * from './tables.js';
export * from './in-turn.js';
