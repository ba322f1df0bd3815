/** The types that the program has defined, by name in lower case. A file knows such a type by its name alone. */
import type { DataType, Schema } from '../../columnar/index.js';
import type { Convert, TypeDefinition } from './conversions.js';
import { converter, definitionsFor } from './conversions.js';

export const definedTypes = new Map<string, TypeDefinition>();

export const definitionsOf = (types: readonly DataType[]): TypeDefinition[] =>
  definitionsFor(types, [...definedTypes.values()]);

export const driverConverter = (type: DataType, way: 'encode' | 'decode'): Convert | undefined =>
  converter(type, way, [...definedTypes.values()]);

/** Stored rows as the program sees them. */
export function decodeRows(fields: Schema, rows: unknown[]): unknown[] {
  const decode = driverConverter({ kind: 'struct', fields }, 'decode');
  return decode ? rows.map(decode) : rows;
}
