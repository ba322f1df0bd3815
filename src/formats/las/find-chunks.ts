/** Finds the chunks of a LAZ file that has no usable table, as one that was cut off has not. */
import { BATCH_ROWS } from '../../columnar/index.js';
import { HeapBlock } from '../../wasm/index.js';
import { type ChunkPlace, TABLE_POINTER_BYTES } from './chunk-table.js';
import type { FileWindow } from './file-window.js';
import type { Header } from './header.js';
import { ChunkDecoder, layeredHeadBytes, parseLayeredHead } from './laz-chunk.js';
import { type Compression, VARIABLE_CHUNKS } from './laz-record.js';

/** Layered chunks state their sizes. Part of one is of no use, since its later layers are missing. */
async function walkLayered(window: FileWindow, header: Header, chunkSize: number): Promise<ChunkPlace[]> {
  const chunks: ChunkPlace[] = [];
  const headBytes = layeredHeadBytes(header);
  let offset = header.pointOffset + TABLE_POINTER_BYTES;
  for (let left = header.points; left > 0 && offset + headBytes <= window.file.size;) {
    const { points, bytes } = parseLayeredHead(await window.read(offset, headBytes), header.recordLength);
    if (points < 1 || points > Math.min(left, chunkSize) || offset + bytes > window.file.size) break;
    chunks.push({ offset, bytes, points });
    offset += bytes;
    left -= points;
  }
  return chunks;
}

/** Only decoding tells where a pointwise chunk ends. */
async function decodeThrough(
  { file }: FileWindow,
  header: Header,
  { version, chunkSize }: Compression,
): Promise<ChunkPlace[]> {
  const { recordLength } = header;
  const chunks: ChunkPlace[] = [];
  const decoder = new ChunkDecoder(header, version, []);
  const [input, output] = [new HeapBlock(), new HeapBlock()];
  const rows = Math.min(BATCH_ROWS, Math.ceil((1 << 20) / recordLength));
  try {
    let offset = header.pointOffset + (chunkSize ? TABLE_POINTER_BYTES : 0);
    for (let left = header.points; left > 0 && offset + recordLength <= file.size;) {
      const wanted = Math.min(left, chunkSize ?? left);
      // Even noise grows by only a few bytes a point.
      const bytes = input.reserve(Math.min(file.size - offset, wanted * (recordLength + 16) + 1024));
      await file.readInto(bytes, offset);
      decoder.open(bytes, wanted);
      let points = 0;
      for (let whole = true; whole && points < wanted;) {
        const count = Math.min(rows, wanted - points);
        const decoded = decoder.decode(output.reserve(rows * recordLength), count);
        points += decoded;
        whole = decoded === count;
      }
      const [unread = 0] = decoder.bytesLeft();
      chunks.push({ offset, bytes: bytes.length - Math.max(unread, 0), points, cut: unread < 0 });
      if (unread < 0) break;
      offset += bytes.length - unread;
      left -= points;
    }
    return chunks;
  } finally {
    for (const owned of [decoder, input, output]) owned.release();
  }
}

/** The chunks that hold the first of the header's points, as far as they can be found. */
export async function findChunks(
  window: FileWindow,
  header: Header,
  compression: Compression,
): Promise<ChunkPlace[]> {
  if (compression.version > 2) return walkLayered(window, header, compression.chunkSize!);
  // Nothing but the table tells where pointwise chunks of different sizes end.
  return compression.chunkSize === VARIABLE_CHUNKS ? [] : decodeThrough(window, header, compression);
}
