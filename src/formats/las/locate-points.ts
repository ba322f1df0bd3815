/** Where a file's points lie, checked against what its header claims. */
import { FormatError, UsageError } from '../../errors.js';
import type { Warn } from '../contract.js';
import type { ReadOptions } from '../options.js';
import { type ChunkPlace, countPoints, readChunkTable, TABLE_POINTER_BYTES } from './chunk-table.js';
import { copcInfo, type CopcNode, copcNodes } from './copc.js';
import type { FileWindow } from './file-window.js';
import { findChunks } from './find-chunks.js';
import { damaged, type Header } from './header.js';
import { CHUNK_POINTS } from './layout.js';
import type { Compression } from './laz-record.js';
import type { LasRecord } from './records.js';

export interface Inspection {
  readonly window: FileWindow;
  readonly header: Header;
  readonly options: ReadOptions;
  readonly warn: Warn;
}

export function checkCount({ window, header, options, warn }: Inspection, found: number): void {
  if (found >= header.points) return;
  const { path } = window.file;
  const counts = `${path}: the header declares ${header.points} points but the file holds ${found}.`;
  if (options.allowTruncated) return warn(counts);
  throw new FormatError(
    'LAS_TRUNCATED',
    `${counts} Copy the file again, or pass --allow-truncated or { allowTruncated: true } to read the points that are there.`,
    { path, declared: header.points, found },
  );
}

export function locateRecords(inspection: Inspection): ChunkPlace[] {
  const { header, window, warn } = inspection;
  const { pointOffset, recordLength } = header;
  const followers = [header.extendedCount && header.extendedOffset, header.waveformOffset];
  const end = Math.min(window.file.size, ...followers.filter((offset) => offset >= pointOffset));
  const found = Math.floor((end - pointOffset) / recordLength);
  checkCount(inspection, found);
  if (found > header.points) {
    warn(
      `${window.file.path}: the header declares ${header.points} points, and the file has room for ${found}. The rest is not read.`,
    );
  }
  const total = Math.min(found, header.points);
  return Array.from({ length: Math.ceil(total / CHUNK_POINTS) }, (_, i) => {
    const points = Math.min(CHUNK_POINTS, total - i * CHUNK_POINTS);
    return { offset: pointOffset + i * CHUNK_POINTS * recordLength, bytes: points * recordLength, points };
  });
}

export async function locateChunks(inspection: Inspection, compression: Compression): Promise<ChunkPlace[]> {
  const { window, header, warn } = inspection;
  const { chunkSize } = compression;
  const listed = chunkSize === undefined ? undefined : await readChunkTable(window, header, chunkSize);
  const chunks = listed ?? (await findChunks(window, header, compression));
  const found = countPoints(chunks);
  checkCount(inspection, found);
  if (found > header.points)
    throw damaged(
      window.file.path,
      `the header declares ${header.points} points but the file holds ${found}`,
    );
  const hasRoom = window.file.size > header.pointOffset + TABLE_POINTER_BYTES + header.recordLength;
  if (!listed && chunkSize && found === header.points && hasRoom) {
    warn(
      `${window.file.path}: the table of chunks is missing or does not fit the header. The ${found} points that the header declares were found without it.`,
    );
  }
  return chunks;
}

/** The chunks as nodes of an octree, down to `maxDepth`, if the file is COPC. */
export async function locateNodes(
  { window, options, warn }: Inspection,
  records: readonly LasRecord[],
  chunks: readonly ChunkPlace[],
): Promise<CopcNode[] | undefined> {
  const { path } = window.file;
  const { maxDepth = Infinity } = options;
  if (typeof maxDepth !== 'number' || !(maxDepth >= 0))
    throw new UsageError('BAD_OPTION', `maxDepth must be 0 or more, not ${maxDepth}.`);
  const info = copcInfo(records);
  const nodes = info && (await copcNodes(window, info, chunks));
  if (info && !nodes)
    warn(`${path}: the COPC hierarchy does not fit the points. The file is read whole, as plain LAZ.`);
  else if (!nodes && maxDepth < Infinity) warn(`${path} is not COPC, and so is read at its full depth.`);
  return nodes?.filter(({ depth }) => depth <= maxDepth);
}
