export type * from './contract.js';
export { createLocalEngine } from './local-engine.js';
