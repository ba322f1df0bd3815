import {
  bitsOf,
  type DataType,
  type Field,
  FLOAT32,
  FLOAT64,
  isFloat,
  isNumeric,
  isUnsigned,
  listOf,
  type NumericKind,
  sameType,
  structOf,
} from '../../columnar/index.js';

function widerNumber(a: DataType, b: DataType): DataType {
  if (isFloat(a) || isFloat(b)) {
    return [a, b].every((type) => type.kind === 'float32' || bitsOf(type) <= 16) ? FLOAT32 : FLOAT64;
  }
  if (isUnsigned(a) === isUnsigned(b)) return bitsOf(a) >= bitsOf(b) ? a : b;
  const [unsigned, signed] = isUnsigned(a) ? [a, b] : [b, a];
  return { kind: `int${Math.min(64, Math.max(2 * bitsOf(unsigned), bitsOf(signed)))}` as NumericKind };
}

/**
 * The narrowest type that holds the values of both, if there is one. A 64-bit integer has no wider
 * type to go to, so `widenColumn` checks each of its values.
 */
export function widerType(a: DataType, b: DataType): DataType | undefined {
  // A count reaches JavaScript as a number, which another file's integers may not fit.
  if (a.kind === 'int64' && b.kind === 'int64') return a.count ? b : a;
  if (b.kind === 'null' || sameType(a, b)) return a;
  if (a.kind === 'null') return b;
  if (isNumeric(a) && isNumeric(b)) return widerNumber(a, b);
  if (a.kind === 'list' && b.kind === 'list') {
    const element = widerType(a.element, b.element);
    return element && listOf(element);
  }
  if (a.kind !== 'struct' || b.kind !== 'struct') return undefined;
  const fields = new Map<string, Field>(a.fields.map((field) => [field.name, field]));
  for (const field of b.fields) {
    const known = fields.get(field.name) ?? field;
    const type = widerType(known.type, field.type);
    if (!type) return undefined;
    fields.set(field.name, { ...known, type });
  }
  return structOf([...fields.values()]);
}
