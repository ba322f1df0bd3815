/** The properties of features, as columns. */
import { BOOLEAN, columnFromValues, type FlatColumn, FLOAT64, INT64, STRING } from '../../columnar/index.js';
import { jsonOf } from './geojson.js';

const isInt64 = (value: unknown): boolean =>
  typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'bigint' ? `${value}` : jsonOf(value);
}

/** Booleans, integers or floats if all values are such. Otherwise text, with arrays and objects as JSON. */
export function propertyColumn(given: readonly unknown[]): FlatColumn {
  const values = given.map((value) => value ?? null);
  const present = values.filter((value) => value !== null);
  const all = (kind: string): boolean =>
    present.length > 0 && present.every((value) => typeof value === kind);
  if (all('boolean')) return columnFromValues(BOOLEAN, values);
  if (present.length > 0 && present.every(isInt64)) return columnFromValues(INT64, values);
  if (all('number')) return columnFromValues(FLOAT64, values);
  return columnFromValues(
    STRING,
    values.map((value) => (value === null ? null : textOf(value))),
  );
}
