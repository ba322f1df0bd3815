/** The header of a NumPy `.npy` file: a Python dictionary of the type, the order and the shape. */
import { NUMERIC_ARRAYS } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { fieldBytes, type RecordField, type StoredKind } from '../records/decode.js';

export interface NpyHeader {
  /** One, with no name, unless the array is structured. */
  readonly fields: readonly (RecordField & { readonly name: string })[];
  readonly itemBytes: number;
  readonly littleEndian: boolean;
  readonly fortranOrder: boolean;
  readonly shape: readonly number[];
  readonly dataStart: number;
}

const MAGIC = '\x93NUMPY';
const LONGEST_HEADER = 1 << 20;
const KINDS: Record<string, string> = { f: 'float', i: 'int', u: 'uint' };
const TOKEN = /'((?:[^'\\]|\\.)*)'|("(?:[^"\\]|\\.)*")|,\s*(?=[)\]}])|(?<=\d)L|[()]|True|False/g;
const JSON_TOKENS: Record<string, string> = { '(': '[', ')': ']', True: 'true', False: 'false' };

export const badArray = ({ path }: InputFile, what: string): FormatError =>
  new FormatError('BAD_HEADER', `${path}: ${what}`, { path });

const isShape = (value: unknown): value is number[] =>
  Array.isArray(value) && value.every((size) => Number.isSafeInteger(size) && size >= 0);
export const product = (sizes: readonly number[]): number => sizes.reduce((all, size) => all * size, 1);

function dictionaryIn(text: string): Record<string, unknown> | undefined {
  const json = text.replace(TOKEN, (token, single?: string, double?: string) =>
    single === undefined ? (double ?? JSON_TOKENS[token] ?? '') : JSON.stringify(single),
  );
  try {
    return JSON.parse(json) as Record<string, unknown>;
  } catch {
    return undefined;
  }
}

function fieldsIn(file: InputFile, descr: unknown): Pick<NpyHeader, 'fields' | 'itemBytes' | 'littleEndian'> {
  const entries = (Array.isArray(descr) ? descr : [['', descr]]) as unknown[];
  const orders = new Set<string>();
  let itemBytes = 0;
  const fields = entries.flatMap((entry) => {
    const [name, type, shape = []] = Array.isArray(entry) ? (entry as unknown[]) : [];
    const [, order, letter, size] =
      (typeof type === 'string' && /^([<>|=]?)([fiubV])(\d{1,6})$/.exec(type)) || [];
    const kind = letter === 'b' && size === '1' ? 'boolean' : `${KINDS[letter ?? '']}${8 * Number(size)}`;
    const offset = itemBytes;
    if (letter === 'V' && name === '') {
      itemBytes += Number(size);
      return [];
    }
    if (
      typeof name !== 'string' ||
      !isShape(shape) ||
      product(shape) === 0 ||
      !(Object.hasOwn(NUMERIC_ARRAYS, kind) || kind === 'float16' || kind === 'boolean')
    ) {
      throw badArray(
        file,
        `only numbers and booleans can be read, and the array holds ${JSON.stringify(name ? entry : type)}.`,
      );
    }
    if (size !== '1') orders.add(order === '>' ? '>' : '<');
    const field = {
      name,
      kind: kind as StoredKind,
      offset,
      items: shape.length > 0 ? product(shape) : undefined,
    };
    itemBytes += fieldBytes(field);
    return field;
  });
  if (fields.length === 0 || orders.size > 1)
    throw badArray(file, 'the array has no fields, or fields of both byte orders.');
  return { fields, itemBytes, littleEndian: !orders.has('>') };
}

export async function readNpyHeader(file: InputFile): Promise<NpyHeader> {
  const prefix = Buffer.from(await file.read(0, Math.min(file.size, 12)));
  if (prefix.length < 12 || prefix.toString('latin1', 0, MAGIC.length) !== MAGIC)
    throw badArray(file, 'this is not a NumPy array file.');
  const version = prefix[6];
  const [start, length] = version === 1 ? [10, prefix.readUInt16LE(8)] : [12, prefix.readUInt32LE(8)];
  if (length > LONGEST_HEADER) throw badArray(file, `the header claims to be ${length} bytes long.`);
  const text = Buffer.from(await file.read(start, length)).toString(version >= 3 ? 'utf8' : 'latin1');
  const { descr, shape, fortran_order: fortranOrder } = dictionaryIn(text) ?? {};
  if (!isShape(shape) || typeof fortranOrder !== 'boolean')
    throw badArray(file, 'the header of the array is damaged.');
  return { ...fieldsIn(file, descr), fortranOrder, shape, dataStart: start + length };
}
