export type * from './contract.js';
export type * from './options.js';
export type * from './source/contract.js';
export { formatOfPath, writerFor } from './lookup.js';
export { FileSource, type SkippedFile, type SourceFile } from './source/file-source.js';
export { openFiles } from './source/open-files.js';
