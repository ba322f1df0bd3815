/** The table after a LAZ file's points, which says where its chunks lie. */
import { HeapBlock } from '../../wasm/index.js';
import type { FileWindow } from './file-window.js';
import { type Header, readLong } from './header.js';
import { lazKernel } from './kernels.js';
import { layeredHeadBytes, parseLayeredHead } from './laz-chunk.js';
import { VARIABLE_CHUNKS } from './laz-record.js';
import { POINT_FORMATS } from './point-formats.js';

export interface ChunkPlace {
  readonly offset: number;
  readonly bytes: number;
  readonly points: number;
  /** The stream was cut off, and `points` is as many as can be had from it. */
  readonly cut?: boolean;
}

/** The points begin with the offset of the table. */
export const TABLE_POINTER_BYTES = 8;

/** The most that the two integers of an entry take. */
const ENTRY_BYTES = 16;

export const countPoints = (chunks: readonly { points: number }[]): number =>
  chunks.reduce((sum, { points }) => sum + points, 0);

/** Runs `use` on the kernel's state, an array for the entries, and room for their compressed form. */
function withTable<T>(
  chunks: number,
  use: (state: number, entries: Uint32Array, stream: Uint8Array) => T,
): T {
  const [state, entries, stream] = [new HeapBlock(), new HeapBlock(), new HeapBlock()];
  try {
    state.reserve(lazKernel().stateBytes(1, 0));
    const room = stream.reserve(ENTRY_BYTES * (chunks + 2)).subarray(ENTRY_BYTES);
    return use(state.address, entries.reserveArray(Uint32Array, 2 * chunks), room);
  } finally {
    for (const block of [state, entries, stream]) block.release();
  }
}

export function formatChunkTable(chunks: readonly Omit<ChunkPlace, 'offset'>[], counted: boolean): Buffer {
  const head = Buffer.alloc(8);
  head.writeUInt32LE(chunks.length, 4);
  if (chunks.length === 0) return head;
  return withTable(chunks.length, (state, entries, stream) => {
    chunks.forEach(({ points, bytes }, i) => entries.set([points, bytes], 2 * i));
    const end = lazKernel().encodeTable(
      state,
      entries.byteOffset,
      chunks.length,
      Number(counted),
      stream.byteOffset,
    );
    return Buffer.concat([head, stream.subarray(0, end - stream.byteOffset)]);
  });
}

async function tableOffset(window: FileWindow, { pointOffset }: Header): Promise<number | undefined> {
  const { size } = window.file;
  if (pointOffset + TABLE_POINTER_BYTES > size) return undefined;
  let pointer = await window.read(pointOffset, TABLE_POINTER_BYTES);
  // A writer that could not seek leaves -1, and ends the file with the offset.
  if (pointer.readBigInt64LE() === -1n)
    pointer = await window.read(size - TABLE_POINTER_BYTES, TABLE_POINTER_BYTES);
  const offset = readLong(pointer, 0);
  return offset >= pointOffset + TABLE_POINTER_BYTES && offset + 8 <= size ? offset : undefined;
}

/** More than any file has: 200 billion points at the usual size. */
const MOST_CHUNKS = 1 << 22;

/**
 * Undefined if the table is missing or damaged. Where the header's count cannot be right for the chunks
 * that there are, theirs do not add up to it.
 */
export async function readChunkTable(
  window: FileWindow,
  header: Header,
  chunkSize: number,
): Promise<ChunkPlace[] | undefined> {
  const table = await tableOffset(window, header);
  if (table === undefined) return undefined;
  const head = await window.read(table, 8);
  const count = head.readUInt32LE(4);
  let offset = header.pointOffset + TABLE_POINTER_BYTES;
  if (head.readUInt32LE(0) !== 0 || count > Math.min(MOST_CHUNKS, 1 + (table - offset) / header.recordLength))
    return undefined;

  const counted = chunkSize === VARIABLE_CHUNKS;
  const stored = await window.readUpTo(table + 8, ENTRY_BYTES * (count + 1));
  const chunks: ChunkPlace[] = [];
  const whole = withTable(count, (state, entries, stream) => {
    stream.set(stored);
    const end = stream.byteOffset + stored.length;
    const read = lazKernel().decodeTable(
      state,
      entries.byteOffset,
      count,
      Number(counted),
      stream.byteOffset,
      end,
    );
    for (let i = 0; i < count; offset += entries[2 * i++ + 1]) {
      const [points, bytes] = [counted ? entries[2 * i] : chunkSize, entries[2 * i + 1]];
      // Some writers end with a chunk that has no points.
      if (points > 0 && bytes >= header.recordLength) chunks.push({ offset, bytes, points });
    }
    return count === 0 || read <= end;
  });
  if (!whole || offset !== table) return undefined;
  const last = counted ? undefined : chunks.pop();
  if (!last) return chunks;

  let points = header.points - countPoints(chunks);
  if (POINT_FORMATS[header.pointFormat].extended) {
    if (last.bytes < layeredHeadBytes(header)) return undefined;
    points = parseLayeredHead(
      await window.read(last.offset, layeredHeadBytes(header)),
      header.recordLength,
    ).points;
  } else if (points < 1 || points > chunkSize) {
    return undefined;
  }
  return points > 0 ? [...chunks, { ...last, points }] : chunks;
}
