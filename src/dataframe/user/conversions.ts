/** Between the stored values of users' types and the values that their programs see. */
import { type DataType, type Row, sameType, typesOf } from '../../columnar/index.js';

export type Convert = (value: unknown) => unknown;

export interface TypeDefinition {
  readonly type: DataType;
  readonly encode: Convert;
  readonly decode: Convert;
}

/** A column whose type has a definition's name and another storage is left as it is stored. */
const definitionOf = (type: DataType, definitions: readonly TypeDefinition[]): TypeDefinition | undefined =>
  definitions.find((definition) => sameType(definition.type, type));

const sparingNulls =
  (convert: Convert): Convert =>
  (value) =>
    value === null || value === undefined ? null : convert(value);

/** Undefined if the type holds none of the defined ones. A value of the wrong shape is left for the column to refuse. */
export function converter(
  type: DataType,
  way: 'encode' | 'decode',
  definitions: readonly TypeDefinition[],
): Convert | undefined {
  if (type.kind === 'extension') {
    const own = definitionOf(type, definitions)?.[way];
    const [outer, inner] = [own && sparingNulls(own), converter(type.storage, way, definitions)];
    if (!outer || !inner) return outer ?? inner;
    return way === 'encode' ? (value) => inner(outer(value)) : (value) => outer(inner(value));
  }
  if (type.kind === 'list') {
    const item = converter(type.element, way, definitions);
    return item && ((value) => (Array.isArray(value) ? value.map(item) : value));
  }
  if (type.kind !== 'struct') return undefined;
  const members = type.fields.map((field) => converter(field.type, way, definitions));
  if (!members.some(Boolean)) return undefined;
  return (value) => {
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(
      type.fields.map(({ name }, i) => [
        name,
        members[i] ? members[i]((value as Row)[name]) : (value as Row)[name],
      ]),
    );
  };
}

/** The definitions that values of these types need. */
export function definitionsFor(
  types: readonly DataType[],
  definitions: readonly TypeDefinition[],
): TypeDefinition[] {
  const needed = types.flatMap((type): TypeDefinition[] => {
    if (type.kind === 'list') return definitionsFor([type.element], definitions);
    if (type.kind === 'struct') return definitionsFor(typesOf(type.fields), definitions);
    if (type.kind !== 'extension') return [];
    return [definitionOf(type, definitions) ?? [], definitionsFor([type.storage], definitions)].flat();
  });
  return [...new Set(needed)];
}
