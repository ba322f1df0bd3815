/** The `types` option, by which users overrule what a sample of a text suggests. */
import { type DataType, listOf, NUMERIC_ARRAYS, type PrimitiveKind, structOf } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import type { ReadOptions } from '../options.js';
import { parseNumber } from './numbers.js';

const KINDS = [...Object.keys(NUMERIC_ARRAYS), 'boolean', 'date', 'timestamp', 'string', 'binary'];

export const NOT_UTF8 =
  'the text is not UTF-8. Name its encoding, such as windows-1252, with --encoding or { encoding }.';

/** Splits at the commas that no angle brackets enclose. */
function members(text: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const character of text) {
    depth += Number(character === '<') - Number(character === '>');
    if (character === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += character;
  }
  return parts;
}

/** The inverse of `typeName`. `place` is for the error. */
export function typeNamed(text: string, place = '{ types }'): DataType {
  const name = text.trim();
  if (KINDS.includes(name.toLowerCase())) return { kind: name.toLowerCase() as PrimitiveKind };
  const [, kind, inner] = /^(list|struct)<(.*)>$/s.exec(name) ?? [];
  if (kind === 'list') return listOf(typeNamed(inner, place));
  if (kind === 'struct') {
    const fields = members(inner).map((member) => {
      const colon = member.indexOf(':');
      return {
        name: member.slice(0, colon).trim(),
        type: typeNamed(colon < 0 ? '' : member.slice(colon + 1), place),
      };
    });
    return structOf(fields);
  }
  throw new UsageError(
    'BAD_OPTION',
    `In ${place}, ${JSON.stringify(name)} is no type. There are ${KINDS.join(', ')}, list<type> and struct<name: type, …>.`,
  );
}

/** The stated types, each under the one of `names` that it means, or else under its own name. */
export function statedTypes({ types = {} }: ReadOptions, names: readonly string[]): Map<string, DataType> {
  const stated = new Map<string, DataType>();
  for (const [key, text] of Object.entries(types)) {
    const name = names.includes(key) ? key : names.find((own) => own.toLowerCase() === key.toLowerCase());
    stated.set(name ?? key, typeNamed(String(text)));
  }
  return stated;
}

/** How to read a column one of whose values, `text`, does not fit its type. */
export function typeAdvice(name: string, text: string): string {
  const type = Number.isFinite(parseNumber(text)) || /^[+-]?(nan|inf)/i.test(text) ? 'float64' : 'string';
  const marks =
    /^[+-]?\d+[.,][\d.,]+$/.test(text) && (type === 'string' || text.includes(','))
      ? '; or state the decimal mark, with --decimal or { decimal }'
      : '';
  return `Correct the value or state the type, as in --types ${name}=${type} or { types: { ${JSON.stringify(name)}: '${type}' } }${marks}.`;
}
