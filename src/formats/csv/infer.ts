/** Infers a table's decimal mark and its columns' types from a sample of its rows. */
import {
  BOOLEAN,
  DATE,
  type DataType,
  FLOAT64,
  NULL,
  parseDate,
  parseTimestamp,
  STRING,
  TIMESTAMP,
} from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import type { Inspection } from '../records/counts.js';
import { COMMA, POINT } from '../text/ascii.js';
import { shown, TextFault } from '../text/lines.js';
import { type NumberStyle, parseNumber, PLAIN_NUMBERS, specialFloat, tidyNumber } from '../text/numbers.js';
import { coordinateTest, NumberTally } from '../text/sampling.js';
import { FieldScanner } from '../text/scanner.js';
import { isComment, NULL_WORDS } from '../text/table.js';
import type { Window } from '../text/windows.js';
import { BOOLEAN_WORD, NUMBER_LIKE } from './delimiter.js';
import type { TableTop } from './table-top.js';

/** Reads as thousands or as a fraction, depending on the decimal mark. */
const EITHER_WAY = /^[+\-\u2212]?[1-9]\d{0,2}[.,]\d{3}$/;
const FOREIGN_DATE = /^(\d{1,4}([/.-])\d\d?\2\d{2,4}|\d\d?[ -][a-z]{3,9}[ -]\d{2,4})\b/i;
const DECORATED_NUMBER = /^[(+\-\u2212$€£]? ?\p{Nd}[\p{Nd}.,\s]*[)%-]?$/u;

interface Sighting {
  readonly text: string;
  readonly offset: number;
}

export class ColumnSample {
  readonly numbers = new NumberTally();
  /** The values that are not plain numbers. */
  readonly words: Sighting[] = [];
  /** A plain number whose point can only be a decimal mark, and one whose point may also mark thousands. */
  firmPoint = false;
  loosePoint?: Sighting;
  bareValues = false;
  quotedValues = false;

  add(scanner: FieldScanner, mark: number): void {
    const { bytes, start, end, quoted } = scanner;
    const offset = scanner.window.base + start;
    this.quotedValues ||= quoted;
    if (start === end) return;
    if (this.numbers.add(bytes, start, end, mark)) {
      let point = this.firmPoint ? end : start;
      while (point < end && bytes[point] !== POINT) point++;
      if (point === end - 4 && EITHER_WAY.test(scanner.text()))
        this.loosePoint ??= { text: scanner.text(), offset };
      else if (point < end) this.firmPoint = true;
    } else {
      const text = scanner.text();
      if (text === '\\N' && !quoted) return;
      this.words.push({ text: text.trim(), offset });
    }
    this.bareValues ||= !quoted;
  }
}

/** Rows of another width are left for the reading to refuse. */
export function sampleColumns(
  windows: readonly Window[],
  { start, width }: TableTop,
  delimiter: number,
  { options }: Inspection,
): ColumnSample[] {
  const columns = Array.from({ length: width }, () => new ColumnSample());
  const mark = options.decimal === ',' ? COMMA : POINT;
  for (const window of windows) {
    const scanner = new FieldScanner(window, delimiter);
    scanner.position = Math.max(0, start - window.base);
    rows: while (scanner.nextRow()) {
      const rowStart = scanner.position;
      if (scanner.atComment() && isComment(scanner.restOfLine(), delimiter, width, false)) continue;
      let fields = 0;
      for (scanner.position = rowStart; !scanner.rowEnded; fields++) if (!scanner.field()) break rows;
      if (fields < width) continue;
      [scanner.position, scanner.rowEnded] = [rowStart, false];
      for (let i = 0; scanner.field(); i++) {
        if (i < width) columns[i].add(scanner, mark);
        if (scanner.rowEnded) break;
      }
    }
  }
  return columns;
}

function ambiguous({ text, offset }: Sighting): TextFault {
  const message = `${shown(text)} may be a fraction or thousands, and the other numbers do not settle it. State the decimal mark (',' or '.') with --decimal or { decimal }.`;
  return new TextFault('AMBIGUOUS_NUMBER', message, offset);
}

