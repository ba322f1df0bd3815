import type { DataType } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import { checkFunction } from '../../rdd/api/index.js';
import { parseTypeName } from '../functions/index.js';
import { parseType } from '../sql/index.js';
import type { Convert } from '../user/conversions.js';
import { definedTypes } from '../user/defined-types.js';
import type { SchemaSpec, TypeNamed, TypeSpec, UserType } from './row-types.js';

export function typeOfSpec(spec: TypeSpec): DataType {
  const text: unknown = typeof spec === 'string' ? spec : (spec as UserType<unknown> | undefined)?.name;
  if (typeof text === 'string') return parseType(text);
  throw new UsageError(
    'BAD_ARGUMENT',
    `A type is a name such as 'float64', or what defineType returns, not ${typeof spec}.`,
  );
}

export const schemaOf = (spec: SchemaSpec): { name: string; type: DataType }[] =>
  Object.entries(spec).map(([name, type]) => ({ name, type: typeOfSpec(type) }));

/**
 * A named type over a storage type, for the whole process. Schemas, SQL and users' functions know it by its
 * name, Parquet and Arrow files keep that, and its values reach JavaScript through `decode`.
 *
 * @example defineType({ name: 'color', storage: 'uint32', encode: (c: Color) => c.rgb, decode: (rgb) => new Color(rgb) })
 */
export function defineType<T, const Storage extends TypeSpec>(definition: {
  readonly name: string;
  readonly storage: Storage;
  readonly encode: (value: T) => TypeNamed<Storage>;
  readonly decode: (stored: TypeNamed<Storage>) => T;
}): UserType<T> {
  const { name, storage, encode, decode } = definition;
  const isTaken = (): boolean =>
    /^(array|list|struct|map|decimal|numeric|dec|interval|variant)$/.test(name) ||
    (!definedTypes.has(name) && parseTypeName(name) !== undefined);
  if (typeof name !== 'string' || !/^[a-z_][a-z0-9_]*$/.test(name) || isTaken()) {
    throw new UsageError(
      'BAD_ARGUMENT',
      `A type's name has lower-case letters, digits and _, and is not that of a built-in type: ${name} will not do.`,
    );
  }
  for (const fn of [encode, decode]) checkFunction(fn, 'defineType');
  const stored = typeOfSpec(storage);
  if (stored.kind === 'extension') {
    throw new UsageError(
      'BAD_ARGUMENT',
      `${name} cannot be stored as ${stored.name}, which is a named type itself. Wrap that in a struct.`,
    );
  }
  definedTypes.set(name, {
    type: { kind: 'extension', name, storage: stored },
    encode: encode as Convert,
    decode: decode as Convert,
  });
  return Object.freeze({ name });
}
