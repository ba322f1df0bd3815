/** Finds what separates a table's fields, by trying each candidate on its first lines. */
import { parseTimestamp } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import { COMMA, SPACE, TAB } from '../text/ascii.js';
import { lineEnd } from '../text/lines.js';
import { specialFloat } from '../text/numbers.js';
import { FieldScanner } from '../text/scanner.js';
import { COUNT_LINE } from '../text/table.js';
import type { Window } from '../text/windows.js';

/** In the order that breaks ties. */
const CANDIDATES = [TAB, COMMA, ...Buffer.from(';|'), SPACE];
const SAMPLE_ROWS = 300;

export interface SampleRow {
  /** Offsets in the text. */
  readonly start: number;
  readonly end: number;
  readonly line: string;
  /** It begins like a comment. Its fields are what follows the sign. */
  readonly commented: boolean;
  readonly fields: readonly string[];
  readonly quoted: readonly boolean[];
  /** The number of fields up to the last that is not empty. */
  readonly filled: number;
}

export const NUMBER_LIKE = /^[+\-\u2212]?[.,]?\d(?:[.,'\u00a0\u202f]?\d| \d{3}(?!\d))*\.?(?:[ed][+-]?\d+)?$/i;
export const BOOLEAN_WORD = /^(true|false)$/i;

/** Whether a field is a number, a truth value or a time, and so not a column's name. */
export const isValue = (text: string): boolean =>
  NUMBER_LIKE.test(text) ||
  BOOLEAN_WORD.test(text) ||
  specialFloat(text) !== undefined ||
  parseTimestamp(text) !== undefined;

/** Not `line.split`, as a comment's words may be in quotes. Undefined if a quote stays open. */
function fieldsOf(scanner: FieldScanner): { fields: string[]; quoted: boolean[] } | undefined {
  const fields = [];
  const quoted = [];
  while (!scanner.rowEnded) {
    if (!scanner.field()) return undefined;
    fields.push(scanner.text());
    quoted.push(scanner.quoted);
  }
  return { fields, quoted };
}

function commentFields(line: string, delimiter: number): ReturnType<typeof fieldsOf> {
  const bytes = Buffer.from(`${line.replace(/^(#|\/\/)+\s*/, '')}\n`);
  const window = { bytes, length: bytes.length - 1, base: 0, last: true, cut: false, consumed: 0 };
  return fieldsOf(new FieldScanner(window, delimiter));
}

export function sampleRows(window: Window, delimiter: number, countLines: boolean): SampleRow[] {
  const { bytes, base } = window;
  const scanner = new FieldScanner(window, delimiter);
  const rows: SampleRow[] = [];
  for (let plain = 0; plain < SAMPLE_ROWS && scanner.nextRow();) {
    const start = scanner.position;
    const line = bytes.toString('utf8', start, lineEnd(bytes, start));
    const commented = scanner.atComment();
    let split = commented ? commentFields(scanner.restOfLine(), delimiter) : fieldsOf(scanner);
    if (!split) {
      scanner.position = lineEnd(bytes, start);
      split = { fields: [line], quoted: [false] };
    }
    if (countLines && COUNT_LINE.test(line)) continue;
    const filled = split.fields.findLastIndex((field) => field !== '') + 1;
    rows.push({ start: base + start, end: base + scanner.position, line, commented, ...split, filled });
    if (!commented) plain++;
  }
  return rows;
}

/** The commonest number of fields above one, or one if there is no table of several columns. */
export function usualWidth(rows: readonly SampleRow[]): number {
  const widths = rows.map((row) => row.fields.length).filter((width) => width > 1);
  const isLoneText =
    widths.length === 1 && rows[0].fields.length === 1 && !rows.at(-1)!.fields.every(isValue);
  if (widths.length === 0 || isLoneText) return 1;
  const counts = new Map<number, number>();
  for (const width of widths) counts.set(width, (counts.get(width) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0][0];
}

/** Rewards rows of one width, fields that are values, and a table that begins on the first line. */
function score(rows: readonly SampleRow[], delimiter: number): number {
  const width = usualWidth(rows);
  if (width === 1) return 0;
  const regular = rows.filter((row) => row.fields.length === width);
  const fields = regular
    .slice(-20)
    .flatMap((row, i) => (i === 0 && regular.length > 1 ? [] : row.fields.filter(Boolean)));
  const values = fields.filter(isValue).length / Math.max(1, fields.length);
  // Spaces are in most text, so they separate only where values prevail, or in a bare header.
  if (delimiter === SPACE && values <= 0.5 && !(rows.length === 1 && /^x\s+y\b/i.test(rows[0].line)))
    return 0;
  return regular.length / rows.length + values + (regular[0] === rows[0] ? 0.5 : 0);
}

export function findDelimiter(
  window: Window,
  stated: string | undefined,
  fallback: number,
  countLines: boolean,
): number {
  if (stated !== undefined) {
    const character = stated === '\\t' ? '\t' : stated;
    if (/^[\t -~]$/.test(character) && !/["\w.+-]/.test(character)) return character.charCodeAt(0);
    throw new UsageError(
      'BAD_OPTION',
      `The delimiter is one character, such as ';' or a tab, not ${JSON.stringify(stated)}.`,
    );
  }
  let [best, bestScore] = [fallback, 0];
  for (const delimiter of CANDIDATES) {
    if (!window.bytes.includes(delimiter) && !(delimiter === SPACE && window.bytes.includes(TAB))) continue;
    const own = score(
      sampleRows(window, delimiter, countLines).filter((row) => !row.commented),
      delimiter,
    );
    if (own > bestScore) [best, bestScore] = [delimiter, own];
  }
  return best;
}
