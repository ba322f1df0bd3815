/** COPC 1.0: LAZ whose chunks are the nodes of an octree, each level a denser sample than the one above. */
import type { ChunkPlace } from './chunk-table.js';
import type { FileWindow } from './file-window.js';
import { readLong } from './header.js';
import { isKind, type LasRecord } from './records.js';

export interface Box {
  readonly min: readonly number[];
  readonly max: readonly number[];
}

export interface CopcNode extends ChunkPlace, Box {
  readonly depth: number;
}

const INFO_BYTES = 160;
const ENTRY_BYTES = 32;
const DEEPEST = 31;

export const copcInfo = (records: readonly LasRecord[]): Buffer | undefined =>
  records.find((record) => isKind(record, { user: 'copc', id: 1 }) && record.data.length >= INFO_BYTES)?.data;

/** The node of each chunk. Undefined if the hierarchy is not that of these chunks, as after a plain rewrite. */
export async function copcNodes(
  window: FileWindow,
  info: Buffer,
  chunks: readonly ChunkPlace[],
): Promise<CopcNode[] | undefined> {
  const halfSize = info.readDoubleLE(24);
  const corner = [0, 8, 16].map((at) => info.readDoubleLE(at) - halfSize);
  if (!(halfSize >= 0) || !corner.every(Number.isFinite)) return undefined;

  const nodes = new Map<number, CopcNode>();
  const pages = [{ offset: readLong(info, 40), bytes: readLong(info, 48) }];
  // Pages do not overlap, so a hierarchy that is larger than its file runs in circles.
  let room = window.file.size;
  for (const page of pages) {
    room -= Math.max(page.bytes, ENTRY_BYTES);
    if (room < 0 || page.offset + page.bytes > window.file.size) return undefined;
    const entries = await window.read(page.offset, page.bytes);
    for (let at = 0; at + ENTRY_BYTES <= entries.length; at += ENTRY_BYTES) {
      const [depth, ...cell] = [0, 4, 8, 12].map((field) => entries.readUInt32LE(at + field));
      const place = { offset: readLong(entries, at + 16), bytes: entries.readUInt32LE(at + 24) };
      const points = entries.readInt32LE(at + 28);
      if (depth > DEEPEST || cell.some((index) => index >= 2 ** depth)) return undefined;
      if (points < 0) pages.push(place);
      if (points <= 0) continue;
      const side = (2 * halfSize) / 2 ** depth;
      const min = cell.map((index, axis) => corner[axis] + index * side);
      nodes.set(place.offset, { ...place, points, depth, min, max: min.map((low) => low + side) });
    }
  }
  const agree = chunks.every(({ offset, bytes, points }) => {
    const node = nodes.get(offset);
    return node?.points === points && node.bytes === bytes;
  });
  return agree ? chunks.map(({ offset }) => nodes.get(offset)!) : undefined;
}
