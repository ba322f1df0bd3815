/** The driver's look at an Arrow file or stream: its schema, and where its messages lie. */
import {
  type ArrowField,
  columnSpans,
  fieldOf,
  FILE_MAGIC,
  type Message,
  parseFooter,
  parseMessage,
  parsePrefix,
} from '../../columnar/arrow-ipc/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { FileSummary, Warn } from '../contract.js';
import type { ReadOptions } from '../options.js';
import { hasWindows, type RowWindow } from './row-window.js';

export interface ArrowLayout {
  readonly fields: readonly ArrowField[];
  readonly dictionaries: readonly { readonly offset: number; readonly id: number; readonly delta: boolean }[];
}

export interface ArrowPart {
  /** The offsets of neighbouring batches. */
  readonly batches: number[];
  /** How many of the layout's dictionaries come before them. */
  readonly dictionaries: number;
  /** Present if the slice is only part of one batch. */
  readonly window?: RowWindow;
}

/** A message, where it begins, and where its body does. */
export type Located = Message & { readonly offset: number; readonly body: number };

const TRAILER_BYTES = 4 + FILE_MAGIC.length;
/** Smaller batches share a slice, and with it the work of reading dictionaries. */
const SLICE_BYTES = 1 << 20;
const WINDOW_ROWS = 1 << 18;

/** Undefined at the marker that ends a stream. */
export async function readMessage(
  file: InputFile,
  offset: number,
  decimalsAsText = false,
): Promise<Located | undefined> {
  const first = await file.read(offset, Math.max(4, Math.min(4096, file.size - offset)));
  const { start, length } = parsePrefix(first);
  if (length === 0) return undefined;
  const end = start + length;
  const metadata = end <= first.length ? first.subarray(start, end) : await file.read(offset + start, length);
  const message = parseMessage(metadata, decimalsAsText);
  const body = offset + end;
  if (body + message.bodyBytes > file.size) {
    throw new FormatError(
      'FILE_TRUNCATED',
      `${file.path}: a batch ends at byte ${body + message.bodyBytes}, but the file has only ${file.size}. Copy it again, or pass --allow-truncated or { allowTruncated: true } to read the batches that are whole.`,
      { path: file.path },
    );
  }
  return { ...message, offset, body };
}

interface Contents {
  readonly fields: readonly ArrowField[];
  readonly messages: AsyncIterable<Located>;
}

async function streamContents(
  file: InputFile,
  start: number,
  options: ReadOptions,
  warn: Warn,
): Promise<Contents> {
  const { path, size } = file;
  const schema = await readMessage(file, start, options.decimalsAsText);
  if (schema?.kind !== 'schema') throw new Error('it does not begin with a schema');
  async function* messages(at: number): AsyncGenerator<Located> {
    while (at < size) {
      let message: Located | undefined;
      try {
        message = await readMessage(file, at);
      } catch (error) {
        if (!options.allowTruncated) throw error;
        return warn(`${path}: the file is cut off. Only the batches before byte ${at} are read.`);
      }
      if (!message) return;
      yield message;
      at = message.body + message.bodyBytes;
    }
    warn(`${path}: the stream has no end marker, so it may have been cut off between two batches.`);
  }
  return { fields: schema.fields, messages: messages(schema.body + schema.bodyBytes) };
}

async function contentsOf(file: InputFile, options: ReadOptions, warn: Warn): Promise<Contents> {
  const { path, size } = file;
  const head = Buffer.from(await file.read(0, Math.min(size, 8)));
  if (head.toString('latin1', 0, FILE_MAGIC.length) !== FILE_MAGIC) {
    if (size >= 8 && parsePrefix(head).length < size) return streamContents(file, 0, options, warn);
    const old = head.toString('latin1', 0, 4) === 'FEA1';
    const cause = old
      ? 'it is Feather 1. Write it again as Feather 2'
      : 'it is no Arrow file or stream, or is cut off';
    throw new FormatError('NOT_ARROW', `${path}: ${cause}.`, { path });
  }
  const trailer = Buffer.from(await file.read(Math.max(0, size - TRAILER_BYTES), TRAILER_BYTES));
  if (trailer.toString('latin1', 4) !== FILE_MAGIC) {
    if (options.allowTruncated) return streamContents(file, 8, options, warn);
    throw new FormatError(
      'FILE_TRUNCATED',
      `${path}: the Arrow file is cut off: its ${size} bytes end without a footer. Copy it again, or pass --allow-truncated or { allowTruncated: true } to read the batches that are whole.`,
      { path },
    );
  }
  const length = trailer.readUInt32LE(0);
  const footer = await file.read(size - TRAILER_BYTES - length, length);
  const { fields, offsets } = parseFooter(footer, options.decimalsAsText ?? false);
  async function* messages(): AsyncGenerator<Located> {
    for (const offset of offsets) {
      const message = await readMessage(file, offset);
      if (!message) throw new Error('the footer points at no batch');
      yield message;
    }
  }
  return { fields, messages: messages() };
}

export async function inspectArrow(
  file: InputFile,
  options: ReadOptions,
  warn: Warn,
): Promise<FileSummary<ArrowLayout, ArrowPart>> {
  const { fields, messages } = await contentsOf(file, options, warn);
  const dictionaries: ArrowLayout['dictionaries'][number][] = [];
  const slices: { part: ArrowPart; bytes: number; rows: number }[] = [];
  const details = { batches: 0, compression: 'none' };
  for await (const message of messages) {
    if (message.kind === 'schema') throw new Error('it has a second schema');
    if (message.kind === 'dictionary') {
      dictionaries.push({ offset: message.offset, id: message.id, delta: message.delta });
      continue;
    }
    // This checks the number of rows against each column's, for those who only count.
    columnSpans(fields, message.batch);
    const { length, codec } = message.batch;
    details.batches++;
    details.compression = codec ?? details.compression;
    if (length > WINDOW_ROWS && !codec && fields.every(hasWindows)) {
      for (let start = 0; start < length; start += WINDOW_ROWS) {
        const rows = Math.min(WINDOW_ROWS, length - start);
        const part = {
          batches: [message.offset],
          dictionaries: dictionaries.length,
          window: { start, rows },
        };
        slices.push({ part, rows, bytes: (message.bodyBytes * rows) / length });
      }
      continue;
    }
    let slice = slices.at(-1);
    if (
      !slice ||
      slice.part.window ||
      slice.bytes >= SLICE_BYTES ||
      slice.part.dictionaries < dictionaries.length
    ) {
      slices.push((slice = { part: { batches: [], dictionaries: dictionaries.length }, bytes: 0, rows: 0 }));
    }
    slice.part.batches.push(message.offset);
    slice.bytes += message.body + message.bodyBytes - message.offset;
    slice.rows += length;
  }
  return { schema: fields.map(fieldOf), layout: { fields, dictionaries }, slices, details };
}
