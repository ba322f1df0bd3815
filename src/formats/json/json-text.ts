/** Values as JSON text, with every digit. */
import {
  bufferOf,
  type DataType,
  formatDate,
  formatTimestamp,
  isFloat,
  MILLISECONDS_PER_DAY,
  shortestFloat32,
  storageOf,
} from '../../columnar/index.js';

/** A float in a form that no reader takes for an integer: `1.0`, `1e+16`. */
export function floatText(value: number): string {
  if (!Number.isInteger(value)) return String(value);
  if (Math.abs(value) >= 2 ** 53) return value.toExponential();
  return Object.is(value, -0) ? '-0.0' : `${value}.0`;
}

export const isoTimestamp = (ns: bigint): string => `${formatTimestamp(ns).replace(' ', 'T')}Z`;

export const base64 = (bytes: Uint8Array): string => bufferOf(bytes).toString('base64');

/**
 * A value, a row or any tree of them as JSON. `type`, where known, gives float32 its shortest form and
 * makes timestamps ISO 8601 strings. Binary is base64. NaN and the infinities, which JSON lacks, are strings.
 */
export function jsonText(value: unknown, type?: DataType): string {
  const storage = type && storageOf(type);
  if (typeof value === 'number') {
    if (!Number.isFinite(value)) return `"${value}"`;
    if (!storage || !isFloat(storage)) return String(value);
    return floatText(storage.kind === 'float32' ? shortestFloat32(value) : value);
  }
  if (typeof value === 'bigint')
    return storage?.kind === 'timestamp' ? `"${isoTimestamp(value)}"` : String(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  if (value instanceof Date) {
    const days = value.getTime() / MILLISECONDS_PER_DAY;
    return Number.isInteger(days) ? `"${formatDate(days)}"` : JSON.stringify(value);
  }
  if (value instanceof Uint8Array) return `"${base64(value)}"`;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) {
    const element = storage?.kind === 'list' ? storage.element : undefined;
    return `[${Array.from(value as unknown[], (item) => jsonText(item, element)).join(',')}]`;
  }
  const members: { name: string; type?: DataType }[] =
    storage?.kind === 'struct' ? [...storage.fields] : Object.keys(value).map((name) => ({ name }));
  const texts = members.flatMap(({ name, type }) => {
    const member = (value as Record<string, unknown>)[name];
    return member === undefined ? [] : `${JSON.stringify(name)}:${jsonText(member, type)}`;
  });
  return `{${texts.join(',')}}`;
}
