/** Encodes a partition's rows in an output format. The driver puts the chunks together. */
import { deserialize, serialize } from 'node:v8';
import {
  ASCENDING,
  type Batch,
  copyFlat,
  firstPast,
  type FlatColumn,
  flatten,
  keyOrder,
  sliceBatch,
  sliceFlat,
  type Value,
  valueReader,
} from '../../columnar/index.js';
import { type Chunk, writerNamed } from '../../formats/in-task.js';
import type { PlainData } from '../../plain-data.js';
import { notePassingBytes, type Packet, type PartitionFunction } from '../../rdd/in-task.js';

export interface WriteParams {
  readonly format: string;
  readonly settings: PlainData;
  /** The last so many columns choose the file, and are not written. The rows are sorted by them. */
  readonly keyCount: number;
}

export interface KeyedChunk extends Chunk {
  readonly key: readonly Value[];
}

const MAPPED_BYTES = 256 << 10;

/**
 * glibc keeps large buffers that were freed by another thread, so that a long write would creep upwards.
 * V8 maps a resizable buffer by itself, and gives it back to the system.
 */
function packetBuffer(bytes: number): ArrayBuffer {
  if (bytes < MAPPED_BYTES) return Buffer.allocUnsafeSlow(bytes).buffer;
  return new ArrayBuffer(bytes, { maxByteLength: bytes });
}

/** The chunk's bytes, then the rest of it, then the length of that rest. */
export function chunkToPacket({ bytes, ...rest }: KeyedChunk): Packet {
  const trailer = serialize(rest);
  const size = bytes.length + trailer.length + 4;
  const packet = new Uint8Array(packetBuffer(size), 0, size);
  notePassingBytes(size);
  packet.set(bytes);
  packet.set(trailer, bytes.length);
  new DataView(packet.buffer).setUint32(size - 4, trailer.length, true);
  return packet;
}

export function packetToChunk(packet: Packet): KeyedChunk {
  notePassingBytes(packet.length);
  const end = packet.length - 4;
  const start = end - new DataView(packet.buffer, packet.byteOffset).getUint32(end, true);
  // Arrays come out as views of what is deserialized. A footer keeps them, and must not keep the whole packet.
  const trailer = new Uint8Array(packet.subarray(start, end));
  return { ...(deserialize(trailer) as KeyedChunk), bytes: packet.subarray(0, start) };
}

/** Cuts batches wherever the key changes. Pieces of one key share one `key` array. */
async function* piecesByKey(
  batches: AsyncIterable<Batch>,
  keyCount: number,
): AsyncGenerator<{ key: Value[]; rows: Batch }> {
  const directions = Array.from({ length: keyCount }, () => ASCENDING);
  let current: { key: Value[]; columns: FlatColumn[] } | undefined;
  for await (const batch of batches) {
    const width = batch.columns.length - keyCount;
    const keys = batch.columns.slice(width).map((column) => flatten(column));
    for (let start = 0, end: number; start < batch.length; start = end) {
      if (!current || keyOrder(keys, current.columns, directions)(start, 0) !== 0) {
        const columns = keys.map((column) => copyFlat(sliceFlat(column, start, start + 1)));
        current = { key: columns.map((column) => valueReader(column)(0)), columns };
      }
      const order = keyOrder(keys, current.columns, directions);
      end = firstPast(start, batch.length, (row) => order(row, 0) !== 0);
      yield {
        key: current.key,
        rows: sliceBatch({ length: batch.length, columns: batch.columns.slice(0, width) }, start, end),
      };
    }
  }
}

/** Splits a stream into runs of items with the same key. Each run must be read to its end before the next. */
export async function* runsOf<Item, Key>(
  items: AsyncIterable<Item>,
  keyOf: (item: Item) => Key,
): AsyncGenerator<[key: Key, run: AsyncIterable<Item>]> {
  const iterator = items[Symbol.asyncIterator]();
  try {
    let next = await iterator.next();
    async function* run(key: Key): AsyncGenerator<Item> {
      for (; !next.done && keyOf(next.value) === key; next = await iterator.next()) yield next.value;
    }
    while (!next.done) yield [keyOf(next.value), run(keyOf(next.value))];
  } finally {
    await iterator.return?.();
  }
}

export const encodeChunks: PartitionFunction<WriteParams, Batch, Packet> = async function* (
  params,
  [batches],
) {
  const writer = await writerNamed(params.format);
  for await (const [key, pieces] of runsOf(piecesByKey(batches, params.keyCount), (piece) => piece.key)) {
    const rows = (async function* () {
      for await (const piece of pieces) yield piece.rows;
    })();
    for await (const chunk of writer.encode(rows, params.settings)) yield chunkToPacket({ ...chunk, key });
  }
};
