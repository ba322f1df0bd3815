/** What tasks need of the engine, without the driver's side. */
export type * from './contract.js';
export { notePassingBytes } from './garbage.js';
