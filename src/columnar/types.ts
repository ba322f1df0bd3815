/** Data types and schemas. All are plain data, so they travel to tasks as they are. */

export const NUMERIC_ARRAYS = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

export type NumericKind = keyof typeof NUMERIC_ARRAYS;

/** `date` counts days and `timestamp` nanoseconds, both from 1970-01-01 UTC. `null` is the type of a bare NULL. */
export type PrimitiveKind = NumericKind | 'null' | 'boolean' | 'date' | 'timestamp' | 'string' | 'binary';

export interface PrimitiveType {
  readonly kind: PrimitiveKind;
  /** On an int64 that counts something: its values reach JavaScript as `number`, not `bigint`. */
  readonly count?: true;
}

export interface ListType {
  readonly kind: 'list';
  readonly element: DataType;
}

export interface StructType {
  readonly kind: 'struct';
  readonly fields: readonly Field[];
}

/** A named type, such as `volume`, whose columns are laid out as those of `storage`. */
export interface ExtensionType {
  readonly kind: 'extension';
  readonly name: string;
  readonly storage: StorageType;
}

export type StorageType = PrimitiveType | ListType | StructType;
export type DataType = StorageType | ExtensionType;

/** Any value of any field may be null. */
export interface Field {
  readonly name: string;
  readonly type: DataType;
  /** Follows the column through a query. What describes the coordinates (`crs`, `las`) sits on `x`. */
  readonly metadata?: Readonly<Record<string, string>>;
}

export type Schema = readonly Field[];

export const NULL: PrimitiveType = { kind: 'null' };
export const BOOLEAN: PrimitiveType = { kind: 'boolean' };
export const INT8: PrimitiveType = { kind: 'int8' };
export const INT16: PrimitiveType = { kind: 'int16' };
export const INT32: PrimitiveType = { kind: 'int32' };
export const INT64: PrimitiveType = { kind: 'int64' };
export const COUNT: PrimitiveType = { kind: 'int64', count: true };
export const UINT8: PrimitiveType = { kind: 'uint8' };
export const UINT16: PrimitiveType = { kind: 'uint16' };
export const UINT32: PrimitiveType = { kind: 'uint32' };
export const UINT64: PrimitiveType = { kind: 'uint64' };
export const FLOAT32: PrimitiveType = { kind: 'float32' };
export const FLOAT64: PrimitiveType = { kind: 'float64' };
export const DATE: PrimitiveType = { kind: 'date' };
export const TIMESTAMP: PrimitiveType = { kind: 'timestamp' };
export const STRING: PrimitiveType = { kind: 'string' };
export const BINARY: PrimitiveType = { kind: 'binary' };

export const listOf = (element: DataType): ListType => ({ kind: 'list', element });
export const structOf = (fields: readonly Field[]): StructType => ({ kind: 'struct', fields });

export const doubleFields = (...names: string[]): Field[] => names.map((name) => ({ name, type: FLOAT64 }));

export const POINT: ExtensionType = {
  kind: 'extension',
  name: 'point',
  storage: structOf(doubleFields('x', 'y', 'z')),
};

/**
 * A cuboid fills the first ten fields, so that it shares a file's columns without a copy. A polyhedron
 * fills `vertices` (x, y, z of each) and `faces` (three vertex indices each). A prism fills `polygons`
 * (of rings, of x and y of each vertex), and `zmin` and `zmax` where it has them. The other kinds' are null.
 */
export const VOLUME: ExtensionType = {
  kind: 'extension',
  name: 'volume',
  storage: structOf([
    ...doubleFields('cx', 'cy', 'cz', 'length', 'width', 'height', 'qw', 'qx', 'qy', 'qz'),
    { name: 'vertices', type: listOf(FLOAT64) },
    { name: 'faces', type: listOf(INT32) },
    { name: 'polygons', type: listOf(listOf(listOf(FLOAT64))) },
    ...doubleFields('zmin', 'zmax'),
  ]),
};

export const storageOf = (type: DataType): StorageType => (type.kind === 'extension' ? type.storage : type);

export const isNumeric = (type: DataType): boolean => Object.hasOwn(NUMERIC_ARRAYS, type.kind);
export const isFloat = (type: DataType): boolean => type.kind === 'float32' || type.kind === 'float64';
export const isInteger = (type: DataType): boolean => isNumeric(type) && !isFloat(type);
export const isUnsigned = (type: DataType): boolean => storageOf(type).kind.startsWith('uint');
export const isTime = (type: DataType): boolean => type.kind === 'date' || type.kind === 'timestamp';

/** The types of fields, columns or expressions. */
export const typesOf = (typed: readonly { readonly type: DataType }[]): DataType[] =>
  typed.map(({ type }) => type);

/** Whether columns of the two types are interchangeable. Metadata and the `count` mark do not matter. */
export function sameType(a: DataType, b: DataType): boolean {
  if (a.kind === 'list') return b.kind === 'list' && sameType(a.element, b.element);
  if (a.kind === 'extension')
    return b.kind === 'extension' && a.name === b.name && sameType(a.storage, b.storage);
  if (a.kind !== 'struct') return a.kind === b.kind;
  return (
    b.kind === 'struct' &&
    a.fields.length === b.fields.length &&
    a.fields.every(({ name, type }, i) => name === b.fields[i].name && sameType(type, b.fields[i].type))
  );
}

/** The name that users see: `float32`, `list<string>`, `struct<a: int32>`, `volume`. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case 'list':
      return `list<${typeName(type.element)}>`;
    case 'struct':
      return `struct<${type.fields.map((field) => `${field.name}: ${typeName(field.type)}`).join(', ')}>`;
    case 'extension':
      return type.name;
    default:
      return type.kind;
  }
}
