/** Which types meet in which, by Spark's ANSI rules, and the types of JavaScript values. */
import {
  BINARY,
  bitsOf,
  BOOLEAN,
  COUNT,
  type DataType,
  FLOAT64,
  INT32,
  INT64,
  isFloat,
  isInteger,
  isNumeric,
  isTime,
  isUnsigned,
  layoutOf,
  listOf,
  NULL,
  type NumericKind,
  POINT,
  type PrimitiveKind,
  sameType,
  storageOf,
  STRING,
  structOf,
  TIMESTAMP,
  UINT64,
  type Value,
  VOLUME,
} from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { type Literal, literal } from '../expression/index.js';
import { definedTypes } from '../user/defined-types.js';

export const isAtomic = ({ kind }: DataType): boolean =>
  kind !== 'list' && kind !== 'struct' && kind !== 'extension';

/** Whether values take two words in generated code. */
export const isWide = (type: DataType): boolean =>
  layoutOf(type) === 'fixed' && bitsOf(type) === 64 && !isFloat(storageOf(type));

/** The least value of an integer type, and one more than the greatest. Both are exact. */
export function boundsOf(type: DataType): [number, number] {
  const size = 2 ** bitsOf(type);
  return isUnsigned(type) ? [0, size] : [-size / 2, size / 2];
}

/** Whether values reach JavaScript as `bigint`. */
export const isBigint = (type: DataType): boolean => isWide(type) && !('count' in type);

function commonNumber(a: DataType, b: DataType): DataType {
  if (isFloat(a) || isFloat(b)) return a.kind === b.kind ? a : FLOAT64;
  if (isUnsigned(a) && isUnsigned(b)) return bitsOf(a) >= bitsOf(b) ? a : b;
  const bits = Math.max(...[a, b].map((type) => bitsOf(type) * (isUnsigned(type) ? 2 : 1)));
  if (bits < 64) return { kind: `int${bits}` as NumericKind };
  // What is computed from JavaScript numbers comes back as one.
  return isBigint(a) || isBigint(b) ? INT64 : COUNT;
}

function commonWithString(other: DataType): DataType | undefined {
  if (isNumeric(other)) return isFloat(other) ? FLOAT64 : other.kind === 'uint64' ? UINT64 : INT64;
  return isAtomic(other) ? other : undefined;
}

/** The type that both are cast to where they meet. A uint64 and a signed integer meet in int64, checked. */
export function commonType(a: DataType, b: DataType): DataType | undefined {
  if (a.kind === 'null') return b;
  if (b.kind === 'null') return a;
  if (isNumeric(a) && isNumeric(b)) return commonNumber(a, b);
  if (a.kind === 'list' && b.kind === 'list') {
    const element = commonType(a.element, b.element);
    return element && listOf(element);
  }
  if (sameType(a, b)) return a;
  if (isTime(a) && isTime(b)) return TIMESTAMP;
  if (a.kind === 'string' || b.kind === 'string') return commonWithString(a.kind === 'string' ? b : a);
  if (a.kind !== 'struct' || b.kind !== 'struct' || a.fields.length !== b.fields.length) return undefined;
  const fields = [];
  for (const [i, { name, type }] of a.fields.entries()) {
    const common = commonType(type, b.fields[i].type);
    if (!common || name.toLowerCase() !== b.fields[i].name.toLowerCase()) return undefined;
    fields.push({ name, type: common });
  }
  return structOf(fields);
}

/** The same number as a literal of a numeric type, if that holds it exactly. */
export function fitLiteral({ type: from, value }: Literal, type: DataType): Literal | undefined {
  if (value === null) return from.kind === 'null' ? literal(type, null) : undefined;
  if (!isNumeric(from) || !isNumeric(type)) return undefined;
  const number = value as number | bigint;
  if (isFloat(type)) {
    const rounded = type.kind === 'float32' ? Math.fround(Number(number)) : Number(number);
    return rounded < number || rounded > number ? undefined : literal(type, rounded);
  }
  const [least, limit] = boundsOf(type);
  if (!Number.isInteger(Number(number)) || number < least || number >= limit) return undefined;
  return literal(type, isWide(type) ? BigInt(number) : Number(number) + 0);
}

