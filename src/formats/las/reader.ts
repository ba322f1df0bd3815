/** Reads LAS, LAZ and COPC. The header tells which a file is, whatever its name. */
import { type Batch, BATCH_ROWS } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { HeapBlock } from '../../wasm/index.js';
import type { FormatReader, SliceRequest } from '../contract.js';
import { type ChunkPlace, countPoints } from './chunk-table.js';
import { fieldsOf, type Layout, type Part } from './layout.js';
import { ChunkDecoder } from './laz-chunk.js';
import type { RecordField } from './point-formats.js';
import { Unpacker } from './unpack.js';

/** Records are unpacked in pieces that stay in the processor's cache while each column passes over them. Smaller ones cost more in reads. */
const PIECE_BYTES = 512 << 10;
const LARGEST_BATCH_BYTES = 8 << 20;

/** The records of a slice, in order. */
interface Records {
  /** Up to `most` more records, at least one, on the heap. */
  next(most: number): Promise<Uint8Array>;
  release(): void;
}

function plainRecords(file: InputFile, { recordLength }: Layout, { chunks }: Part): Records {
  const block = new HeapBlock();
  const end = chunks[0].offset + countPoints(chunks) * recordLength;
  let position = chunks[0].offset;
  let unread: Uint8Array = new Uint8Array(0);
  return {
    async next(most) {
      if (unread.length === 0) {
        unread = block.reserve(file.remote ? end - position : most * recordLength);
        await file.readInto(unread, position);
        position += unread.length;
      }
      const records = unread.subarray(0, most * recordLength);
      unread = unread.subarray(records.length);
      return records;
    },
    release: () => block.release(),
  };
}

function damagedChunk({ path }: InputFile, { offset, points }: ChunkPlace): FormatError {
  const message = `${path}: the compressed chunk at byte ${offset} is damaged: it does not decode to its ${points} points.`;
  return new FormatError('LAZ_DAMAGED', message, { path, offset });
}

function decodedRecords(
  file: InputFile,
  layout: Layout,
  { chunks }: Part,
  fields: readonly RecordField[],
): Records {
  const decoder = new ChunkDecoder(layout, layout.lazVersion!, fields);
  const [input, output] = [new HeapBlock(), new HeapBlock()];
  const start = chunks[0].offset;
  let stored: Uint8Array | undefined;
  let index = -1;
  let left = 0;
  return {
    async next(most) {
      if (!stored) {
        stored = input.reserve(chunks.at(-1)!.offset + chunks.at(-1)!.bytes - start);
        await file.readInto(stored, start);
      }
      if (left === 0) {
        const { offset, bytes, points } = chunks[++index];
        if (!decoder.open(stored.subarray(offset - start, offset - start + bytes), points))
          throw damagedChunk(file, chunks[index]);
        left = points;
      }
      const count = Math.min(most, left);
      const records = output.reserve(count * layout.recordLength);
      left -= count;
      const whole = decoder.decode(records, count) === count;
      const sound = decoder
        .bytesLeft()
        .every((bytes) => chunks[index].cut || (left > 0 ? bytes >= 0 : bytes === 0));
      if (!whole || !sound) throw damagedChunk(file, chunks[index]);
      return records;
    },
    release: () => [decoder, input, output].forEach((owned) => owned.release()),
  };
}

async function* read(
  file: InputFile,
  { layout, part, columns, warn }: SliceRequest<Layout, Part>,
): AsyncGenerator<Batch> {
  const { recordLength } = layout;
  const total = countPoints(part.chunks);
  const rows = Math.min(total, BATCH_ROWS, Math.ceil(LARGEST_BATCH_BYTES / recordLength));
  if (columns.length === 0) {
    for (let left = total; left > 0; left -= rows) yield { length: Math.min(rows, left), columns: [] };
    return;
  }
  const all = fieldsOf(layout);
  const fields = columns.map((position) => all[position]);
  const records = layout.lazVersion
    ? decodedRecords(file, layout, part, fields)
    : plainRecords(file, layout, part);
  const unpacker = new Unpacker(fields, recordLength, rows, part.box);
  try {
    for (let left = total; left > 0; left -= rows) {
      const length = Math.min(rows, left);
      for (let row = 0; row < length;) {
        const piece = await records.next(Math.min(length - row, Math.ceil(PIECE_BYTES / recordLength)));
        unpacker.add(piece, piece.length / recordLength, row);
        row += piece.length / recordLength;
      }
      if (unpacker.strayed) {
        warn(
          `${file.path}: some points lie outside the bounds that the file states, so a filter on x, y or z may miss them. Pass --ignore-bounds or { ignoreBounds: true }.`,
        );
      }
      yield unpacker.batch(length);
    }
  } finally {
    records.release();
    unpacker.release();
  }
}

export const lasReader: FormatReader<Layout, Part> = {
  // Tasks never inspect, and so need not load that.
  inspect: async (file, options, warn) => (await import('./inspect.js')).inspect(file, options, warn),
  read,
};
