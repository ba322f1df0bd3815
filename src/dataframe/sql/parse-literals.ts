/** The leaves of the grammar: numbers, strings, typed literals, intervals, parameters and type names. */
import {
  BINARY,
  BOOLEAN,
  type DataType,
  DATE,
  FLOAT32,
  FLOAT64,
  INT16,
  INT32,
  INT64,
  INT8,
  listOf,
  parseDate,
  parseTimestamp,
  STRING,
  structOf,
  TIMESTAMP,
  UINT64,
} from '../../columnar/index.js';
import { type Literal, literal, nullLiteral, unknownName } from '../expression/index.js';
import { parseTypeName } from '../functions/index.js';
import { unsupported } from './diagnostics.js';
import type { Interval, Term } from './syntax.js';
import { Cursor } from './tokens.js';

export const NANOSECONDS_PER_DAY = 86_400_000_000_000n;

const MONTHS = new Map([
  ['YEAR', 12n],
  ['MONTH', 1n],
]);
const NANOSECONDS = new Map([
  ['WEEK', 7n * NANOSECONDS_PER_DAY],
  ['DAY', NANOSECONDS_PER_DAY],
  ['HOUR', 3_600_000_000_000n],
  ['MINUTE', 60_000_000_000n],
  ['SECOND', 1_000_000_000n],
  ['MILLISECOND', 1_000_000n],
  ['MICROSECOND', 1000n],
  ['NANOSECOND', 1n],
]);
/** The fields of `INTERVAL '1 02:03' DAY TO MINUTE` and its kin. */
const RANGE_FIELDS = ['YEAR', 'MONTH', 'DAY', 'HOUR', 'MINUTE', 'SECOND'];

/** Offered for a misspelt type. */
const TYPE_NAMES =
  'boolean tinyint smallint int bigint uint8 uint16 uint32 uint64 float double string binary date timestamp';

const INTEGERS = new Map([
  ['', [INT32, INT64, UINT64]],
  ['L', [INT64]],
  ['S', [INT16]],
  ['Y', [INT8]],
]);

const singular = (unit: string): string => unit.toUpperCase().replace(/S$/, '');
const isUnit = (word: string): boolean => MONTHS.has(singular(word)) || NANOSECONDS.has(singular(word));

function integerLiteral(value: bigint, types: readonly DataType[]): Literal | undefined {
  for (const type of types) {
    const bits = Number(type.kind.replace(/\D+/, ''));
    const stored = type === UINT64 ? BigInt.asUintN(bits, value) : BigInt.asIntN(bits, value);
    if (stored === value) return literal(type, bits === 64 ? value : Number(value));
  }
  return undefined;
}

export class LiteralParser extends Cursor {
  /** The number of `?` so far. */
  positionals = 0;

  /** A constant or a parameter, if one comes next. */
  protected constant(): Term | undefined {
    const { kind, key, at, end } = this.peek();
    const after = this.peek(1);
    const of = (value: Literal): Term => ({ kind: 'literal', at, value });
    if (kind === 'number' || (key === '-' && after.kind === 'number')) return of(this.number());
    if (kind === 'string') return of(literal(STRING, this.string()));
    if (this.accept('NULL')) return of(nullLiteral());
    if (this.acceptOneOf('TRUE', 'FALSE')) return of(literal(BOOLEAN, key === 'TRUE'));
    if (this.accept('?')) return { kind: 'parameter', at, key: this.positionals++ };
    if (after.at === end && this.accept(':')) return { kind: 'parameter', at, key: this.name().text };
    if (key === 'INTERVAL' && (after.kind === 'string' || this.seesAmount(1))) return this.interval();
    const isTyped = /^(DATE|TIMESTAMP(_NTZ|_LTZ)?|TIME)$/.test(key) || (key === 'X' && after.at === end);
    return isTyped && after.kind === 'string' ? of(this.typedLiteral()) : undefined;
  }

  /** Strings side by side are one. */
  protected string(): string {
    if (this.peek().kind !== 'string') throw this.expected('a string');
    let text = '';
    while (this.peek().kind === 'string') text += this.next().value;
    return text;
  }

  private number(): Literal {
    const sign = this.accept('-') ? '-' : '';
    const { value: text, at } = this.next();
    const [, digits, suffix] = /^([\d.]+(?:E[+-]?\d+)?)(.*)$/.exec(text.toUpperCase())!;
    if (suffix === 'BD') throw this.at(unsupported('DECIMAL', 'Use DOUBLE.'), at);
    const types = /^\d+$/.test(digits) ? INTEGERS.get(suffix) : undefined;
    if (types) {
      const inReach = digits.replace(/^0+/, '').length <= 20;
      const integer = inReach && integerLiteral(BigInt(sign + digits), types);
      if (integer) return integer;
      throw this.syntaxError('this integer is too large for its type. For a DOUBLE, end it with D', at);
    }
    if (!/^[DF]?$/.test(suffix)) {
      throw this.syntaxError('this is not a number. Put a name that starts with a digit in backticks', at);
    }
    const value = suffix === 'F' ? Math.fround(Number(sign + digits)) : Number(sign + digits);
    if (!Number.isFinite(value)) throw this.syntaxError('this number is too large for its type', at);
    return literal(suffix === 'F' ? FLOAT32 : FLOAT64, value);
  }

