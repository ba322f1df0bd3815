/** The three wrappings of LZ4 blocks: none, Hadoop's, and LZ4's own frames (lz4_Frame_format.md). */
import { bufferOf } from '../../columnar/index.js';
import { checkClaim, codecKernel, type Decompress, undecodable } from './index.js';

const BEST_RATIO = 255;
const FRAME_MAGIC = 0x184d2204;
const FLAGS = {
  version: 0xc0,
  blockChecksums: 0x10,
  contentSize: 0x08,
  contentChecksum: 0x04,
  dictionary: 1,
};

/** Whether `source` fills `target` exactly. Both are on the heap. */
type Unwrap = (source: Buffer, target: Uint8Array) => boolean;

const raw: Unwrap = (source, { byteOffset: start, length }) =>
  codecKernel().lz4Decompress(source.byteOffset, source.length, start, start, start + length) ===
  start + length;

const hadoop: Unwrap = (source, target) => {
  let at = 0;
  let done = 0;
  while (at + 8 <= source.length) {
    const size = source.readUInt32BE(at);
    const end = at + 8 + source.readUInt32BE(at + 4);
    if (end > source.length || done + size > target.length) return false;
    if (!raw(source.subarray(at + 8, end), target.subarray(done, done + size))) return false;
    at = end;
    done += size;
  }
  return at === source.length && done === target.length;
};

const frame: Unwrap = (source, target) => {
  const kernel = codecKernel();
  const flags = source[4];
  if (source.length < 11 || source.readUInt32LE(0) !== FRAME_MAGIC) return false;
  if ((flags & (FLAGS.version | FLAGS.dictionary)) !== 0x40) return false;
  const sumFits = (address: number, length: number, at: number): boolean =>
    at + 4 <= source.length && kernel.xxHash32(address, length) === source.readInt32LE(at);
  const limit = target.byteOffset + target.length;
  let to = target.byteOffset;
  let at = flags & FLAGS.contentSize ? 15 : 7;
  while (at + 4 <= source.length) {
    const header = source.readInt32LE(at);
    const length = header & 0x7fffffff;
    at += 4;
    if (header === 0) {
      return (
        to === limit && (!(flags & FLAGS.contentChecksum) || sumFits(target.byteOffset, target.length, at))
      );
    }
    if (at + length > source.length) return false;
    if (flags & FLAGS.blockChecksums && !sumFits(source.byteOffset + at, length, at + length)) return false;
    if (header > 0) {
      to = kernel.lz4Decompress(source.byteOffset + at, length, target.byteOffset, to, limit);
      if (to === 0) return false;
    } else {
      if (to + length > limit) return false;
      target.set(source.subarray(at, at + length), to - target.byteOffset);
      to += length;
    }
    at += length + (flags & FLAGS.blockChecksums ? 4 : 0);
  }
  return false;
};

function firstOf(...unwraps: Unwrap[]): Decompress {
  return (source, size, target) => {
    checkClaim(source, size, BEST_RATIO);
    const bytes = target.reserve(size);
    const buffer = bufferOf(source);
    if (!unwraps.some((unwrap) => unwrap(buffer, bytes))) throw undecodable('LZ4', size);
    return bytes;
  };
}

export const LZ4_DECOMPRESSORS = {
  'lz4-raw': firstOf(raw),
  'lz4-frame': firstOf(frame),
  // Writers have meant each of the three by Parquet's deprecated LZ4 codec.
  'lz4-hadoop': firstOf(hadoop, frame, raw),
};
