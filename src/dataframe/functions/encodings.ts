/** Values as digits, bytes, digests and formatted text. */
import {
  BINARY,
  type DataType,
  INT32,
  INT64,
  isFloat,
  isNumeric,
  type Row,
  storageOf,
  STRING,
  typeName,
  typesOf,
  type Value,
} from '../../columnar/index.js';
import { literal } from '../expression/index.js';
import { formatValue } from './cast-text.js';
import { coerce } from './coercion.js';
import type { FunctionDefinition, FunctionTable } from './definition.js';
import { Failure, invalidArgument, OVERFLOW } from './failure.js';
import { roundFloat } from './math.js';
import { plain } from './row-functions.js';

// These modules take milliseconds to load, so they wait for their first use.
const digest = (algorithm: string, bytes: Uint8Array): string =>
  process.getBuiltinModule('node:crypto').createHash(algorithm).update(bytes).digest('hex');
const crc32 = (bytes: Uint8Array): bigint => BigInt(process.getBuiltinModule('node:zlib').crc32(bytes));

function sha2(bytes: Uint8Array, bits: number): string | null {
  return [0, 224, 256, 384, 512].includes(bits) ? digest(`sha${bits || 256}`, bytes) : null;
}

const digitsOf = (value: bigint, radix: number): string =>
  BigInt.asUintN(64, value).toString(radix).toUpperCase();

/** Reads digits up to the first that is none. The number is unsigned unless `to` is negative. */
function convert(text: string, from: number, to: number): string | null | Failure {
  const digits = text.trim();
  if (digits === '' || [from, Math.abs(to)].some((radix) => radix < 2 || radix > 36)) return null;
  const negative = digits.startsWith('-');
  let value = 0n;
  for (const char of digits.slice(Number(negative))) {
    if (Number.isNaN(parseInt(char, from))) break;
    value = value * BigInt(from) + BigInt(parseInt(char, from));
    if (value >> 64n) return OVERFLOW;
  }
  const signed = BigInt.asIntN(64, negative ? -value : value);
  return to < 0 ? signed.toString(-to).toUpperCase() : digitsOf(signed, to);
}

const CHARSETS: Readonly<Record<string, BufferEncoding>> = {
  'utf-8': 'utf8',
  'iso-8859-1': 'latin1',
  'us-ascii': 'ascii',
  'utf-16le': 'utf16le',
};

function recode(value: string | Uint8Array, charset: string): string | Uint8Array | Failure {
  const name = charset.toLowerCase();
  if (!Object.hasOwn(CHARSETS, name))
    return invalidArgument(`needs one of the character sets ${Object.keys(CHARSETS).join(', ')}`);
  const encoding = CHARSETS[name];
  const bytes = typeof value === 'string' ? Buffer.from(value, encoding) : Buffer.from(value);
  const text = bytes.toString(encoding);
  const lossless = typeof value === 'string' ? text === value : Buffer.from(text, encoding).equals(bytes);
  if (!lossless) return invalidArgument('meets a character that the character set lacks');
  return typeof value === 'string' ? bytes : text;
}

const grouped = (digits: string): string =>
  digits.replace(/\d+/, (whole) => whole.replace(/\B(?=(?:\d{3})+$)/g, ','));

/** With exactly `places` decimals, never an exponent. */
function fixed(value: number | bigint, places: number, mode: 'round' | 'bround'): string {
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  const rounded = typeof value === 'number' ? roundFloat(value, places, mode) : value;
  const [mantissa, exponent = 0] = String(rounded < 0 ? -rounded : rounded).split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  const scaled = BigInt(whole + fraction) * 10n ** BigInt(places + Number(exponent) - fraction.length);
  const digits = String(scaled).padStart(places + 1, '0');
  return `${value < 0 ? '-' : ''}${places > 0 ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits}`;
}

/** One value by one conversion of Java's `Formatter`, before padding. Undefined if the two do not fit. */
function converted(value: Value, type: DataType, conversion: string, places?: number): string | undefined {
  if (value === null || conversion === 's') return formatValue(value, type).slice(0, places);
  if (conversion === 'b') return String(value !== false);
  if (!isNumeric(type)) return undefined;
  const number = value as number | bigint;
  if (conversion === 'f') return fixed(number, places ?? 6, 'round');
  if (conversion === 'e')
    return Number(number)
      .toExponential(places ?? 6)
      .replace(/(?<=e[+-])\d$/, '0$&');
  if (isFloat(type)) return undefined;
  if (conversion === 'd') return String(number);
  const radix = { x: 16, o: 8 }[conversion];
  return radix
    ? BigInt.asUintN(typeof number === 'bigint' ? 64 : 32, BigInt(number)).toString(radix)
    : undefined;
}

