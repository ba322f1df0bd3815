/** Values to and from strings, as Spark casts them. */
import {
  type DataType,
  formatDate,
  formatTimestamp,
  isFloat,
  MILLISECONDS_PER_DAY,
  parseDate,
  parseTimestamp,
  type Row,
  shortestFloat32,
  storageOf,
  type Value,
} from '../../columnar/index.js';
import { boundsOf, isWide } from './type-rules.js';

/** As Java prints it: `1.0`, `0.001`, `1.0E7`. */
function formatFloat(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const size = Math.abs(value);
  const [digits, exponent] = size >= 1e-3 && size < 1e7 ? [String(value)] : value.toExponential().split('e');
  return `${digits}${digits.includes('.') ? '' : '.0'}${exponent ? `E${Number(exponent)}` : ''}`;
}

export function formatValue(value: Value, dataType: DataType): string {
  if (value === null) return 'null';
  const type = storageOf(dataType);
  switch (type.kind) {
    case 'float32':
      return formatFloat(shortestFloat32(value as number));
    case 'float64':
      return formatFloat(value as number);
    case 'date':
      return formatDate(value instanceof Date ? value.getTime() / MILLISECONDS_PER_DAY : (value as number));
    case 'timestamp':
      return formatTimestamp(value as bigint);
    case 'binary':
      return Buffer.from(value as Uint8Array).toString();
    case 'list':
      return `[${(value as Value[]).map((item) => formatValue(item, type.element)).join(', ')}]`;
    case 'struct':
      return `{${type.fields.map((field) => formatValue((value as Row)[field.name], field.type)).join(', ')}}`;
    default:
      return (value as string | number | bigint | boolean).toString();
  }
}

function parseBoolean(text: string): boolean | undefined {
  if (/^(?:t|true|y|yes|1)$/i.test(text)) return true;
  return /^(?:f|false|n|no|0)$/i.test(text) ? false : undefined;
}

function parseFloat64(text: string): number | undefined {
  if (/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?[df]?$/i.test(text)) return parseFloat(text);
  if (/^[+-]?inf(?:inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  return /^nan$/i.test(text) ? NaN : undefined;
}

/** Spark reads `2020` and `2020-03` as their first days. */
function withDay(text: string): string {
  if (/^[+-]?\d{4,7}$/.test(text)) return `${text}-1-1`;
  return /^[+-]?\d{4,7}-\d\d?$/.test(text) ? `${text}-1` : text;
}

/** A function that gives undefined for text that is no value of the type. */
export function textParser(type: DataType): (text: string) => Value | undefined {
  if (type.kind === 'boolean') return (text) => parseBoolean(text.trim());
  if (isFloat(type)) return (text) => parseFloat64(text.trim());
  if (type.kind === 'date') return (text) => parseDate(withDay(text.trim()).split(/[T ]/, 1)[0]);
  if (type.kind === 'timestamp') {
    return (text) => parseTimestamp(withDay(text.trim()).replace(/[T ]\d\d?$/, '$&:00'));
  }
  const [least, limit] = boundsOf(type);
  const convert = isWide(type) ? BigInt : Number;
  return (text) => {
    if (!/^[+-]?\d{1,400}$/.test(text.trim())) return undefined;
    const value = convert(text);
    return value >= least && value < limit ? value : undefined;
  };
}
