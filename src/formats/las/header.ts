/** The public header block. */
import { FormatError } from '../../errors.js';
import { POINT_FORMATS } from './point-formats.js';

export interface Header {
  /** The first `IDENTITY_BYTES`: the source's and project's ids, the encoding, the maker and the date. */
  readonly identity: Buffer;
  readonly minorVersion: number;
  readonly headerSize: number;
  readonly pointOffset: number;
  readonly recordCount: number;
  readonly pointFormat: number;
  readonly compressed: boolean;
  readonly recordLength: number;
  readonly points: number;
  readonly scale: readonly number[];
  readonly offset: readonly number[];
  readonly min: readonly number[];
  readonly max: readonly number[];
  /** Where the record of waveforms starts, or 0. */
  readonly waveformOffset: number;
  readonly extendedOffset: number;
  readonly extendedCount: number;
}

export const IDENTITY_BYTES = 94;

/** The global encoding, and its bits. */
export const ENCODING = 6;
export const STANDARD_GPS_TIME = 1;
export const INTERNAL_WAVEFORMS = 2;
export const CRS_IS_WKT = 16;

export const headerBytes = (minorVersion: number): number =>
  minorVersion >= 4 ? 375 : minorVersion === 3 ? 235 : 227;

export function damaged(path: string, cause: string): FormatError {
  return new FormatError('LAS_DAMAGED', `${path}: ${cause}.`, { path });
}

/** Inexact past 2^53, which no file reaches. */
export const readLong = (bytes: Buffer, offset: number): number => Number(bytes.readBigUInt64LE(offset));

export function writeLong(bytes: Buffer, value: number, offset: number): void {
  bytes.writeBigUInt64LE(BigInt(value), offset);
}

/** A field of text, up to its first NUL. */
export function readText(bytes: Buffer, offset: number, length: number): string {
  return bytes.toString('utf8', offset, offset + length).split('\0', 1)[0];
}

function checkHeader(path: string, header: Header): void {
  const { pointFormat, recordLength, headerSize, pointOffset, scale, offset } = header;
  const format = POINT_FORMATS.at(pointFormat);
  if (!format)
    throw damaged(path, `the header names point format ${pointFormat}, and there are only 0 to 10`);
  if (recordLength < format.length) {
    throw damaged(
      path,
      `its records have ${recordLength} bytes, and point format ${pointFormat} needs ${format.length}`,
    );
  }
  if (headerSize < headerBytes(0) || pointOffset < headerSize) {
    throw damaged(
      path,
      `the header claims ${headerSize} bytes for itself, with the points at byte ${pointOffset}`,
    );
  }
  if (scale.includes(0) || ![...scale, ...offset].every(Number.isFinite)) {
    throw damaged(
      path,
      `the header's scale (${scale.join(', ')}) or offset (${offset.join(', ')}) cannot be used`,
    );
  }
}

/** `bytes` are the file's first 375, or all that it has. */
export function parseHeader(path: string, bytes: Buffer): Header {
  if (bytes.toString('latin1', 0, 4) !== 'LASF')
    throw damaged(path, 'not a LAS or LAZ file: it does not begin with LASF');
  // Some programs write the short header of 1.2 whatever version they name.
  const size =
    bytes.length < headerBytes(0) ? headerBytes(0) : Math.min(bytes.readUInt16LE(94), headerBytes(bytes[25]));
  if (bytes.length < size)
    throw damaged(path, `the file ends within its header, after ${bytes.length} bytes`);
  if (bytes[24] !== 1 || bytes[25] > 4) {
    throw damaged(
      path,
      `the header names version ${bytes[24]}.${bytes[25]}, and pointframe reads 1.0 to 1.4`,
    );
  }
  const triple = (start: number, step: number): number[] =>
    [0, 1, 2].map((axis) => bytes.readDoubleLE(start + axis * step));
  const long = size === headerBytes(4);
  const header: Header = {
    identity: bytes.subarray(0, IDENTITY_BYTES),
    minorVersion: bytes[25],
    headerSize: bytes.readUInt16LE(94),
    pointOffset: bytes.readUInt32LE(96),
    recordCount: bytes.readUInt32LE(100),
    pointFormat: bytes[104] & 63,
    compressed: bytes[104] >= 64,
    recordLength: bytes.readUInt16LE(105),
    points: (long && readLong(bytes, 247)) || bytes.readUInt32LE(107),
    scale: triple(131, 8),
    offset: triple(155, 8),
    max: triple(179, 16),
    min: triple(187, 16),
    waveformOffset: size >= headerBytes(3) && bytes[ENCODING] & INTERNAL_WAVEFORMS ? readLong(bytes, 227) : 0,
    extendedOffset: long ? readLong(bytes, 235) : 0,
    extendedCount: long ? bytes.readUInt32LE(243) : 0,
  };
  checkHeader(path, header);
  return header;
}

/** `byReturn` counts the points of each return number, from 0. */
export function formatHeader(header: Header, byReturn: readonly number[]): Buffer {
  const { minorVersion, points } = header;
  const bytes = Buffer.alloc(headerBytes(minorVersion));
  bytes.set(header.identity);
  bytes.write('LASF');
  bytes.set([1, minorVersion], 24);
  bytes.writeUInt16LE(header.headerSize, 94);
  bytes.writeUInt32LE(header.pointOffset, 96);
  bytes.writeUInt32LE(header.recordCount, 100);
  bytes[104] = header.pointFormat | (header.compressed ? 128 : 0);
  bytes.writeUInt16LE(header.recordLength, 105);
  if (!POINT_FORMATS[header.pointFormat].extended && points < 2 ** 32) {
    [points, ...byReturn.slice(1, 6)].forEach((count, i) => bytes.writeUInt32LE(count, 107 + 4 * i));
  }
  const bounds = header.max.flatMap((max, axis) => [max, header.min[axis]]);
  [...header.scale, ...header.offset, ...bounds].forEach((value, i) =>
    bytes.writeDoubleLE(value, 131 + 8 * i),
  );
  if (minorVersion >= 3) writeLong(bytes, header.waveformOffset, 227);
  if (minorVersion >= 4) {
    writeLong(bytes, header.extendedOffset, 235);
    bytes.writeUInt32LE(header.extendedCount, 243);
    [points, ...byReturn.slice(1)].forEach((count, i) => writeLong(bytes, count, 247 + 8 * i));
  }
  return bytes;
}
