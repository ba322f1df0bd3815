export type * from './contract.js';
export type * from './options.js';
export type * from './source/contract.js';
export { formatOfPath, writerFor } from './lookup.js';
export { FileSource, type SkippedFile, type SourceFile } from './source/file-source.js';
export { openFiles } from './source/open-files.js';
export { jsonText } from './json/json-text.js';
export type { Mesh } from './mesh/contract.js';
export { isMeshPath, readMesh } from './mesh/mesh.js';
