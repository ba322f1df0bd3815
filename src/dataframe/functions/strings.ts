/** Strings. Positions count code points, from 1. */
import { BINARY, BOOLEAN, type BytesColumn, INT32, INT64, listOf, STRING } from '../../columnar/index.js';
import { type Expr, literal } from '../expression/index.js';
import { asParameter, coerce } from './coercion.js';
import { buildColumn, entriesOf } from './column-access.js';
import type { FunctionDefinition, FunctionTable, Site } from './definition.js';
import { Failure, invalidArgument } from './failure.js';
import { plain } from './row-functions.js';

const MOST_CHARACTERS = 2 ** 28;
const TOO_LONG = invalidArgument(`would make a string of over ${MOST_CHARACTERS} characters`);

/** Something to index and slice by code point: the text itself, unless it has surrogates. */
const charsOf = (text: string): string | string[] => (/[\ud800-\udfff]/.test(text) ? [...text] : text);

function between(chars: string | string[], start: number, end?: number): string {
  const part = chars.slice(start, end);
  return typeof part === 'string' ? part : part.join('');
}

function substring(value: string | Uint8Array, position: number, length = 2 ** 31): string | Uint8Array {
  const units = typeof value === 'string' ? charsOf(value) : value;
  const start = position > 0 ? position - 1 : position < 0 ? units.length + position : 0;
  const [from, to] = [Math.max(start, 0), Math.max(start + length, 0)];
  return units instanceof Uint8Array ? units.subarray(from, to) : between(units, from, to);
}

function locate(wanted: string, text: string, position = 1): number {
  if (position < 1) return 0;
  if (wanted === '') return 1;
  const found = text.indexOf(wanted, between(charsOf(text), 0, position - 1).length);
  return found < 0 ? 0 : charsOf(text.slice(0, found)).length + 1;
}

/** As in Spark, the characters to remove come first when they are given. */
function trimmer(left: boolean, right: boolean): FunctionDefinition {
  const trim = (first: string, second?: string): string => {
    const [unwanted, chars] = second === undefined ? [' ', first] : [first, charsOf(second)];
    let [start, end] = [0, chars.length];
    while (left && start < end && unwanted.includes(chars[start])) start++;
    while (right && start < end && unwanted.includes(chars[end - 1])) end--;
    return between(chars, start, end);
  };
  return plain([STRING, STRING], STRING, trim, 1);
}

function padder(left: boolean): FunctionDefinition {
  const pad = (text: string, length: number, filler = ' '): string | Failure => {
    if (length > MOST_CHARACTERS) return TOO_LONG;
    const chars = charsOf(text);
    const missing = length - chars.length;
    if (missing <= 0 || filler === '') return between(chars, 0, Math.max(length, 0));
    const unit = charsOf(filler);
    const padding = filler.repeat(missing / unit.length) + between(unit, 0, missing % unit.length);
    return left ? padding + text : text + padding;
  };
  return { ...plain([STRING, INT32, STRING], STRING, pad, 1), canFail: true };
}

function substringIndex(text: string, delimiter: string, count: number): string {
  if (delimiter === '' || count === 0) return '';
  let at = count > 0 ? -1 : text.length;
  for (let left = Math.abs(count); left > 0; left--) {
    at = count > 0 ? text.indexOf(delimiter, at + 1) : at === 0 ? -1 : text.lastIndexOf(delimiter, at - 1);
    if (at < 0) return text;
  }
  return count > 0 ? text.slice(0, at) : text.slice(at + delimiter.length);
}

function splitPart(text: string, delimiter: string, part: number): string | Failure {
  if (part === 0) return new Failure('INVALID_INDEX_OF_ZERO', 'asks for part 0, but counts from 1');
  return (delimiter === '' ? [text] : text.split(delimiter)).at(part > 0 ? part - 1 : part) ?? '';
}

function translate(text: string, from: string, to: string): string {
  const [sources, targets] = [charsOf(from), charsOf(to)];
  return Array.from(text, (char) =>
    sources.includes(char) ? (targets[sources.indexOf(char)] ?? '') : char,
  ).join('');
}

function levenshtein(left: string, right: string, limit = Infinity): number {
  const [a, b] = [charsOf(left), charsOf(right)];
  const costs = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    let diagonal = costs[0]++;
    for (let j = 0; j < b.length; j++) {
      const cost = Math.min(costs[j] + 1, costs[j + 1] + 1, diagonal + Number(a[i] !== b[j]));
      diagonal = costs[j + 1];
      costs[j + 1] = cost;
    }
  }
  return costs[b.length] > limit ? -1 : costs[b.length];
}

/** Measures the bytes of each row without decoding them. */
function measure(
  size: (bytes: Uint8Array, start: number, end: number, isText: boolean) => number,
): FunctionDefinition {
  return {
    parameters: ['text'],
    returns: INT32,
    batch:
      () =>
      ([column], length, allocator) => {
        const { values, at } = entriesOf<BytesColumn>(column, allocator);
        const { bytes, offsets } = values;
        const isText = column.type.kind === 'string';
        return buildColumn(
          INT32,
          length,
          (row) => size(bytes, offsets[at[row]], offsets[at[row] + 1], isText),
          allocator,
        );
      },
  };
}

function countCharacters(bytes: Uint8Array, start: number, end: number, isText: boolean): number {
  let count = end - start;
  if (isText) for (let i = start; i < end; i++) count -= Number(bytes[i] >> 6 === 2);
  return count;
}

