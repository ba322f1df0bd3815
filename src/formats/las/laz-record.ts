/** The record that says how a LAZ file is compressed. */
import { FormatError } from '../../errors.js';
import { damaged, type Header } from './header.js';
import { POINT_FORMATS } from './point-formats.js';
import { isKind, type LasRecord, type RecordKind } from './records.js';

const LASZIP: RecordKind = { user: 'laszip encoded', id: 22204 };

/** The chunk size of a file whose table counts each chunk's points. */
export const VARIABLE_CHUNKS = 0xffffffff;

const [POINTWISE, POINTWISE_CHUNKED, LAYERED_CHUNKED] = [1, 2, 3];
const ITEMS = 34;
const WAVE_PACKET_ITEM = 9;

export interface Compression {
  /** 1 and 2 are pointwise, 3 and 4 layered. */
  readonly version: number;
  /** The points in a chunk, or `VARIABLE_CHUNKS`. Absent if all points are one stream, with no table. */
  readonly chunkSize?: number;
}

export interface RecordShape {
  readonly pointFormat: number;
  readonly recordLength: number;
}

/** The type and size of each part of a record. */
function itemsOf({ pointFormat, recordLength }: RecordShape): number[][] {
  const { extended, gpsTime, colour, infrared, wavePacket, length } = POINT_FORMATS[pointFormat];
  const extra = recordLength - length;
  const items = extended
    ? [[10, 30], colour && (infrared ? [12, 8] : [11, 6]), wavePacket && [13, 29], extra && [14, extra]]
    : [
        [6, 20],
        gpsTime && [7, 8],
        colour && [8, 6],
        wavePacket && [WAVE_PACKET_ITEM, 29],
        extra && [0, extra],
      ];
  return items.filter((item) => Array.isArray(item));
}

export function parseCompression(path: string, header: Header, records: readonly LasRecord[]): Compression {
  const data = records.find((record) => isKind(record, LASZIP))?.data;
  if (!data || data.length < ITEMS || data.length < ITEMS + 6 * data.readUInt16LE(ITEMS - 2)) {
    throw damaged(
      path,
      'the points are marked as compressed, and the record that says how is missing or cut off',
    );
  }
  const items = Array.from({ length: data.readUInt16LE(ITEMS - 2) }, (_, item) =>
    [0, 2, 4].map((at) => data.readUInt16LE(ITEMS + 6 * item + at)),
  );
  if (items.map((item) => item.slice(0, 2)).join() !== itemsOf(header).join()) {
    const stored = items.reduce((sum, [, size]) => sum + size, 0);
    throw damaged(
      path,
      `the compressed fields (${stored} bytes a point) are not those of point format ${header.pointFormat} in ${header.recordLength} bytes`,
    );
  }
  const [compressor, coder, version] = [data.readUInt16LE(0), data.readUInt16LE(2), items[0][2]];
  const known = POINT_FORMATS[header.pointFormat].extended
    ? compressor === LAYERED_CHUNKED && (version === 3 || version === 4)
    : [POINTWISE, POINTWISE_CHUNKED].includes(compressor) && (version === 1 || version === 2);
  if (!known || coder !== 0 || items.some((item) => item[2] !== version && item[0] !== WAVE_PACKET_ITEM)) {
    const how = `compressor ${compressor}, coder ${coder}, versions ${items.map((item) => item[2]).join(', ')}`;
    throw new FormatError('LAZ_UNSUPPORTED', `${path}: pointframe does not know this compression (${how}).`, {
      path,
    });
  }
  if (compressor === POINTWISE) return { version };
  return { version, chunkSize: data.readUInt32LE(12) || VARIABLE_CHUNKS };
}

/** The versions that every reader knows. */
export const writtenVersion = (pointFormat: number): number => (POINT_FORMATS[pointFormat].extended ? 3 : 2);

export function compressionRecord(shape: RecordShape, chunkSize: number): LasRecord {
  const version = writtenVersion(shape.pointFormat);
  const items = itemsOf(shape).flatMap(([type, size]) => [
    type,
    size,
    type === WAVE_PACKET_ITEM ? 1 : version,
  ]);
  const data = Buffer.alloc(ITEMS + 2 * items.length);
  data.writeUInt16LE(version === 3 ? LAYERED_CHUNKED : POINTWISE_CHUNKED);
  // The release of LASzip whose format this is: 3.4.3.
  data.set([3, 4, 3], 4);
  data.writeUInt32LE(chunkSize, 12);
  // No special extended records: their count and offset are -1.
  data.fill(255, 16, ITEMS - 2);
  [items.length / 3, ...items].forEach((value, i) => data.writeUInt16LE(value, ITEMS - 2 + 2 * i));
  return { ...LASZIP, description: 'pointframe', extended: false, data };
}
