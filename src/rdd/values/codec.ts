/**
 * The one codec of users' values. Many values are written as a column: numbers and strings side by side,
 * and tuples or objects of one shape as a column for each member. The bytes follow from the values alone,
 * never from how V8 holds them, so that a rerun gives the same checksum.
 */
import { ByteReader, ByteWriter } from './bytes.js';
import { kindOf, type Members, OutsideTheSet, refusal } from './kinds.js';
import { isInt32, readTagged, writeTagged } from './tagged.js';

// Stored files hold these.
const TAGGED = 0;
const INT32S = 1;
const FLOAT64S = 2;
const STRINGS = 3;
const TUPLES = 4;
const RECORDS = 5;

/** Fewer values than this gain nothing from a column. */
const FEWEST_IN_COLUMN = 4;
const WIDEST_TUPLE = 8;
const DEEPEST_COLUMN = 4;
const MOST_JOINED_CHARACTERS = 1 << 26;

type Values = readonly unknown[];

function writeNumbers(out: ByteWriter, values: Values): boolean {
  let whole = true;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (typeof value !== 'number') return false;
    whole &&= isInt32(value);
  }
  out.byte(whole ? INT32S : FLOAT64S);
  if (whole) for (let i = 0; i < values.length; i++) out.int32(values[i] as number);
  else for (let i = 0; i < values.length; i++) out.float64(values[i] as number);
  return true;
}

function writeStrings(out: ByteWriter, values: Values): boolean {
  let characters = 0;
  for (const value of values) characters += typeof value === 'string' ? value.length : Infinity;
  if (characters > MOST_JOINED_CHARACTERS) return false;
  out.byte(STRINGS);
  out.text(values.join(''));
  for (const value of values) out.length((value as string).length);
  return true;
}

function writeTuples(out: ByteWriter, values: Values, depth: number): boolean {
  const width = (values[0] as Values).length;
  if (width === 0 || width > WIDEST_TUPLE) return false;
  const columns = Array.from({ length: width }, () => new Array<unknown>(values.length));
  for (let i = 0; i < values.length; i++) {
    const tuple = values[i];
    if (!Array.isArray(tuple) || tuple.length !== width || tuple.constructor !== Array) return false;
    for (let k = 0; k < width; k++)
      if ((columns[k][i] = tuple[k] as unknown) === undefined && !(k in tuple)) return false;
  }
  out.byte(TUPLES);
  out.length(width);
  for (const column of columns) writeColumn(out, column, depth + 1);
  return true;
}

function writeRecords(out: ByteWriter, values: Values, depth: number): boolean {
  const names = Object.keys(values[0] as Members);
  if (names.length === 0) return false;
  const columns = names.map(() => new Array<unknown>(values.length));
  for (let i = 0; i < values.length; i++) {
    const record = values[i] as Members;
    if (typeof record !== 'object' || !record || Object.getPrototypeOf(record) !== Object.prototype)
      return false;
    let k = 0;
    for (const name in record) {
      if (name !== names[k]) return false;
      columns[k++][i] = record[name];
    }
    if (k < names.length) return false;
  }
  out.byte(RECORDS);
  writeTagged(out, names, 0);
  for (const column of columns) writeColumn(out, column, depth + 1);
  return true;
}

function writeColumn(out: ByteWriter, values: Values, depth: number): void {
  const kind = values.length >= FEWEST_IN_COLUMN && depth < DEEPEST_COLUMN ? kindOf(values[0]) : undefined;
  if (kind === 'number' && writeNumbers(out, values)) return;
  if (kind === 'string' && writeStrings(out, values)) return;
  if (kind === 'array' && writeTuples(out, values, depth)) return;
  if (kind === 'object' && writeRecords(out, values, depth)) return;
  out.byte(TAGGED);
  for (const value of values) writeTagged(out, value, depth);
}

function readColumn(input: ByteReader, count: number): unknown[] {
  const values = new Array<unknown>(count);
  const layout = input.byte();
  if (layout === INT32S) for (let i = 0; i < count; i++) values[i] = input.int32();
  else if (layout === FLOAT64S) for (let i = 0; i < count; i++) values[i] = input.float64();
  else if (layout === TAGGED) for (let i = 0; i < count; i++) values[i] = readTagged(input);
  else if (layout === STRINGS) {
    const text = input.text();
    for (let i = 0, at = 0; i < count; i++) values[i] = text.slice(at, (at += input.length()));
  } else if (layout === TUPLES) {
    const columns = Array.from({ length: input.length() }, () => readColumn(input, count));
    if (columns.length === 2) return zip(columns[0], columns[1]);
    for (let i = 0; i < count; i++) values[i] = columns.map((column) => column[i]);
  } else if (layout === RECORDS) {
    const names = readTagged(input) as string[];
    const columns = names.map(() => readColumn(input, count));
    // Assigning to `__proto__` sets the prototype, unless the object has a property of that name already.
    const blank: Members = Object.fromEntries(names.map((name) => [name, null]));
    for (let i = 0; i < count; i++) {
      const record = { ...blank };
      for (let k = 0; k < names.length; k++) record[names[k]] = columns[k][i];
      values[i] = record;
    }
  } else throw new Error(`No column of values has the layout ${layout}.`);
  return values;
}

export function zip(keys: Values, values: Values): [unknown, unknown][] {
  const pairs = new Array<[unknown, unknown]>(keys.length);
  for (let i = 0; i < pairs.length; i++) pairs[i] = [keys[i], values[i]];
  return pairs;
}

/** Lists of values. One outside the set is refused, under `name`. */
export function encodeLists(lists: readonly Values[], name = 'item'): Uint8Array {
  const out = new ByteWriter();
  out.length(lists.length);
  for (const values of lists) {
    out.length(values.length);
    try {
      writeColumn(out, values, 0);
    } catch (error) {
      throw error instanceof OutsideTheSet ? refusal(values, name) : error;
    }
  }
  return out.finish();
}

/** The values share no memory with `bytes`. */
export function decodeLists(bytes: Uint8Array): unknown[][] {
  const input = new ByteReader(bytes);
  return Array.from({ length: input.length() }, () => readColumn(input, input.length()));
}

export const encodeValue = (value: unknown, name = 'value'): Uint8Array => encodeLists([[value]], name);
export const decodeValue = <T>(bytes: Uint8Array): T => decodeLists(bytes)[0][0] as T;

/** Undefined if the value is outside the set. */
export function tryEncodeValue(value: unknown): Uint8Array | undefined {
  const out = new ByteWriter();
  out.length(1);
  out.length(1);
  try {
    writeColumn(out, [value], 0);
  } catch (error) {
    if (error instanceof OutsideTheSet) return undefined;
    throw error;
  }
  return out.finish();
}
