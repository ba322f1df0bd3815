/** Writes Arrow's IPC file format (Feather 2), or its stream format. */
import {
  encodeFooter,
  encodeMessage,
  encodeSchema,
  END_OF_STREAM,
  FILE_MAGIC,
} from '../../columnar/arrow-ipc/index.js';
import { BATCH_ROWS, type Schema } from '../../columnar/index.js';
import { libraryCompressor } from '../codecs/libraries.js';
import { chosenCompression } from '../compression-option.js';
import type { FormatWriter } from '../contract.js';
import { evenBatches } from '../even-batches.js';

interface Settings {
  readonly schema: Schema;
  readonly compression: 'none' | 'zstd';
}

function writerOf(kind: 'file' | 'stream'): FormatWriter<Settings, { headBytes: number }> {
  return {
    prepare: (schema, options) => ({
      schema,
      compression: chosenCompression('Arrow', options, ['none', 'zstd']),
    }),

    async *encode(batches, { schema, compression }) {
      const zstd = compression === 'zstd' ? await libraryCompressor(compression) : undefined;
      for await (const batch of evenBatches(batches, schema, () => 2 * BATCH_ROWS)) {
        const { bytes, headBytes } = encodeMessage(batch, zstd);
        yield { bytes, rows: batch.length, info: { headBytes } };
      }
    },

    async assemble(chunks, output, { schema }) {
      if (kind === 'file') await output.write(Buffer.from(`${FILE_MAGIC}\0\0`));
      await output.write(encodeSchema(schema));
      const blocks: number[][] = [];
      for await (const { bytes, info } of chunks) {
        blocks.push([output.size, info.headBytes, bytes.length - info.headBytes]);
        await output.write(bytes);
      }
      await output.write(END_OF_STREAM);
      if (kind === 'file') await output.write(encodeFooter(schema, blocks));
      await output.publish();
    },
  };
}

export const arrowWriter = writerOf('file');
export const arrowStreamWriter = writerOf('stream');
