// Snappy and LZ4. Decoders check every length and offset, and touch at most 64 bytes past a buffer's end.
export { lz4Decompress, xxHash32 } from './lz4';
export { snappyCompress, snappyDecompress, snappyJoinLiterals } from './snappy';
