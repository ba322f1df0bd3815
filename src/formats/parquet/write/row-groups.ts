/** A task's side of writing: batches to whole row groups, whose offsets count from their own start. */
import { type Batch, BATCH_ROWS, type FlatBatch, type Schema } from '../../../columnar/index.js';
import { codecKernel } from '../../codecs/index.js';
import { libraryCompressor } from '../../codecs/libraries.js';
import type { Chunk } from '../../contract.js';
import { evenBatches } from '../../even-batches.js';
import { Blocks } from '../blocks.js';
import { CODECS, type ColumnMetadata } from '../structures.js';
import { ChunkWriter, type PageTools } from './chunk-writer.js';
import { schemaElements } from './elements.js';
import { shred } from './shred.js';

export interface ParquetSettings {
  readonly schema: Schema;
  readonly compression: 'snappy' | 'zstd' | 'gzip' | 'none';
  readonly rowGroupRows: number;
  /** The caller has cut the rows: each batch, as a builder gives it, becomes a row group before the next is pulled. */
  readonly groupPerBatch?: boolean;
}

/** A row group is held in memory, and travels to the driver in one piece. */
const ROW_GROUP_BYTES = 16 << 20;
const SNAPPY_TABLE_BYTES = 32 << 10;

async function compressor(
  codec: ParquetSettings['compression'],
  blocks: Blocks,
): Promise<PageTools['compress']> {
  if (codec === 'none') return (bytes) => bytes;
  if (codec !== 'snappy') return libraryCompressor(codec);
  const table = blocks.add().room(SNAPPY_TABLE_BYTES);
  const block = blocks.add();
  return ({ byteOffset, length }) => {
    const target = block.reserve(32 + length + Math.ceil(length / 6));
    return target.subarray(0, codecKernel().snappyCompress(byteOffset, length, target.byteOffset, table));
  };
}

export async function* encodeRowGroups(
  batches: AsyncIterable<Batch>,
  { schema, compression, rowGroupRows, groupPerBatch }: ParquetSettings,
): AsyncGenerator<Chunk<ColumnMetadata[]>> {
  const blocks = new Blocks();
  try {
    const tools: PageTools = {
      codec: CODECS.indexOf(compression),
      compress: await compressor(compression, blocks),
      values: blocks.add(),
      offsets: blocks.add(),
      words: blocks.add(),
      page: blocks.add(),
    };
    const writers = schemaElements(schema).leaves.map((leaf) => new ChunkWriter(leaf, tools, blocks));
    const storedBytes = (): number => writers.reduce((sum, writer) => sum + writer.storedBytes, 0);
    const buffer = blocks.add();
    let rows = 0;

    function finish(): Chunk<ColumnMetadata[]> {
      let size = 0;
      const info = writers.map((writer) =>
        writer.finish((bytes) => {
          buffer.put(bytes, size);
          return (size += bytes.length) - bytes.length;
        }),
      );
      const chunk = { bytes: buffer.reserve(size), rows, info };
      rows = 0;
      return chunk;
    }

    const pages = groupPerBatch
      ? (batches as AsyncIterable<FlatBatch>)
      : evenBatches(batches, schema, () => Math.min(BATCH_ROWS, rowGroupRows - rows));
    for await (const batch of pages) {
      batch.columns.flatMap(shred).forEach((page, leaf) => writers[leaf].addPage(page));
      rows += batch.length;
      if (groupPerBatch || rows === rowGroupRows || storedBytes() >= ROW_GROUP_BYTES) yield finish();
    }
    if (rows > 0) yield finish();
  } finally {
    blocks.release();
  }
}
