/** The driver's look at a Parquet file: its footer, checked against itself and the file's size. */
import { FormatError, messageOf } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { FileSummary } from '../contract.js';
import type { ReadOptions } from '../options.js';
import type { ChunkPlace, Leaf, ParquetLayout, RowGroupPart } from './layout.js';
import { parseSchema } from './schema.js';
import { rangeOfStatistics } from './statistics.js';
import { restoreSchema, retyped, SCHEMA_KEY } from './stored-schema.js';
import {
  CODECS,
  FOOTER,
  FOOTER_OUTLINE,
  type Footer,
  MAGIC,
  ROW_GROUP,
  type RowGroup,
} from './structures.js';
import { ThriftReader } from './thrift.js';

type Summary = FileSummary<ParquetLayout, RowGroupPart>;

const TRAILER_BYTES = 8;
const FIRST_READ_BYTES = { local: 16 << 10, remote: 128 << 10 };

export async function footerBytes(file: InputFile): Promise<Uint8Array> {
  const { path, size } = file;
  const tailBytes = Math.min(size, FIRST_READ_BYTES[file.remote ? 'remote' : 'local']);
  const tail = Buffer.from((await file.read(size - tailBytes, tailBytes)).buffer);
  const magic = tail.toString('latin1', tailBytes - MAGIC.length);
  if (magic === 'PARE') throw unsupported(path, 'the file is encrypted');
  if (magic !== MAGIC || size < MAGIC.length + TRAILER_BYTES) {
    const head = Buffer.from(await file.read(0, Math.min(size, MAGIC.length))).toString('latin1');
    const [code, cause] =
      head === MAGIC
        ? [
            'FILE_TRUNCATED',
            `the Parquet file is cut off: its ${size} bytes end without a footer. Copy it again`,
          ]
        : ['NOT_PARQUET', size === 0 ? 'the file is empty' : 'this is not a Parquet file'];
    throw new FormatError(code, `${path}: ${cause}.`, { path });
  }
  const length = tail.readUInt32LE(tailBytes - TRAILER_BYTES);
  const end = tailBytes - TRAILER_BYTES;
  return length <= end ? tail.subarray(end - length, end) : file.read(size - TRAILER_BYTES - length, length);
}

function unsupported(path: string, what: string): FormatError {
  return new FormatError('PARQUET_UNSUPPORTED', `${path}: ${what}, which pointframe cannot read.`, { path });
}

function placeOf(path: string, group: RowGroup, leaf: Leaf, dataEnd: number): ChunkPlace {
  const { file, metadata, encryption } = group.columns[leaf.chunk];
  const column = `column ${leaf.name}`;
  if (encryption) throw unsupported(path, `${column} is encrypted`);
  if (file) throw unsupported(path, `${column} lies in another file`);
  if (metadata?.physical !== leaf.physical) throw new Error(`${column} does not match the schema`);
  const { dataOffset, dictionaryOffset, storedBytes, plainBytes, values: slots } = metadata;
  const codec = CODECS[metadata.codec];
  if (!codec || codec === 'LZO')
    throw unsupported(path, `${column} has the codec ${codec ?? metadata.codec}`);
  const offset = dictionaryOffset && dictionaryOffset < dataOffset ? dictionaryOffset : dataOffset;
  if (offset < MAGIC.length || storedBytes < 0 || offset + storedBytes > dataEnd) {
    throw new Error(
      `${column} claims bytes ${offset} to ${offset + storedBytes}, but the data end at ${dataEnd}`,
    );
  }
  if (leaf.repetition === 0 ? slots !== group.rows : slots < group.rows) {
    throw new Error(`${column} has ${slots} values in a row group of ${group.rows} rows`);
  }
  return { offset, storedBytes, plainBytes, slots, codec };
}

type Outline = Omit<Footer, 'rowGroups'>;

