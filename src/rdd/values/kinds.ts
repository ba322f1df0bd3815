/** The set of values that an RDD may hold wherever its items leave a task, and the refusal of all others. */
import { DataError } from '../../errors.js';

/** Stored files hold a type's position here, so the list only ever grows at its end. */
export const TYPED_ARRAYS = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as const;

/** In the order in which values of different kinds sort. Numbers and bigints sort among each other. */
export const KINDS = [
  'undefined',
  'null',
  'boolean',
  'number',
  'bigint',
  'string',
  'date',
  'regexp',
  'buffer',
  'arrayBuffer',
  'typedArray',
  'array',
  'object',
  'map',
  'set',
] as const;

export type Kind = (typeof KINDS)[number];
export type TypedArray = InstanceType<(typeof TYPED_ARRAYS)[number]>;
export type Members = Record<string, unknown>;

/** Anything deeper is taken for a value that contains itself. */
export const MOST_DEPTH = 500;

const BY_PROTOTYPE = new Map<unknown, Kind>([
  [null, 'object'],
  [Date.prototype, 'date'],
  [RegExp.prototype, 'regexp'],
  [Buffer.prototype, 'buffer'],
  [ArrayBuffer.prototype, 'arrayBuffer'],
  [Map.prototype, 'map'],
  [Set.prototype, 'set'],
  ...TYPED_ARRAYS.map(({ prototype }) => [prototype, 'typedArray'] as const),
]);

/** Undefined for a value outside the set. What the value contains is not looked at. */
export function kindOf(value: unknown): Kind | undefined {
  if (typeof value !== 'object') {
    const type = typeof value;
    return type === 'function' || type === 'symbol' ? undefined : type;
  }
  if (value === null) return 'null';
  if (Array.isArray(value)) return value.constructor === Array ? 'array' : undefined;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype ? 'object' : BY_PROTOTYPE.get(prototype);
}

export const bytesIn = (value: ArrayBufferView | ArrayBuffer): Uint8Array =>
  ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value);

/** What a value is, for a message: `a function`, `an instance of Socket`. */
export function describeValue(value: unknown): string {
  const kind = kindOf(value);
  if (kind === 'null' || kind === 'undefined') return kind;
  if (kind === 'array') return `an array of ${(value as unknown[]).length}`;
  if (kind === 'object') return 'an object';
  if (typeof value !== 'object') return `a ${typeof value}`;
  return `an instance of ${value!.constructor?.name || 'a class without a name'}`;
}

/** The steps from a container to each thing in it, as JavaScript would write them. */
function partsOf(value: unknown): [step: string, part: unknown][] {
  switch (kindOf(value)) {
    case 'array':
      return Array.from(value as unknown[], (item, i) => [`[${i}]`, item]);
    case 'object':
      return Object.entries(value as Members).map(([name, member]) => [`.${name}`, member]);
    case 'map':
    case 'set':
      return Array.from(value as Iterable<unknown>, (item, i) => [`[entry ${i}]`, item]);
    default:
      return [];
  }
}

function problemIn(value: unknown, path: string, around: unknown[]): string | undefined {
  if (!kindOf(value)) return `${path} is ${describeValue(value)}`;
  if (around.includes(value)) return `${path} is a value that contains itself`;
  if (around.length >= MOST_DEPTH) return `it is nested more than ${MOST_DEPTH} deep`;
  around.push(value);
  for (const [step, part] of partsOf(value)) {
    const problem = problemIn(part, path + step, around);
    if (problem) return problem;
  }
  around.pop();
  return undefined;
}

/** Thrown from deep within a value. Whoever has the whole value turns it into `refusal`. */
export class OutsideTheSet extends Error {}

/** Names the first thing in `values` that is outside the set. `name` is what the message calls each of them. */
export function refusal(values: readonly unknown[], name: string): DataError {
  let problem: string | undefined;
  for (const value of values) problem ??= problemIn(value, name, []);
  return new DataError(
    'UNSUPPORTED_VALUE',
    `A value cannot travel: ${problem ?? `it is nested nearly ${MOST_DEPTH} deep`}. Use primitives, arrays, plain objects, Maps, Sets, Dates, RegExps, Buffers and typed arrays.`,
  );
}
