/** What tasks need of the formats, without the driver's side. */
export type * from './contract.js';
export { writerNamed } from './lookup.js';
export type * from './source/contract.js';