function formatString(
  format: string,
  values: readonly Value[],
  types: readonly DataType[],
): string | Failure {
  let next = 0;
  let failure: Failure | undefined;
  const fill = (
    spec: string,
    position = '',
    flags = '',
    width = '0',
    places = '',
    conversion = '',
  ): string => {
    if (conversion === '%' || conversion === 'n') return conversion === 'n' ? '\n' : '%';
    const k = position ? Number(position) - 1 : next++;
    let text =
      k in values
        ? converted(values[k], types[k], conversion.toLowerCase(), places ? Number(places) : undefined)
        : undefined;
    if (text === undefined) {
      failure ??= invalidArgument(`has no value that fits ${spec}`);
      return '';
    }
    if (/[A-Z]/.test(conversion)) text = text.toUpperCase();
    if (flags.includes(',')) text = grouped(text);
    const sign = text.startsWith('-') ? '-' : (/[+ ]/.exec(flags)?.[0] ?? '');
    const body = text.replace(/^-/, '');
    if (flags.includes('0')) return sign + body.padStart(Number(width) - sign.length, '0');
    return flags.includes('-') ? (sign + body).padEnd(Number(width)) : (sign + body).padStart(Number(width));
  };
  const result = format.replace(/%(?:(\d+)\$)?([-+ 0,]{0,5})(\d{1,4})?(?:\.(\d{1,2}))?(.?)/gs, fill);
  return failure ?? result;
}

/** As in Spark, null fields are left out. */
function toJson(value: Value, dataType: DataType): string {
  const type = storageOf(dataType);
  if (value === null) return 'null';
  if (type.kind === 'list') return `[${(value as Value[]).map((item) => toJson(item, type.element)).join()}]`;
  if (type.kind === 'struct') {
    const fields = type.fields.filter(({ name }) => (value as Row)[name] !== null);
    return `{${fields.map((field) => `${JSON.stringify(field.name)}:${toJson((value as Row)[field.name], field.type)}`).join()}}`;
  }
  const text =
    type.kind === 'binary' ? Buffer.from(value as Uint8Array).toString('base64') : formatValue(value, type);
  if (type.kind === 'timestamp')
    return `"${text
      .replace(' ', 'T')
      .replace(/:\d\d$/, '$&.')
      .padEnd(23, '0')}Z"`;
  return type.kind === 'boolean' || (isNumeric(type) && Number.isFinite(Number(value)))
    ? text
    : JSON.stringify(text);
}

const recoding = (from: DataType, to: DataType): FunctionDefinition => ({
  ...plain([from, STRING], to, recode),
  canFail: true,
});

export const ENCODINGS: FunctionTable = {
  hex: {
    parameters: ['any'],
    resolve: ([value], site) => site.make([coerce(value, isNumeric(value.type) ? INT64 : BINARY)], STRING),
    row: () => (value: bigint | Uint8Array) =>
      typeof value === 'bigint' ? digitsOf(value, 16) : Buffer.from(value).toString('hex').toUpperCase(),
  },
  unhex: plain([STRING], BINARY, (text: string) =>
    /^[\da-f]*$/i.test(text) ? Buffer.from(text.length % 2 ? `0${text}` : text, 'hex') : null,
  ),
  bin: plain([INT64], STRING, (value: bigint) => digitsOf(value, 2)),
  conv: { ...plain([STRING, INT32, INT32], STRING, convert), canFail: true },
  base64: plain([BINARY], STRING, (bytes: Uint8Array) =>
    Buffer.from(bytes)
      .toString('base64')
      .replace(/.{76}(?=.)/g, '$&\r\n'),
  ),
  unbase64: plain([STRING], BINARY, (text: string) => Buffer.from(text, 'base64')),
  encode: recoding(STRING, BINARY),
  decode: recoding(BINARY, STRING),
  md5: plain([BINARY], STRING, (bytes: Uint8Array) => digest('md5', bytes)),
  sha1: { ...plain([BINARY], STRING, (bytes: Uint8Array) => digest('sha1', bytes)), aliases: ['sha'] },
  sha2: plain([BINARY, INT32], STRING, sha2),
  crc32: plain([BINARY], INT64, crc32),
  format_number: plain(['numeric', INT32], STRING, (value: number | bigint, places: number) =>
    places < 0 ? null : grouped(fixed(value, Math.min(places, 340), 'bround')),
  ),
  format_string: {
    parameters: [STRING, 'any'],
    required: 1,
    variadic: true,
    aliases: ['printf'],
    returns: STRING,
    handlesNull: true,
    canFail: true,
    row({ args }) {
      const types = typesOf(args.slice(1));
      return (format: string | null, ...values: Value[]) =>
        format === null ? null : formatString(format, values, types);
    },
  },
  to_json: {
    parameters: ['any'],
    returns: STRING,
    row:
      ({ args }) =>
      (value: Value) =>
        toJson(value, args[0].type),
  },
  typeof: { parameters: ['any'], resolve: ([{ type }]) => literal(STRING, typeName(type)) },
};
