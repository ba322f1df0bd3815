/** An E57 file is pages that each end in a CRC-32C. Logical offsets count only the bytes before those. */
import { dataViewOf } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import { damaged } from '../damaged.js';

export const PAGE_BYTES = 1024;
const PAYLOAD_BYTES = PAGE_BYTES - 4;

/** Four tables, to take four bytes a step. */
const CRC_TABLES = new Int32Array(4 * 256);
for (let i = 0; i < CRC_TABLES.length; i++) {
  let crc = i < 256 ? i : CRC_TABLES[i - 256];
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  CRC_TABLES[i] = crc;
}

export function pageChecksum(view: DataView, start: number): number {
  let crc = -1;
  for (let at = start; at < start + PAYLOAD_BYTES; at += 4) {
    crc ^= view.getInt32(at, true);
    crc =
      CRC_TABLES[768 + (crc & 255)] ^
      CRC_TABLES[512 + ((crc >>> 8) & 255)] ^
      CRC_TABLES[256 + ((crc >>> 16) & 255)] ^
      CRC_TABLES[crc >>> 24];
  }
  return ~crc;
}

export const logicalOffset = (physical: number): number => physical - 4 * Math.floor(physical / PAGE_BYTES);

/** The logical bytes in the file's whole pages. */
export const logicalSize = (file: InputFile): number => Math.floor(file.size / PAGE_BYTES) * PAYLOAD_BYTES;

/** Checks every page that it touches. */
export async function readLogical(file: InputFile, offset: number, length: number): Promise<Buffer> {
  const first = Math.floor(offset / PAYLOAD_BYTES);
  const pages = Math.ceil((offset + length) / PAYLOAD_BYTES) - first;
  const bytes = await file.read(first * PAGE_BYTES, pages * PAGE_BYTES);
  const view = dataViewOf(bytes);
  for (let page = 0; page < pages; page++) {
    const start = page * PAGE_BYTES;
    if (pageChecksum(view, start) !== view.getInt32(start + PAYLOAD_BYTES)) {
      throw damaged(
        file,
        `the page at byte ${first * PAGE_BYTES + start} fails its checksum, so the file is damaged.`,
      );
    }
    bytes.copyWithin(page * PAYLOAD_BYTES, start, start + PAYLOAD_BYTES);
  }
  return Buffer.from(bytes.buffer, bytes.byteOffset + offset - first * PAYLOAD_BYTES, length);
}
