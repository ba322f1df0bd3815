export type * from './contract.js';
export * from './files.js';