function resolveConcat(args: readonly Expr[], site: Site): Expr {
  if (args.length === 0) return literal(STRING, '');
  if (args.some((arg) => arg.type.kind === 'list')) return site.call('concat_lists', ...args);
  const type = args.every((arg) => arg.type.kind === 'binary') ? BINARY : STRING;
  return site.make(
    args.map((arg) => asParameter(site.name, arg, type)),
    type,
  );
}

const integer = (value: number): Expr => literal(INT32, value);

export const STRINGS: FunctionTable = {
  length: { ...measure(countCharacters), aliases: ['len', 'char_length', 'character_length'] },
  octet_length: measure((_, start, end) => end - start),
  bit_length: measure((_, start, end) => 8 * (end - start)),
  upper: { ...plain([STRING], STRING, (text: string) => text.toUpperCase()), aliases: ['ucase'] },
  lower: { ...plain([STRING], STRING, (text: string) => text.toLowerCase()), aliases: ['lcase'] },
  initcap: plain([STRING], STRING, (text: string) =>
    text.toLowerCase().replace(/(?<=^| )./gsu, (char) => char.toUpperCase()),
  ),
  concat: {
    parameters: ['any'],
    required: 0,
    variadic: true,
    aliases: ['||'],
    resolve: resolveConcat,
    row: ({ type }) =>
      type.kind === 'binary'
        ? (...parts: Uint8Array[]) => Buffer.concat(parts)
        : (...parts: string[]) => parts.join(''),
  },
  concat_ws: {
    parameters: [STRING, 'any'],
    required: 1,
    variadic: true,
    handlesNull: true,
    resolve: (args, site) =>
      site.make(
        args.map((arg) => asParameter(site.name, arg, arg.type.kind === 'list' ? listOf(STRING) : STRING)),
        STRING,
      ),
    row:
      () =>
      (separator: string | null, ...parts: (string | null | (string | null)[])[]) =>
        separator === null
          ? null
          : parts
              .flat()
              .filter((part) => part !== null)
              .join(separator),
  },
  substring: {
    parameters: ['text', INT32, INT32],
    required: 2,
    aliases: ['substr'],
    resolve: (args, site) => site.make(args, args[0].type),
    row: () => substring,
  },
  left: {
    parameters: ['text', INT32],
    resolve: ([text, count], { call }) => call('substring', text, integer(1), count),
  },
  right: plain([STRING, INT32], STRING, (text: string, count: number) =>
    count <= 0 ? '' : between(charsOf(text), -count),
  ),
  overlay: plain(
    [STRING, STRING, INT32, INT32],
    STRING,
    (text: string, patch: string, position: number, length = -1) => {
      const after = position + (length < 0 ? charsOf(patch).length : length);
      return [substring(text, 1, position - 1), patch, substring(text, after)].join('');
    },
    1,
  ),
  trim: trimmer(true, true),
  ltrim: trimmer(true, false),
  rtrim: trimmer(false, true),
  btrim: {
    parameters: [STRING, STRING],
    required: 1,
    resolve: (args, { call }) => call('trim', ...args.toReversed()),
  },
  lpad: padder(true),
  rpad: padder(false),
  repeat: {
    ...plain([STRING, INT32], STRING, (text: string, count: number) =>
      text.length * count > MOST_CHARACTERS ? TOO_LONG : text.repeat(Math.max(count, 0)),
    ),
    canFail: true,
  },
  space: { parameters: [INT32], resolve: ([count], { call }) => call('repeat', literal(STRING, ' '), count) },
  reverse: {
    parameters: ['any'],
    resolve: ([value], site) =>
      value.type.kind === 'list'
        ? site.call('reverse_list', value)
        : site.make([asParameter(site.name, value, STRING)], STRING),
    row: () => (text: string) => [...text].reverse().join(''),
  },
  replace: plain(
    [STRING, STRING, STRING],
    STRING,
    (text: string, old: string, replacement = '') => (old === '' ? text : text.split(old).join(replacement)),
    1,
  ),
  translate: plain([STRING, STRING, STRING], STRING, translate),
  locate: { ...plain([STRING, STRING, INT32], INT32, locate, 1), aliases: ['position'] },
  instr: plain([STRING, STRING], INT32, (text: string, wanted: string) => locate(wanted, text)),
  startswith: plain([STRING, STRING], BOOLEAN, (text: string, start: string) => text.startsWith(start)),
  endswith: plain([STRING, STRING], BOOLEAN, (text: string, end: string) => text.endsWith(end)),
  contains_text: {
    ...plain([STRING, STRING], BOOLEAN, (text: string, part: string) => text.includes(part)),
    internal: true,
  },
  find_in_set: plain(
    [STRING, STRING],
    INT32,
    (item: string, items: string) => items.split(',').indexOf(item) + 1,
  ),
  substring_index: plain([STRING, STRING, INT32], STRING, substringIndex),
  split_part: { ...plain([STRING, STRING, INT32], STRING, splitPart), canFail: true },
  ascii: plain([STRING], INT32, (text: string) => text.codePointAt(0) ?? 0),
  chr: {
    ...plain([INT64], STRING, (code: bigint) => (code < 0n ? '' : String.fromCharCode(Number(code % 256n)))),
    aliases: ['char'],
  },
  levenshtein: plain([STRING, STRING, INT32], INT32, levenshtein, 1),
  elt: {
    parameters: [INT32, STRING],
    variadic: true,
    resolve: ([index, ...texts], { call }) =>
      call('get_item', call('array', ...texts), call('-', coerce(index, INT32), integer(1))),
  },
};