  private typedLiteral(): Literal {
    this.refuse('TIME', 'Use TIMESTAMP.');
    const { key } = this.next();
    const { at } = this.peek();
    const text = this.string().trim();
    if (key === 'X') {
      if (!/^[\da-f]*$/i.test(text)) throw this.syntaxError('expected hexadecimal digits', at);
      return literal(BINARY, new Uint8Array(Buffer.from(text.length % 2 ? `0${text}` : text, 'hex')));
    }
    const value = key === 'DATE' ? parseDate(text) : parseTimestamp(text);
    if (value !== undefined) return literal(key === 'DATE' ? DATE : TIMESTAMP, value);
    const example = key === 'DATE' ? '2020-01-31' : '2020-01-31 12:00:00.5';
    throw this.syntaxError(`expected a ${key} such as '${example}'`, at);
  }

  /** Whether an amount and its unit start there. */
  private seesAmount(ahead: number): boolean {
    if (/^[+-]$/.test(this.peek(ahead).key)) ahead++;
    return /^(number|string)$/.test(this.peek(ahead).kind) && isUnit(this.peek(ahead + 1).key);
  }

  /** The amounts and units of an interval, in turn. */
  private intervalWords(): string[] {
    if (!this.seesAmount(0)) return this.string().trim().split(/\s+/);
    const words: string[] = [];
    while (this.seesAmount(0)) {
      const sign = this.acceptOneOf('-', '+') === '-' ? '-' : '';
      words.push((sign + this.next().value.trim()).replace('--', ''), this.next().key);
    }
    if (!this.accept('TO')) return words;
    const [from, to] = [words[1], this.next().key].map((unit) => RANGE_FIELDS.indexOf(singular(unit)));
    const sign = words[0].startsWith('-') ? '-' : '';
    const amounts = words[0].replace(/^[+-]/, '').split(/[-: ]/);
    if (words.length > 2 || from < 0 || amounts.length !== to - from + 1) return [];
    return amounts.flatMap((amount, i) => [sign + amount, RANGE_FIELDS[from + i]]);
  }

  private interval(): Interval {
    const { at } = this.next();
    const words = this.intervalWords();
    const malformed = (): Error =>
      this.syntaxError(`expected an interval such as INTERVAL 5 MINUTES or INTERVAL '1 day 2.5 hours'`, at);
    if (words.length === 0 || words.length % 2 === 1) throw malformed();
    let [months, nanoseconds, wholeDays] = [0n, 0n, true];
    for (let i = 0; i < words.length; i += 2) {
      const amount = /^([+-]?\d{1,19})(?:\.(\d{0,9}))?$/.exec(words[i]);
      const unit = singular(words[i + 1]);
      const size = MONTHS.get(unit) ?? NANOSECONDS.get(unit);
      if (!amount || !size) throw malformed();
      const [, whole, fraction = ''] = amount;
      const [scaled, scale] = [BigInt(whole + fraction) * size, 10n ** BigInt(fraction.length)];
      if (scaled % scale !== 0n) throw malformed();
      if (MONTHS.has(unit)) months += scaled / scale;
      else nanoseconds += scaled / scale;
      wholeDays &&= MONTHS.has(unit) || (size >= NANOSECONDS_PER_DAY && !fraction);
    }
    if (BigInt.asIntN(64, nanoseconds) !== nanoseconds || BigInt.asIntN(32, months) !== months) {
      throw this.syntaxError('this interval is too long', at);
    }
    return { kind: 'interval', at, months, nanoseconds, wholeDays };
  }

  type(): DataType {
    const { key } = this.peek();
    for (const name of ['DECIMAL', 'NUMERIC', 'DEC']) this.refuse(name, 'Use DOUBLE or BIGINT.');
    for (const name of ['MAP', 'INTERVAL', 'VARIANT']) this.refuse(name);
    const { text, at } = this.name('a type');
    if (key === 'ARRAY' || key === 'LIST') return listOf(this.angled(() => this.type()));
    if (key === 'STRUCT') {
      const field = (): { name: string; type: DataType } => {
        const name = this.name().text;
        this.accept(':');
        return { name, type: this.type() };
      };
      return structOf(this.angled(() => this.list(field)));
    }
    if (key === 'DOUBLE') this.accept('PRECISION');
    if (key === 'VARCHAR' || key === 'CHAR') {
      // As in Spark, a cast pays no heed to the length.
      if (this.sees('(')) this.bracketed(() => this.constant());
      return STRING;
    }
    const type = parseTypeName(text);
    if (type) return type;
    throw this.at(unknownName('type', text, TYPE_NAMES.split(' ')), at);
  }

  private angled<T>(inside: () => T): T {
    this.expect('<');
    const result = this.nested(inside);
    const token = this.peek();
    if (!/^>./.test(token.key)) this.expect('>');
    else this.tokens[this.position] = { ...token, key: token.key.slice(1), at: token.at + 1 };
    return result;
  }
}