/** A point or comma marks thousands only in a file that shows it, by a number with both. */
function numberStyle(columns: readonly ColumnSample[], stated: string | undefined): NumberStyle {
  if (stated === '.' || stated === ',') return { mark: stated.charCodeAt(0), grouped: true };
  if (stated !== undefined)
    throw new UsageError('BAD_OPTION', `The decimal mark is '.' or ',', not ${JSON.stringify(stated)}.`);
  const numeric = columns.filter(({ words, numbers }) => {
    const others = words.filter(({ text }) => !NUMBER_LIKE.test(text) && !NULL_WORDS.test(text)).length;
    return 2 * others < words.length + numbers.count;
  });
  const commas = numeric.flatMap(({ words }) => words.filter(({ text }) => text.includes(',')));
  const shows = (mark: number, grouped: boolean): boolean =>
    commas.some(
      ({ text }) =>
        text.includes('.') === grouped &&
        !EITHER_WAY.test(text) &&
        parseNumber(text, { mark, grouped }) !== undefined,
    );
  if (shows(POINT, true)) return { mark: POINT, grouped: true };
  if (numeric.some((column) => column.firmPoint)) return PLAIN_NUMBERS;
  if (shows(COMMA, true)) return { mark: COMMA, grouped: true };
  if (shows(COMMA, false)) {
    const point = numeric.find((column) => column.loosePoint)?.loosePoint;
    if (point) throw ambiguous(point);
    return { mark: COMMA, grouped: false };
  }
  const either = commas.find(({ text }) => EITHER_WAY.test(text));
  if (either) throw ambiguous(either);
  return PLAIN_NUMBERS;
}

/** Counts the words that are numbers in this style into the column's tally, and returns the others. */
function otherWords({ words, numbers }: ColumnSample, style: NumberStyle): string[] {
  return words
    .map(({ text }) => text)
    .filter((text) => {
      if (NULL_WORDS.test(text) || text === '') return false;
      if (specialFloat(text) !== undefined) return !numbers.add(Buffer.from('0e0\n'), 0, 3, POINT);
      if (!NUMBER_LIKE.test(text)) return true;
      const tidy = tidyNumber(text, style);
      return !numbers.add(tidy, 0, tidy.length - 1, style.mark);
    });
}

/** Why a column that looks as if it had another type is text, if it does. */
function whyText(others: readonly string[], numbers: number): string | undefined {
  const odd = others.filter((text) => !BOOLEAN_WORD.test(text) && parseTimestamp(text) === undefined);
  const example = shown(odd[0] ?? others[0]);
  if (odd.length > 0 && odd.every((text) => FOREIGN_DATE.test(text)))
    return `${example} is not a date in ISO 8601, such as 2024-01-31`;
  if (odd.length > 0 && odd.every((text) => DECORATED_NUMBER.test(text))) {
    return `${example} is not a plain number${odd[0].includes(',') ? '. If it is meant as one, state the { decimal } mark' : ''}`;
  }
  return 2 * odd.length <= others.length + numbers ? `${example} is unlike its other values` : undefined;
}

export interface Inference {
  readonly style: NumberStyle;
  readonly types: readonly DataType[];
}

export interface InferenceInput {
  readonly columns: readonly ColumnSample[];
  readonly names: readonly string[];
  readonly stated: ReadonlyMap<string, DataType>;
  /** There is a header, and it has no needless quotes. */
  readonly bareNames: boolean;
  /** The sample is the whole file. */
  readonly whole: boolean;
}

export function inferTypes(
  { columns, names, stated, bareNames, whole }: InferenceInput,
  { file, options, warn }: Inspection,
): Inference {
  const isCoordinate = coordinateTest(names);
  // A file that quotes only some of its fields quotes those that are text.
  const selective = !options.decimal && (bareNames || columns.some((column) => column.bareValues));
  const quotedText = columns.map(
    (column, i) => selective && column.quotedValues && !column.bareValues && !isCoordinate(names[i]),
  );
  const evidence = columns.filter((_, i) =>
    stated.has(names[i]) ? stated.get(names[i])!.kind !== 'string' : !quotedText[i],
  );
  const style = numberStyle(evidence, options.decimal);

  const types = columns.map((column, i): DataType => {
    const name = names[i];
    const { numbers } = column;
    const tell = (text: string | undefined): void =>
      void (text && warn(`${file.path}: column ${name} ${text}`));
    if (stated.has(name)) return stated.get(name)!;
    const others = otherWords(column, style);
    // Numbers with commas need their quotes.
    const needsQuotes =
      (style.grouped || style.mark === COMMA) && column.words.some(({ text }) => text.includes(','));
    if (quotedText[i] && !needsQuotes && !others.some((text) => text.includes(','))) return STRING;
    if (isCoordinate(name) && !numbers.long && (numbers.count > 0 || others.length === 0)) return FLOAT64;
    if (others.length === 0) {
      tell(numbers.loss);
      return numbers.count > 0 ? numbers.type() : whole && column.words.length === 0 ? NULL : STRING;
    }
    if (numbers.count === 0) {
      if (others.every((text) => BOOLEAN_WORD.test(text))) return BOOLEAN;
      if (others.every((text) => parseDate(text) !== undefined)) return DATE;
      if (others.every((text) => parseTimestamp(text) !== undefined)) return TIMESTAMP;
    }
    const why = whyText(others, numbers.count);
    tell(why && `is read as text, since ${why}.`);
    return STRING;
  });
  return { style, types };
}