function columnsOf(
  footer: Outline,
  options: ReadOptions,
): ReturnType<typeof parseSchema> & Pick<Summary, 'schema' | 'layout'> {
  const { columns, leaves } = parseSchema(footer.schema, options.decimalsAsText ?? false);
  const schema = restoreSchema(
    columns.map(({ name, node }) => ({ name, type: node.type })),
    footer.keyValues?.find(({ key }) => key === SCHEMA_KEY)?.value,
  );
  return {
    columns,
    leaves,
    schema,
    layout: { columns: columns.map(({ node }, i) => retyped(node, schema[i].type)) },
  };
}

function partOf(
  path: string,
  group: RowGroup,
  index: number,
  leaves: readonly Leaf[],
  dataEnd: number,
): RowGroupPart {
  if (group.rows < 0 || group.columns.length !== leaves.length) {
    throw new Error(`row group ${index} does not match the schema`);
  }
  return { index, rows: group.rows, chunks: leaves.map((leaf) => placeOf(path, group, leaf, dataEnd)) };
}

function summarize(path: string, footer: Footer, dataEnd: number, options: ReadOptions): Summary {
  const { columns, leaves, schema, layout } = columnsOf(footer, options);
  const rows = footer.rowGroups.reduce((sum, group) => sum + group.rows, 0);
  if (rows !== footer.rows || !Number.isSafeInteger(rows)) {
    throw new Error(`it declares ${footer.rows} rows, but its row groups hold ${rows}`);
  }
  const slices = footer.rowGroups.flatMap((group, index) => {
    if (group.rows === 0) return [];
    const part = partOf(path, group, index, leaves, dataEnd);
    return {
      part,
      bytes: part.chunks.reduce((sum, chunk) => sum + chunk.storedBytes, 0),
      rows: group.rows,
      ranges: columns.map(({ node }) =>
        node.kind === 'leaf'
          ? rangeOfStatistics(node, group.columns[node.chunk].metadata?.statistics)
          : undefined,
      ),
    };
  });
  const codecs = new Set(slices.flatMap(({ part }) => part.chunks.map((chunk) => chunk.codec)));
  return {
    schema,
    layout,
    slices,
    details: {
      rowGroups: footer.rowGroups.length,
      compression: [...codecs].join(', ') || 'none',
      ...(footer.createdBy && { createdBy: footer.createdBy }),
    },
  };
}

function parsing<T>(path: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    if (error instanceof FormatError) throw error;
    throw new FormatError('PARQUET_DAMAGED', `${path}: the footer cannot be read: ${messageOf(error)}.`, {
      path,
    });
  }
}

export async function inspectParquet(file: InputFile, options: ReadOptions): Promise<Summary> {
  const { path, size } = file;
  const bytes = await footerBytes(file);
  const dataEnd = size - TRAILER_BYTES - bytes.length;
  return parsing(path, () =>
    summarize(path, new ThriftReader(bytes).struct<Footer>(FOOTER), dataEnd, options),
  );
}

export interface LazyFooter {
  readonly layout: ParquetLayout;
  part(index: number): RowGroupPart | undefined;
}

/** For a reader that wants few of many row groups: each is parsed when it is first asked for. */
export function lazyFooter({ path, size }: InputFile, bytes: Uint8Array): LazyFooter {
  const dataEnd = size - TRAILER_BYTES - bytes.length;
  const outline = parsing(path, () =>
    new ThriftReader(bytes).struct<Outline & { rowGroups: number[] }>(FOOTER_OUTLINE),
  );
  const { leaves, layout } = parsing(path, () => columnsOf(outline, {}));
  const parts = new Map<number, RowGroupPart>();
  return {
    layout,
    part(index) {
      if (index < outline.rowGroups.length && !parts.has(index)) {
        const reader = new ThriftReader(bytes, outline.rowGroups[index]);
        parts.set(
          index,
          parsing(path, () => partOf(path, reader.struct(ROW_GROUP), index, leaves, dataEnd)),
        );
      }
      return parts.get(index);
    },
  };
}
