export type * from './contract.js';
export type * from './options.js';
export type * from './source/contract.js';
