/** The descriptors that give names and types to what a record holds beyond its point format. */
import { type DataType, FLOAT64, listOf, type NumericKind } from '../../columnar/index.js';
import type { Warn } from '../contract.js';
import type { MetadataMerger } from '../metadata-mergers.js';
import { type Header, readText } from './header.js';
import { bytesOfField, POINT_FORMATS, type RecordField, widthOf } from './point-formats.js';
import { EXTRA_BYTES, isKind, type LasRecord } from './records.js';

export const DESCRIPTOR_BYTES = 192;
export const LONGEST_NAME = 32;

/** The types 1 to 10. The next ten are pairs of these, and the ten after them triples. */
const KINDS: readonly NumericKind[] = [
  'uint8',
  'int8',
  'uint16',
  'int16',
  'uint32',
  'int32',
  'uint64',
  'int64',
  'float32',
  'float64',
];

// Offsets in a descriptor, and the bits of its options.
const [TYPE, OPTIONS, NAME, NO_DATA, MIN, SCALE, OFFSET] = [2, 3, 4, 40, 64, 112, 136];
const [HAS_NO_DATA, HAS_RANGE, HAS_SCALE, HAS_OFFSET] = [1, 2 | 4, 8, 16];

/** `stored` is the column's metadata `las_extra`: its descriptor in base 64, or else its number of bytes. */
export interface ExtraField {
  readonly field: RecordField;
  readonly stored: string;
}

export function columnType({ kind, items, scaling }: RecordField): DataType {
  const type = scaling ? FLOAT64 : { kind };
  return items ? listOf(type) : type;
}

function untyped(name: string, offset: number, bytes: number): RecordField {
  return { name, offset, kind: 'uint8', items: bytes === 1 ? undefined : bytes };
}

function describedField(descriptor: Buffer, offset: number): RecordField | undefined {
  const name = readText(descriptor, NAME, LONGEST_NAME) || 'ExtraBytes';
  const [type, options] = [descriptor[TYPE], descriptor[OPTIONS]];
  if (type === 0) return untyped(name, offset, options);
  if (type > 3 * KINDS.length) return undefined;
  const count = Math.ceil(type / KINDS.length);
  const scaling = Array.from({ length: count }, (_, item) => ({
    scale: options & HAS_SCALE ? descriptor.readDoubleLE(SCALE + 8 * item) : 1,
    offset: options & HAS_OFFSET ? descriptor.readDoubleLE(OFFSET + 8 * item) : 0,
  }));
  const usable = scaling.every(({ scale, offset }) => scale !== 0 && Number.isFinite(scale + offset));
  return {
    name,
    offset,
    kind: KINDS[(type - 1) % KINDS.length],
    items: count > 1 ? count : undefined,
    scaling: options & (HAS_SCALE | HAS_OFFSET) && usable ? scaling : undefined,
  };
}

/** Bytes that no descriptor covers are the field `ExtraBytes`. */
export function extraFields(
  path: string,
  header: Header,
  records: readonly LasRecord[],
  warn: Warn,
): ExtraField[] {
  const descriptors = records
    .filter((record) => isKind(record, EXTRA_BYTES))
    .flatMap(({ data }) =>
      Array.from({ length: data.length / DESCRIPTOR_BYTES }, (_, i) =>
        data.subarray(i * DESCRIPTOR_BYTES, (i + 1) * DESCRIPTOR_BYTES),
      ),
    );
  const fields: ExtraField[] = [];
  let offset = POINT_FORMATS[header.pointFormat].length;
  for (const descriptor of descriptors) {
    const field = describedField(descriptor, offset);
    if (!field || offset + bytesOfField(field) > header.recordLength) {
      const name = readText(descriptor, NAME, LONGEST_NAME);
      warn(
        `${path}: the description of the extra bytes ${name} does not fit the points, and is passed over.`,
      );
      break;
    }
    if (field.items !== 0) fields.push({ field, stored: descriptor.toString('base64') });
    offset += bytesOfField(field);
  }
  const rest = header.recordLength - offset;
  return rest > 0 ? [...fields, { field: untyped('ExtraBytes', offset, rest), stored: `${rest}` }] : fields;
}

/** How a column is written as extra bytes. Its offset is yet to be chosen. */
export interface ExtraStorage {
  readonly field: RecordField;
  readonly descriptor?: Buffer;
  /** The stored bytes that stand for a missing value, if the descriptor names one. */
  readonly noData?: Uint8Array;
}

/** The storage that `las_extra` describes, for a column that may have been renamed since. */
export function storedAs(name: string, stored: string): ExtraStorage | undefined {
  if (/^[1-9]\d{0,4}$/.test(stored)) return { field: untyped(name, 0, Number(stored)) };
  const descriptor = Buffer.from(stored, 'base64');
  if (descriptor.length !== DESCRIPTOR_BYTES) return undefined;
  descriptor.fill(0, NAME, NAME + LONGEST_NAME).write(name, NAME, LONGEST_NAME);
  const field = describedField(descriptor, 0);
  if (!field || field.items || descriptor[TYPE] === 0 || !(descriptor[OPTIONS] & HAS_NO_DATA))
    return field && { field, descriptor };
  const noData = Buffer.from(descriptor.subarray(NO_DATA, NO_DATA + widthOf(field.kind)));
  if (field.kind === 'float32') noData.writeFloatLE(descriptor.readDoubleLE(NO_DATA));
  return { field, descriptor, noData };
}

export function newStorage(name: string, kind: NumericKind): ExtraStorage {
  const descriptor = Buffer.alloc(DESCRIPTOR_BYTES);
  descriptor[TYPE] = KINDS.indexOf(kind) + 1;
  descriptor.write(name, NAME, LONGEST_NAME);
  return { field: { name, offset: 0, kind }, descriptor };
}

/** Tiles that differ only in the least and greatest values that they state are stored alike. */
export const mergeDescriptors: MetadataMerger = (files) => {
  const alike = new Set<string | undefined>();
  for (const stored of new Set(files.map(({ value }) => value))) {
    const descriptor = Buffer.from(stored ?? '', 'base64');
    if (descriptor.length !== DESCRIPTOR_BYTES) return undefined;
    if (descriptor[TYPE] !== 0) descriptor[OPTIONS] &= ~HAS_RANGE;
    alike.add(descriptor.fill(0, MIN, SCALE).toString('base64'));
  }
  return alike.size === 1 ? [...alike][0] : undefined;
};
