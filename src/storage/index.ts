export type * from './contract.js';
export * from './files.js';
export { globPattern } from './s3/glob.js';
