/** Columns as the arrays that users' code gets and gives. Both ways they are copies. */
import {
  type Column,
  columnFromValues,
  columnToValues,
  type DataType,
  type FixedArray,
  type FixedArrayConstructor,
  type FixedColumn,
  fixedColumn,
  type FlatColumn,
  flatten,
  isFloat,
  isNumeric,
  NUMERIC_ARRAYS,
  type NumericKind,
  toDoubles,
  withType,
} from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import { describeValue } from '../../rdd/steps/user-code.js';
import { converter, type TypeDefinition } from './conversions.js';

function typedArrayOf(type: DataType): FixedArrayConstructor | undefined {
  return type.kind === 'timestamp'
    ? BigInt64Array
    : isNumeric(type)
      ? NUMERIC_ARRAYS[type.kind as NumericKind]
      : undefined;
}

function copied(Type: FixedArrayConstructor, values: FixedArray): FixedArray {
  const copy = new Type(values.length);
  copy.set(values as never);
  return copy;
}

export function valuesOf(column: Column, type: DataType, types: readonly TypeDefinition[]): unknown[] {
  const values = columnToValues(withType(column, type));
  const decode = converter(type, 'decode', types);
  return decode ? values.map(decode) : values;
}

/** A typed array for numbers and timestamps of which none is null, and otherwise a plain one. */
export function arrayOf(
  column: Column,
  type: DataType,
  types: readonly TypeDefinition[],
): ArrayLike<unknown> {
  const Type = typedArrayOf(type);
  const flat = flatten(column);
  if (!Type || flat.validity?.includes(0)) return valuesOf(flat, type, types);
  if (type.kind === 'int64' && type.count) return copied(Float64Array, toDoubles(flat as FixedColumn));
  return copied(Type, (flat as FixedColumn).values);
}

/** `name` begins the message for a value that the type cannot hold. */
export function columnOfArray(
  array: unknown,
  type: DataType,
  types: readonly TypeDefinition[],
  name: string,
): FlatColumn {
  const Type = typedArrayOf(type);
  const isFloats = array instanceof Float32Array || array instanceof Float64Array;
  if (Type && (array instanceof Type || (isFloats && isFloat(type))))
    return fixedColumn(type, copied(Type, array));
  if (type.kind === 'boolean' && array instanceof Uint8Array)
    return fixedColumn(
      type,
      array.map((flag) => Number(flag !== 0)),
    );
  if (!Array.isArray(array) && !(ArrayBuffer.isView(array) && 'length' in array)) {
    throw new DataError(
      'NOT_AN_ARRAY',
      `${name} must be an array or a typed array, not ${describeValue(array)}.`,
    );
  }
  const values = Array.from(array as ArrayLike<unknown>);
  const encode = converter(type, 'encode', types);
  return columnFromValues(type, encode ? values.map(encode) : values, name);
}
