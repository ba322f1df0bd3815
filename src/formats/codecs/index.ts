/** Block compression for Parquet and Arrow. Snappy and LZ4 run in the thread's heap; the rest load on first use. */
import { type HeapBlock, heapMemory, loadKernel } from '../../wasm/index.js';

export type Codec = 'none' | 'snappy' | 'gzip' | 'brotli' | 'zstd' | 'lz4-raw' | 'lz4-hadoop' | 'lz4-frame';

export interface CodecKernel {
  snappyDecompress(source: number, length: number, target: number, expected: number): number;
  snappyJoinLiterals(source: number, length: number, expected: number): number;
  snappyCompress(source: number, length: number, target: number, table: number): number;
  lz4Decompress(source: number, length: number, floor: number, target: number, limit: number): number;
  xxHash32(source: number, length: number): number;
}

/**
 * Gives exactly `size` bytes on the heap, in `target` or in the place of `source`, or throws.
 * `source` is on the heap, and may be overwritten.
 */
export type Decompress = (source: Uint8Array, size: number, target: HeapBlock) => Uint8Array;

/** The most that one page or buffer may hold. */
export const LARGEST_BLOCK_BYTES = 384 << 20;

export const codecKernel = (): CodecKernel => loadKernel<CodecKernel>('codecs');

/** Refuses a size that `source` could not give at the codec's best ratio, before anything is allocated. */
export function checkClaim(source: Uint8Array, size: number, bestRatio: number): void {
  if (size >= 0 && size <= Math.min(LARGEST_BLOCK_BYTES, 64 + source.length * bestRatio)) return;
  throw new Error(`${source.length} compressed bytes claim to hold ${size}, which is beyond belief`);
}

export const undecodable = (codec: string, size: number): Error =>
  new Error(`the ${codec} data do not decompress to the ${size} bytes that are stated`);

const stored: Decompress = (source, size) => {
  if (source.length !== size) throw new Error(`${size} bytes are stated, but ${source.length} are stored`);
  return source;
};

const snappy: Decompress = (source, size, target) => {
  checkClaim(source, size, 22);
  const kernel = codecKernel();
  const joined = kernel.snappyJoinLiterals(source.byteOffset, source.length, size);
  if (joined !== 0) return new Uint8Array(heapMemory().buffer, joined, size);
  const bytes = target.reserve(size);
  if (!kernel.snappyDecompress(source.byteOffset, source.length, target.address, size)) {
    throw undecodable('Snappy', size);
  }
  return bytes;
};

export async function decompressor(codec: Codec): Promise<Decompress> {
  switch (codec) {
    case 'none':
      return stored;
    case 'snappy':
      return snappy;
    case 'gzip':
    case 'brotli':
    case 'zstd':
      return (await import('./libraries.js')).libraryDecompressor(codec);
    default:
      return (await import('./lz4.js')).LZ4_DECOMPRESSORS[codec];
  }
}
