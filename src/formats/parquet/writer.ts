/** Tasks encode row groups; the driver puts them in order and adds the footer. */
import { bytesOf } from '../../columnar/index.js';
import { FormatError, UsageError } from '../../errors.js';
import { packageVersion } from '../../package-info.js';
import { chosenCompression } from '../compression-option.js';
import type { FormatWriter } from '../contract.js';
import { SCHEMA_KEY, storeSchema } from './stored-schema.js';
import { type ColumnMetadata, FOOTER, type Footer, MAGIC, type RowGroup } from './structures.js';
import { schemaElements } from './write/elements.js';
import type { ParquetSettings } from './write/row-groups.js';
import { encodeThrift } from './write/thrift-writer.js';

const ROW_GROUP_ROWS = 1 << 19;

function rowGroupAt(start: number, rows: number, chunks: readonly ColumnMetadata[]): RowGroup {
  const columns = chunks.map((chunk) => {
    const dictionaryOffset =
      chunk.dictionaryOffset === undefined ? undefined : start + chunk.dictionaryOffset;
    return { offset: 0, metadata: { ...chunk, dataOffset: start + chunk.dataOffset, dictionaryOffset } };
  });
  return { columns, rows, plainBytes: chunks.reduce((sum, chunk) => sum + chunk.plainBytes, 0) };
}

export const parquetWriter: FormatWriter<ParquetSettings, ColumnMetadata[]> = {
  prepare(schema, options) {
    const { rowGroupRows = ROW_GROUP_ROWS } = options;
    if (!Number.isInteger(rowGroupRows) || rowGroupRows < 1) {
      throw new UsageError('BAD_OPTION', `rowGroupRows is a whole number above 0, not ${rowGroupRows}.`);
    }
    if (schemaElements(schema).leaves.length === 0) {
      throw new FormatError('PARQUET_TYPE', 'Parquet cannot hold a table with no columns.');
    }
    const compression = chosenCompression('Parquet', options, ['snappy', 'zstd', 'gzip', 'none']);
    return { schema, compression, rowGroupRows };
  },

  async *encode(batches, settings) {
    yield* (await import('./write/row-groups.js')).encodeRowGroups(batches, settings);
  },

  async assemble(chunks, output, { schema }) {
    await output.write(Buffer.from(MAGIC));
    const rowGroups: RowGroup[] = [];
    for await (const { bytes, rows, info } of chunks) {
      rowGroups.push(rowGroupAt(output.size, rows, info));
      await output.write(bytes);
    }
    const { elements, leaves } = schemaElements(schema);
    const footer = encodeThrift(FOOTER, {
      version: 1,
      schema: elements,
      rows: rowGroups.reduce((sum, group) => sum + group.rows, 0),
      rowGroups,
      keyValues: [{ key: SCHEMA_KEY, value: storeSchema(schema) }],
      createdBy: `pointframe version ${packageVersion()}`,
      columnOrders: leaves.map(() => ({ byType: {} })),
    } satisfies Footer);
    await output.write(Buffer.concat([footer, bytesOf(Uint32Array.of(footer.length)), Buffer.from(MAGIC)]));
    await output.publish();
  },
};
