/** The codecs that Node or a library provides. */
import zlib from 'node:zlib';
import { checkClaim, type Decompress, undecodable } from './index.js';

type LibraryCodec = 'gzip' | 'brotli' | 'zstd';

interface Library {
  readonly bestRatio: number;
  readonly compress: (source: Uint8Array) => Uint8Array;
  readonly decompress: (source: Uint8Array, size: number) => Uint8Array;
}

/** One chunk of output, so that nothing is joined, and no more than is expected. */
const limits = (size: number): zlib.ZlibOptions => ({
  maxOutputLength: size + 1,
  chunkSize: Math.max(64, size + 1),
});

const GZIP: Library = {
  bestRatio: 1032,
  compress: (source) => zlib.gzipSync(source),
  decompress: (source, size) => zlib.unzipSync(source, limits(size)),
};

const BROTLI: Omit<Library, 'compress'> = {
  bestRatio: Infinity,
  decompress: (source, size) => zlib.brotliDecompressSync(source, limits(size)),
};

/** Whether a ZSTD frame states more than `size` bytes, which the library would allocate (RFC 8878, 3.1.1.1). */
function statesMore(frame: Uint8Array, size: number): boolean {
  const descriptor = frame[4];
  const start = (descriptor & 0x20 ? 5 : 6) + [0, 1, 2, 4][descriptor & 3];
  const field = frame.subarray(start, start + [0, 2, 4, 8][descriptor >> 6]);
  return field.reduceRight((stated, byte) => stated * 256 + byte, 0) > size;
}

async function loadZstd(): Promise<Library> {
  const bestRatio = 1 << 16;
  const native = zlib as Partial<
    Record<'zstdCompressSync' | 'zstdDecompressSync', (source: Uint8Array, options?: object) => Uint8Array>
  >;
  const { zstdCompressSync: compress, zstdDecompressSync: decompress } = native;
  if (compress && decompress) {
    return { bestRatio, compress, decompress: (source, size) => decompress(source, limits(size)) };
  }
  const library = await import('@bokuweb/zstd-wasm');
  await library.init();
  return {
    bestRatio,
    compress: (source) => library.compress(source, 3),
    decompress(source, size) {
      if (statesMore(source, size)) throw undecodable('zstd', size);
      return library.decompress(source, { defaultHeapSize: size });
    },
  };
}

let zstd: Promise<Library> | undefined;

const libraryOf = async (codec: 'gzip' | 'zstd'): Promise<Library> =>
  codec === 'gzip' ? GZIP : (zstd ??= loadZstd());

export async function libraryDecompressor(codec: LibraryCodec): Promise<Decompress> {
  const { bestRatio, decompress } = codec === 'brotli' ? BROTLI : await libraryOf(codec);
  return (source, size, target) => {
    checkClaim(source, size, bestRatio);
    let decoded: Uint8Array;
    try {
      decoded = decompress(source, size);
    } catch {
      throw undecodable(codec, size);
    }
    if (decoded.length !== size) throw undecodable(codec, size);
    const bytes = target.reserve(size);
    bytes.set(decoded);
    return bytes;
  };
}

export async function libraryCompressor(codec: 'gzip' | 'zstd'): Promise<Library['compress']> {
  return (await libraryOf(codec)).compress;
}
