/** A scan's binary section: packets that each carry the next bytes of every field's stream. */
import type { InputFile } from '../../storage/index.js';
import type { Slice } from '../contract.js';
import { damaged } from '../damaged.js';
import { checkCount, type Inspection } from '../records/counts.js';
import { SLICE_BYTES } from '../records/decode.js';
import { logicalOffset, logicalSize, readLogical } from './pages.js';
import type { Scan } from './scans.js';

/** Records from the middle of a section. */
export interface PacketRange {
  readonly rows: number;
  /** Logical offsets: of the packet to begin at, and of the section's end. */
  readonly start: number;
  readonly end: number;
  /** For each field, how many bits of its stream from that packet on belong to earlier records. */
  readonly skipBits: readonly number[];
}

const SECTION_HEADER_BYTES = 32;
const COMPRESSED_VECTOR = 1;
const DATA_PACKET = 1;
const LAST_PACKET_TYPE = 2;
const BLOCK_BYTES = 1 << 20;

const packetLength = (bytes: Buffer, at: number): number => bytes.readUInt16LE(at + 2) + 1;
const headerLength = (streams: number): number => 6 + 2 * streams;

/** The number of bytes that the packet holds of each stream. Empty for an index or a filler. */
function streamLengths(file: InputFile, bytes: Buffer, at: number, streams: number): number[] {
  const length = packetLength(bytes, at);
  if (bytes[at] !== DATA_PACKET && bytes[at] <= LAST_PACKET_TYPE && length >= 4) return [];
  const header = headerLength(streams);
  if (bytes[at] === DATA_PACKET && length >= header && bytes.readUInt16LE(at + 4) === streams) {
    const lengths = Array.from({ length: streams }, (_, i) => bytes.readUInt16LE(at + 6 + 2 * i));
    if (lengths.reduce((sum, own) => sum + own, header) <= length) return lengths;
  }
  throw damaged(file, 'a packet of points is damaged.');
}

/** Walks the packets' headers, to count the records that are there and to find where tasks can begin. */
async function walk(
  file: InputFile,
  { fields, records }: Scan,
  whole: PacketRange,
): Promise<{ found: number; cuts: { first: number; start: number; skipBits: number[] }[] }> {
  const bits = fields.map(() => 0);
  const held = (): number[] => fields.flatMap((field, i) => (field.bits > 0 ? bits[i] / field.bits : []));
  const cuts = [{ first: 0, start: whole.start, skipBits: [...bits] }];
  for (let at = whole.start; at + 4 <= whole.end && Math.min(...held()) < records;) {
    const header = await readLogical(file, at, Math.min(headerLength(fields.length), whole.end - at));
    if (at + packetLength(header, 0) > whole.end) break;
    const first = Math.ceil(Math.max(...held()));
    if (at - cuts.at(-1)!.start >= SLICE_BYTES) {
      cuts.push({
        first,
        start: at,
        skipBits: fields.map((field, i) => (field.bits > 0 ? first * field.bits - bits[i] : 0)),
      });
    }
    streamLengths(file, header, 0, fields.length).forEach((length, i) => (bits[i] += 8 * length));
    at += packetLength(header, 0);
  }
  return { found: Math.min(records, Math.floor(Math.min(...held()))), cuts };
}

export async function sliceScan(
  inspection: Inspection,
  scan: Scan,
  number: number,
): Promise<Slice<PacketRange>[]> {
  const { file } = inspection;
  const { fields, records, section } = scan;
  const things = `points in scan ${number}`;
  if (records === 0 || section + SECTION_HEADER_BYTES > logicalSize(file)) {
    checkCount(inspection, records, 0, things);
    return [];
  }
  const header = await readLogical(file, section, SECTION_HEADER_BYTES);
  if (header[0] !== COMPRESSED_VECTOR)
    throw damaged(file, `scan ${number} does not lie where the file says.`);
  const start = logicalOffset(Number(header.readBigUInt64LE(16)));
  const end = Math.min(logicalSize(file), section + Number(header.readBigUInt64LE(8)));
  const whole = { rows: records, start, end, skipBits: fields.map(() => 0) };
  const recordBits = fields.reduce((sum, { bits }) => sum + bits, 0);
  const room = Math.floor((8 * Math.max(0, end - section)) / Math.max(1, recordBits));
  // From a server, a request for each packet would take longer than reading the scan in one task.
  if (recordBits === 0 || (file.remote && records <= room)) {
    if (records > room)
      throw damaged(file, `scan ${number} declares ${records} points, and stores nothing of them.`);
    return [{ part: whole, rows: records, bytes: end - section }];
  }
  const { found, cuts } = await walk(file, scan, whole);
  checkCount(inspection, records, found, things);
  return cuts.flatMap((cut, i) => {
    const rows = Math.min(found, cuts[i + 1]?.first ?? found) - cut.first;
    const part = { rows, start: cut.start, end, skipBits: cut.skipBits };
    return rows > 0 ? { part, rows, bytes: Math.ceil((rows * recordBits) / 8) } : [];
  });
}

/** For each data packet from `range.start`, its bytes of each stream. */
export async function* readPackets(file: InputFile, range: PacketRange): AsyncIterable<Buffer[]> {
  const streams = range.skipBits.length;
  for (let offset = range.start; offset + 4 <= range.end;) {
    const block = await readLogical(file, offset, Math.min(BLOCK_BYTES, range.end - offset));
    let at = 0;
    for (
      ;
      at + 4 <= block.length && at + packetLength(block, at) <= block.length;
      at += packetLength(block, at)
    ) {
      let end = at + headerLength(streams);
      const pieces = streamLengths(file, block, at, streams).map((length) =>
        block.subarray(end, (end += length)),
      );
      if (pieces.length > 0) yield pieces;
    }
    if (at === 0) return;
    offset += at;
  }
}