function refuseLiteral(what: string): never {
  throw new QueryError('BAD_LITERAL', `${what} cannot be a value in a query.`);
}

function listLiteral(values: readonly unknown[]): Literal {
  const items = values.map(literalOf);
  let element: DataType = NULL;
  for (const { type } of items) {
    const mixed: boolean =
      element.kind !== 'null' && type.kind !== 'null' && layoutOf(element) !== layoutOf(type);
    element = (mixed ? undefined : commonType(element, type)) ?? refuseLiteral('An array of mixed types');
  }
  return literal(
    listOf(element),
    items.map((item) => item.value),
  );
}

/** A whole `number` is an int32 if it fits, a `bigint` an int64, a `Date` a timestamp, an object a struct. */
export function literalOf(value: unknown): Literal {
  if (value === null || value === undefined) return literal(NULL, null);
  if (typeof value === 'boolean') return literal(BOOLEAN, value);
  if (typeof value === 'string') return literal(STRING, value);
  if (typeof value === 'number') {
    if (!Number.isSafeInteger(value) || Object.is(value, -0)) return literal(FLOAT64, value);
    return value === (value | 0) ? literal(INT32, value) : literal(COUNT, BigInt(value));
  }
  if (typeof value === 'bigint') {
    const wide = literal(INT64, value);
    return fitLiteral(wide, INT64) ?? fitLiteral(wide, UINT64) ?? refuseLiteral(`${value}, past 64 bits,`);
  }
  if (value instanceof Date) {
    if (!(Math.abs(value.getTime()) < 2 ** 63 / 1e6)) refuseLiteral('A date outside the years 1677 to 2262');
    return literal(TIMESTAMP, BigInt(value.getTime()) * 1_000_000n);
  }
  if (value instanceof Uint8Array) return literal(BINARY, new Uint8Array(value));
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return listLiteral(Array.from(value as unknown[]));
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== null) refuseLiteral(`A ${value.constructor.name}`);
  const members = Object.entries(value).map(([name, member]) => ({ name, ...literalOf(member) }));
  return literal(
    structOf(members.map(({ name, type }) => ({ name, type }))),
    Object.fromEntries<Value>(members.map((member) => [member.name, member.value])),
  );
}

const TYPE_NAMES: Readonly<Record<PrimitiveKind, readonly string[]>> = {
  null: ['void'],
  boolean: ['bool'],
  int8: ['tinyint', 'byte'],
  int16: ['smallint', 'short'],
  int32: ['int', 'integer'],
  int64: ['bigint', 'long'],
  uint8: [],
  uint16: [],
  uint32: [],
  uint64: [],
  float32: ['float', 'real'],
  float64: ['double'],
  date: [],
  timestamp: ['timestamp_ntz', 'timestamp_ltz'],
  string: ['varchar', 'char'],
  binary: [],
};

/** The type of one of our names or Spark's, in any letter case. Lists and structs have no name here. */
export function parseTypeName(name: string): DataType | undefined {
  const wanted = name.trim().toLowerCase();
  const kinds = Object.keys(TYPE_NAMES) as PrimitiveKind[];
  const kind = kinds.find((known) => known === wanted || TYPE_NAMES[known].includes(wanted));
  return kind
    ? { kind }
    : ([POINT, VOLUME].find((type) => type.name === wanted) ?? definedTypes.get(wanted)?.type);
}

/** Whether every value of one integer type is a value of the other. */
export function holdsAll(to: DataType, from: DataType): boolean {
  if (!isInteger(from) || !isInteger(to)) return false;
  const [[least, limit], [fromLeast, fromLimit]] = [boundsOf(to), boundsOf(from)];
  return least <= fromLeast && fromLimit <= limit;
}
