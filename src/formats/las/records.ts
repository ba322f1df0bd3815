/** Variable-length records: those before the points, and the extended ones after them. */
import type { FileWindow } from './file-window.js';
import { damaged, type Header, readLong, readText, writeLong } from './header.js';

export interface LasRecord {
  readonly user: string;
  readonly id: number;
  readonly description: string;
  readonly extended: boolean;
  readonly data: Buffer;
}

export interface RecordKind {
  readonly user: string;
  readonly id: number;
}

export const EXTRA_BYTES: RecordKind = { user: 'LASF_Spec', id: 4 };
export const LONGEST_RECORD = 65_535;

export const isKind = (record: RecordKind, { user, id }: RecordKind): boolean =>
  record.user === user && record.id === id;
/** Some scanners' software leaves the F out. */
export const isWaveforms = ({ user, id }: RecordKind): boolean => id === 65535 && /^LASF?_Spec$/.test(user);
export const recordName = ({ user, id }: RecordKind): string => `${user} ${id}`;

/** They say where the points are in this very file, and so hold for no other. */
export const describesLayout = ({ user, id }: RecordKind): boolean =>
  user === 'laszip encoded' || user === 'copc' || (user === 'LAStools' && id === 30);

/** Records travel with a frame's schema, so only this much of extended ones is read. */
const CARRIED_BYTES = 4 << 20;

const headBytes = (extended: boolean): number => (extended ? 60 : 54);

function parseHead(head: Buffer, extended: boolean): Omit<LasRecord, 'data'> & { length: number } {
  return {
    user: readText(head, 2, 16),
    id: head.readUInt16LE(18),
    description: readText(head, head.length - 32, 32),
    extended,
    length: extended ? readLong(head, 20) : head.readUInt16LE(20),
  };
}

/** The records before the points, and where they end. */
export async function readRecords(
  window: FileWindow,
  header: Header,
): Promise<{ records: LasRecord[]; end: number }> {
  const records: LasRecord[] = [];
  let end = header.headerSize;
  while (records.length < header.recordCount && end + headBytes(false) <= header.pointOffset) {
    const { length, ...head } = parseHead(await window.read(end, headBytes(false)), false);
    end += headBytes(false) + length;
    if (end > header.pointOffset) {
      throw damaged(
        window.file.path,
        `record ${records.length + 1} runs on to byte ${end}, and the points begin at ${header.pointOffset}`,
      );
    }
    records.push({ ...head, data: await window.read(end - length, length) });
  }
  return { records, end };
}

export interface ExtendedRecords {
  readonly records: LasRecord[];
  /** The names of those that are too large to carry. */
  readonly passedOver: string[];
  /** How many of those that the header counts are not whole in the file. */
  readonly missing: number;
}

export async function readExtendedRecords(window: FileWindow, header: Header): Promise<ExtendedRecords> {
  const records: LasRecord[] = [];
  const passedOver: string[] = [];
  // Version 1.3 has just one, and no count.
  let missing = header.extendedCount || Number(header.waveformOffset > 0);
  let end = header.extendedCount ? header.extendedOffset : header.waveformOffset;
  for (let room = CARRIED_BYTES; missing > 0 && room > 0; missing--) {
    if (end < header.pointOffset || end + headBytes(true) > window.file.size) break;
    const { length, ...head } = parseHead(await window.read(end, headBytes(true)), true);
    end += headBytes(true) + length;
    room -= headBytes(true);
    if (end > window.file.size) break;
    if (describesLayout(head)) continue;
    if (length >= room) {
      passedOver.push(recordName(head));
      continue;
    }
    records.push({ ...head, data: await window.read(end - length, length) });
    room -= length;
  }
  return { records, passedOver, missing };
}

export function formatRecord(
  { user, id, description, extended, data }: LasRecord,
  minorVersion: number,
): Buffer {
  const head = Buffer.alloc(headBytes(extended));
  if (minorVersion === 0) head.writeUInt16LE(0xaabb);
  head.write(user, 2, 16);
  head.writeUInt16LE(id, 18);
  if (extended) writeLong(head, data.length, 20);
  else head.writeUInt16LE(data.length, 20);
  head.write(description, head.length - 32, 32);
  return Buffer.concat([head, data]);
}
