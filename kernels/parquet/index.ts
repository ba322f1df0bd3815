// Parquet's page encodings: github.com/apache/parquet-format, Encodings.md.
// Decoders check every length and index, and touch at most 64 bytes past a buffer's end.
export { decodeDeltas, joinPrefixes } from './delta';
export { hybridRuns, unpackHybrid } from './hybrid';
export { countEqual, gather, joinStreams, narrow, splitByteArrays, spread, unpackBits } from './values';
export { readPageHeader } from './page-header';
export { decodeSimplePages, simpleChecksumsOffset, simpleScratchBytes } from './simple-pages';
