/** The metadata of messages (Message.fbs) and of a file's footer (File.fbs). */
import { dataViewOf } from '../column.js';
import { type ArrowField, parseFields } from './fields.js';
import { FlatTable } from './flatbuffers.js';

export const FILE_MAGIC = 'ARROW1';
export const MESSAGE_TYPES = { schema: 1, dictionary: 2, batch: 3 } as const;
/** By their number in a message. */
export const BODY_CODECS = ['lz4-frame', 'zstd'] as const;

export interface BatchHeader {
  readonly length: number;
  /** The length and the number of nulls of each field, depth first. */
  readonly nodes: readonly (readonly number[])[];
  /** The offset in the body and the length of each buffer. */
  readonly buffers: readonly (readonly number[])[];
  /** For each field of views, the number of buffers that they point into. */
  readonly viewBuffers: readonly number[];
  readonly codec: (typeof BODY_CODECS)[number] | undefined;
}

export type Message = { readonly bodyBytes: number } & (
  | { readonly kind: 'schema'; readonly fields: ArrowField[] }
  | { readonly kind: 'batch'; readonly batch: BatchHeader }
  | { readonly kind: 'dictionary'; readonly batch: BatchHeader; readonly id: number; readonly delta: boolean }
);

/** From a message's first eight bytes: where its metadata begin, and their length, which is 0 at the end. */
export function parsePrefix(bytes: Uint8Array): { start: number; length: number } {
  const view = dataViewOf(bytes);
  // Before Arrow 0.15 there was no marker in front of the length.
  const start = view.getInt32(0, true) === -1 ? 8 : 4;
  return { start, length: view.getUint32(start - 4, true) };
}

function parseBatch(table: FlatTable | undefined, bodyBytes: number): BatchHeader {
  if (!table) throw new Error('a message has no batch');
  const compression = table.table(3);
  const codec = compression && BODY_CODECS[compression.integer(0, 1)];
  if (compression && !codec) throw new Error('a batch has an unknown compression');
  const length = table.integer(0, 8);
  const nodes = table.structs(1, [8, 8]);
  const buffers = table.structs(2, [8, 8]);
  for (const rows of [length, ...nodes.map((node) => node[0])]) {
    if (rows < 0 || rows >= 2 ** 31) throw new Error(`a batch claims ${rows} rows`);
  }
  if (buffers.some(([offset, size]) => offset < 0 || size < 0 || offset + size > bodyBytes)) {
    throw new Error('a buffer lies outside its batch');
  }
  return { length, nodes, buffers, viewBuffers: table.structs(4, [8]).flat(), codec };
}

export function parseMessage(metadata: Uint8Array, decimalsAsText = false): Message {
  const message = FlatTable.root(metadata);
  const header = message.table(2);
  const bodyBytes = message.integer(3, 8);
  if (!header || bodyBytes < 0) throw new Error('a message has no header');
  switch (message.integer(1, 1)) {
    case MESSAGE_TYPES.schema:
      return { kind: 'schema', bodyBytes, fields: parseFields(header, metadata.length, decimalsAsText) };
    case MESSAGE_TYPES.batch:
      return { kind: 'batch', bodyBytes, batch: parseBatch(header, bodyBytes) };
    case MESSAGE_TYPES.dictionary: {
      const batch = parseBatch(header.table(1), bodyBytes);
      return {
        kind: 'dictionary',
        bodyBytes,
        batch,
        id: header.integer(0, 8),
        delta: header.integer(2, 1) !== 0,
      };
    }
    default:
      throw new Error('a message is not part of a table');
  }
}

/** A file's fields, and the offsets of its messages: dictionaries first. */
export function parseFooter(
  bytes: Uint8Array,
  decimalsAsText: boolean,
): { fields: ArrowField[]; offsets: number[] } {
  const footer = FlatTable.root(bytes);
  const schema = footer.table(1);
  if (!schema) throw new Error('the footer has no schema');
  const blocks = [...footer.structs(2, [8, 4, 8]), ...footer.structs(3, [8, 4, 8])];
  return {
    fields: parseFields(schema, bytes.length, decimalsAsText),
    offsets: blocks.map(([offset]) => offset),
  };
}
