/**
 * What a format implements. A reader is `<format>/reader.ts` and a writer `<format>/writer.ts`;
 * registry.ts loads each on first use. Listing, pruning, packing into splits, unifying schemas, `_file`
 * and `_row` are done once for all formats, in `source/`.
 */
import type { Batch, Schema, ValueRange } from '../columnar/index.js';
import type { PlainData } from '../plain-data.js';
import type { InputFile, OutputFile } from '../storage/index.js';
import type { ReadOptions, WriteOptions } from './options.js';

/** What a job may hear of without failing. Equal messages are shown once. */
export type Warn = (message: string) => void;

/** A part of a file that can be read by itself: a row group, some chunks, a range of points or lines. */
export interface Slice<Part = PlainData> {
  /** Where the part lies, in the reader's own terms. Plain data. */
  readonly part: Part;
  /** Its size in the file, for balancing tasks. */
  readonly bytes: number;
  /** The number of its rows, if the headers tell. */
  readonly rows?: number;
  /** By position in the file's schema: a range that holds every value but nulls, where one is known. */
  readonly ranges?: readonly (ValueRange | undefined)[];
}

export interface FileSummary<Layout = PlainData, Part = PlainData> {
  readonly schema: Schema;
  /** What `read` needs of the headers. Plain data, and small: it travels with every split of the file. */
  readonly layout: Layout;
  /** In the file's order. They depend on the file and the options alone. */
  readonly slices: readonly Slice<Part>[];
  /** The least and greatest x, y and z, where the headers state them. */
  readonly bounds?: { readonly min: readonly number[]; readonly max: readonly number[] };
  /** Facts for `pointframe info`, such as a LAS version. */
  readonly details?: Readonly<Record<string, string | number>>;
}

export interface SliceRequest<Layout = PlainData, Part = PlainData> {
  readonly layout: Layout;
  readonly part: Part;
  /** Positions in the file's schema, in the order wanted. With none, batches carry only their length. */
  readonly columns: readonly number[];
  /** The size of batch that the consumer would like, if not the usual one. A reader may ignore it. */
  readonly batchRows?: number;
  readonly warn: Warn;
}

export interface FormatReader<Layout = PlainData, Part = PlainData> {
  /** In the driver. Reads headers only, and refuses a file that is shorter than they claim. */
  inspect(file: InputFile, options: ReadOptions, warn: Warn): Promise<FileSummary<Layout, Part>>;
  /** In a task. Yields the same rows in the same order on every call. Recovery depends on it. */
  read(file: InputFile, request: SliceRequest<Layout, Part>): AsyncIterable<Batch>;
}

/** Encoded rows on their way from a task to the driver: a row group, some chunks, some lines. */
export interface Chunk<Info = PlainData> {
  readonly bytes: Uint8Array;
  readonly rows: number;
  /** What the file's header or footer needs to know of them. Plain data. */
  readonly info: Info;
}

export interface FormatWriter<Settings = PlainData, Info = PlainData> {
  /** A file has its fields whatever is written, so a column left to a `key=value` folder would read as 0. */
  readonly keepsPartitionKeys?: boolean;
  /** In the driver, before any work: checks the options, and warns of columns that the format cannot hold. */
  prepare(schema: Schema, options: WriteOptions, warn: Warn): Settings | Promise<Settings>;
  /** In a task. Batches have the columns of the whole schema. A chunk is borrowed until the next pull. */
  encode(batches: AsyncIterable<Batch>, settings: Settings): AsyncIterable<Chunk<Info>>;
  /** In the driver: writes the chunks of all tasks in order, between header and footer, and publishes. */
  assemble(
    chunks: AsyncIterable<Chunk<Info>>,
    output: OutputFile,
    settings: Settings,
    warn: Warn,
  ): Promise<void>;
}
