/** Schemas and batches as Arrow messages. Dictionaries and runs are written flat. */
import { arrayTypeOf, type Batch, bytesOf, type FlatColumn } from '../column.js';
import { flatten } from '../gather.js';
import { sliceFlat } from '../slice.js';
import { type Field, type Schema, storageOf, type StorageType } from '../types.js';
import { COUNT_KEY, EXTENSION_KEY, EXTENSION_PREFIX, TYPE_IDS } from './fields.js';
import { buildFlatBuffer, type FlatFields, type FlatValue } from './flatbuffers.js';
import { BODY_CODECS, FILE_MAGIC, MESSAGE_TYPES } from './messages.js';

const integer = (size: 1 | 2 | 4 | 8, value: number): FlatValue => ({ size, integer: value });
const VERSION_5 = integer(2, 4);
const PREFIX_BYTES = 8;

export const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);

function typeTable(type: StorageType): [id: number, details: FlatFields] {
  switch (type.kind) {
    case 'null':
    case 'binary':
    case 'list':
    case 'struct':
      return [TYPE_IDS[type.kind], []];
    case 'boolean':
      return [TYPE_IDS.bool, []];
    case 'string':
      return [TYPE_IDS.utf8, []];
    case 'date':
      return [TYPE_IDS.date, [integer(2, 0)]];
    case 'timestamp':
      return [TYPE_IDS.timestamp, [integer(2, 3)]];
    case 'float32':
    case 'float64':
      return [TYPE_IDS.float, [integer(2, type.kind === 'float32' ? 1 : 2)]];
    default: {
      const bits = 8 * arrayTypeOf(type).BYTES_PER_ELEMENT;
      return [TYPE_IDS.int, [integer(4, bits), integer(1, Number(type.kind.startsWith('int')))]];
    }
  }
}

function fieldTable({ name, type, metadata }: Field): FlatFields {
  const storage = storageOf(type);
  const [id, details] = typeTable(storage);
  const pairs = Object.entries(metadata ?? {});
  if (type.kind === 'extension') {
    pairs.push([EXTENSION_KEY, EXTENSION_PREFIX + type.name], ['ARROW:extension:metadata', '']);
  }
  if (type.kind === 'int64' && type.count) pairs.push([COUNT_KEY, 'true']);
  const members = storage.kind === 'struct' ? storage.fields : [];
  const children = storage.kind === 'list' ? [{ name: 'item', type: storage.element }] : members;
  return [
    name,
    integer(1, 1),
    integer(1, id),
    { table: details },
    undefined,
    { tables: children.map(fieldTable) },
    pairs.length > 0 ? { tables: pairs } : undefined,
  ];
}

const schemaTable = (schema: Schema): FlatFields => [undefined, { tables: schema.map(fieldTable) }];

/** A message up to its body. */
function messageHead(type: number, header: FlatFields, bodyBytes: number): Uint8Array {
  const metadata = buildFlatBuffer([VERSION_5, integer(1, type), { table: header }, integer(8, bodyBytes)]);
  const head = new Uint8Array(PREFIX_BYTES + metadata.length);
  new Int32Array(head.buffer).set([-1, metadata.length]);
  head.set(metadata, PREFIX_BYTES);
  return head;
}

export const encodeSchema = (schema: Schema): Uint8Array =>
  messageHead(MESSAGE_TYPES.schema, schemaTable(schema), 0);

function packBits(flags: Uint8Array): Uint8Array {
  const bits = new Uint8Array(Math.ceil(flags.length / 8));
  for (let i = 0; i < flags.length; i++) bits[i >>> 3] |= flags[i] << (i & 7);
  return bits;
}

/** A message, and the size of the part before its body. `zstd` compresses a buffer. */
export function encodeMessage(
  batch: Batch,
  zstd?: (bytes: Uint8Array) => Uint8Array,
): { bytes: Uint8Array; headBytes: number } {
  const nodes: number[][] = [];
  const buffers: Uint8Array[] = [];

  function add(column: FlatColumn): void {
    const { length, validity } = column;
    const { kind } = storageOf(column.type);
    if (kind === 'null') return void nodes.push([length, length]);
    const nulls = validity ? length - validity.reduce((sum, valid) => sum + valid, 0) : 0;
    nodes.push([length, nulls]);
    buffers.push(nulls > 0 ? packBits(validity!) : new Uint8Array(0));
    if (column.layout === 'struct') return column.children.forEach(add);
    if (column.layout === 'fixed') {
      return void buffers.push(
        kind === 'boolean' ? packBits(column.values as Uint8Array) : bytesOf(column.values),
      );
    }
    const [first, last] = [column.offsets[0], column.offsets[length]];
    buffers.push(bytesOf(first === 0 ? column.offsets : column.offsets.map((offset) => offset - first)));
    if (column.layout === 'bytes') buffers.push(column.bytes.subarray(first, last));
    else add(sliceFlat(column.items, first, last));
  }
  for (const column of batch.columns) add(flatten(column));

  const stored = buffers.map((buffer) =>
    zstd && buffer.length > 0
      ? Buffer.concat([bytesOf(BigInt64Array.of(BigInt(buffer.length))), zstd(buffer)])
      : buffer,
  );
  let bodyBytes = 0;
  const places = stored.map(({ length }) => {
    const offset = bodyBytes;
    bodyBytes += Math.ceil(length / 8) * 8;
    return [offset, length];
  });
  const compression = zstd && { table: [integer(1, BODY_CODECS.indexOf('zstd'))] };
  const header = [integer(8, batch.length), { structs: nodes }, { structs: places }, compression];
  const head = messageHead(MESSAGE_TYPES.batch, header, bodyBytes);
  const bytes = new Uint8Array(head.length + bodyBytes);
  bytes.set(head);
  stored.forEach((buffer, i) => bytes.set(buffer, head.length + places[i][0]));
  return { bytes, headBytes: head.length };
}

/** What follows the stream in a file. `blocks` holds each batch's offset, and the sizes of its head and body. */
export function encodeFooter(schema: Schema, blocks: readonly (readonly number[])[]): Uint8Array {
  const footer = buildFlatBuffer([
    VERSION_5,
    { table: schemaTable(schema) },
    { structs: [] },
    { structs: blocks },
  ]);
  return Buffer.concat([footer, bytesOf(Int32Array.of(footer.length)), Buffer.from(FILE_MAGIC)]);
}
