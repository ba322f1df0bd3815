/** Infers a type from the JSON values seen at one place in the rows. */
import {
  BOOLEAN,
  DATE,
  type DataType,
  FLOAT64,
  listOf,
  NULL,
  parseDate,
  parseTimestamp,
  STRING,
  structOf,
  TIMESTAMP,
} from '../../columnar/index.js';
import { CLOSE_BRACE, CLOSE_BRACKET, OPEN_BRACE, OPEN_BRACKET, POINT, QUOTE } from '../text/ascii.js';
import { parseNumber } from '../text/numbers.js';
import { NumberTally } from '../text/sampling.js';
import type { JsonCursor } from './cursor.js';

/** How floats that JSON lacks are written, in quotes or bare. */
const NOT_FINITE = /^(NaN|-?Infinity)$/;

export interface ShapeContext {
  /** The sample is the whole file, so that nothing but nulls in it means nothing but nulls. */
  readonly whole: boolean;
  readonly tell: (path: string, message: string) => void;
}

export class Shape {
  /** Of objects. */
  members?: Map<string, Shape>;
  private items?: Shape;
  private readonly numbers = new NumberTally();
  private booleans = false;
  private strings = 0;
  private dates = 0;
  private timestamps = 0;
  private numberStrings = 0;
  private notFinite = false;

  member(name: string): Shape {
    const members = (this.members ??= new Map<string, Shape>());
    return members.get(name) ?? members.set(name, new Shape()).get(name)!;
  }

  add(cursor: JsonCursor): void {
    const byte = cursor.next();
    if (byte === OPEN_BRACE) {
      this.members ??= new Map();
      for (let more = cursor.open(CLOSE_BRACE); more; more = cursor.more(CLOSE_BRACE)) {
        cursor.key();
        this.member(cursor.text()).add(cursor);
      }
    } else if (byte === OPEN_BRACKET) {
      this.items ??= new Shape();
      for (let more = cursor.open(CLOSE_BRACKET); more; more = cursor.more(CLOSE_BRACKET))
        this.items.add(cursor);
    } else if (byte === QUOTE) {
      cursor.string();
      this.addString(cursor.text());
    } else if (!cursor.takeNull()) {
      cursor.word();
      if (cursor.exhausted) cursor.unexpected('the rest of the row');
      if (this.numbers.add(cursor.bytes, cursor.start, cursor.end, POINT)) return;
      cursor.checkWord();
      if (NOT_FINITE.test(cursor.text())) this.notFinite = true;
      else this.booleans = true;
    }
  }

  private addString(text: string): void {
    if (NOT_FINITE.test(text)) {
      this.notFinite = true;
      return;
    }
    const { strings } = this;
    if (this.dates === strings && parseDate(text) !== undefined) this.dates++;
    if (this.timestamps === strings && parseTimestamp(text) !== undefined) this.timestamps++;
    if (this.numberStrings === strings && parseNumber(text) !== undefined) this.numberStrings++;
    this.strings++;
  }

  /** Whether it can be read as a coordinate: numbers that a float64 holds, in quotes or not. */
  get isMeasure(): boolean {
    return (
      !this.members &&
      !this.items &&
      !this.booleans &&
      !this.numbers.long &&
      (this.numbers.count > 0 || this.numberStrings === this.strings)
    );
  }

  /** Values of different kinds are kept as their JSON text. */
  type(path: string, context: ShapeContext): DataType {
    const { members, items, numbers, strings, notFinite } = this;
    const kinds = [
      members,
      items,
      this.booleans,
      strings > 0,
      numbers.count > 0 || (notFinite && strings === 0),
    ].filter(Boolean).length;
    if (kinds > 1) context.tell(path, 'holds values of different kinds, so it is read as text.');
    if (kinds !== 1) return kinds === 0 && context.whole ? NULL : STRING;
    if (members)
      return structOf(
        [...members].map(([name, shape]) => ({ name, type: shape.type(`${path}.${name}`, context) })),
      );
    if (items) return listOf(items.type(path, context));
    if (this.booleans) return BOOLEAN;
    if (strings > 0 && this.numberStrings === strings) {
      context.tell(
        path,
        'has its numbers in quotes, so it is read as text. To read them as numbers, state its type with --types or { types }.',
      );
    }
    if (strings > 0)
      return notFinite
        ? STRING
        : this.dates === strings
          ? DATE
          : this.timestamps === strings
            ? TIMESTAMP
            : STRING;
    numbers.fractions ||= notFinite;
    if (numbers.loss) context.tell(path, numbers.loss);
    return numbers.count === 0 ? FLOAT64 : numbers.type();
  }
}
