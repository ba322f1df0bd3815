/** Numbers from bytes, correctly rounded. The scanning functions allocate nothing. */
import { POWERS_OF_TEN } from '../../columnar/index.js';
import { COMMA, MINUS, NINE, PLUS, POINT, ZERO } from './ascii.js';

/** How a file spells its numbers. */
export interface NumberStyle {
  /** The byte of the decimal mark: a point or a comma. */
  readonly mark: number;
  /** Whether the other of the two separates thousands. */
  readonly grouped: boolean;
}

export const PLAIN_NUMBERS: NumberStyle = { mark: POINT, grouped: false };

/** What was scanned last: the value and, of an integer, exactly its low 32 bits and its floor over 2^32. */
export const SCANNED = new Float64Array(3);

const LETTER_E = 101;
const LOWER_CASE = 32;
const SPLITTER = 2 ** 27 + 1;

/** `a * b - product` exactly, where `product` is the rounded one (Dekker, 1971). */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * Sets `SCANNED[0]` to digits that a float64 cannot hold, times 10^exponent. Pairs of floats carry about
 * 98 bits, which settles the rounding unless the value is all but halfway; then V8's own parser does.
 */
function scanLongDecimal(bytes: Buffer, start: number, end: number, exponent: number): void {
  let high = 0;
  let low = 0;
  let lowDigits = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0) continue;
    if (high < 1e14) {
      high = high * 10 + digit;
    } else {
      low = low * 10 + digit;
      lowDigits++;
    }
  }
  if (lowDigits <= 15 && exponent <= 0 && exponent >= -22) {
    const shift = POWERS_OF_TEN[lowDigits];
    const divisor = POWERS_OF_TEN[-exponent];
    const lead = high * shift;
    const quotient = lead / divisor;
    const back = quotient * divisor;
    const remainder = lead - back - productError(quotient, divisor, back);
    const rest = (remainder + productError(high, shift, lead) + low) / divisor;
    const slack = quotient * 2 ** -90;
    SCANNED[0] = quotient + (rest + slack);
    if (SCANNED[0] === quotient + (rest - slack)) return;
  }
  SCANNED[0] = Number(`${bytes.toString('latin1', start, end).replace(/[.,]/, '')}e${exponent}`);
}

/** Scans a number such as `-1.5e3` into `SCANNED[0]`. Returns where it ends, or -1 if none begins at `start`. */
export function scanDecimal(bytes: Buffer, start: number, mark: number): number {
  let at = start;
  let byte = bytes[at];
  const negative = byte === MINUS;
  if (negative || byte === PLUS) byte = bytes[++at];
  const first = at;
  let value = 0;
  for (; byte >= ZERO && byte <= NINE; byte = bytes[++at]) value = value * 10 + (byte - ZERO);
  let exponent = 0;
  if (byte === mark) {
    const fraction = ++at;
    for (byte = bytes[at]; byte >= ZERO && byte <= NINE; byte = bytes[++at])
      value = value * 10 + (byte - ZERO);
    if (at === first + 1) return -1;
    exponent = fraction - at;
  } else if (at === first) {
    return -1;
  }
  const last = at;
  if ((byte | LOWER_CASE) === LETTER_E) {
    const sign = bytes[++at];
    if (sign === MINUS || sign === PLUS) at++;
    const digits = at;
    let power = 0;
    for (byte = bytes[at]; byte >= ZERO && byte <= NINE; byte = bytes[++at]) {
      power = Math.min(power * 10 + (byte - ZERO), 1e8);
    }
    if (at === digits) return -1;
    exponent += sign === MINUS ? -power : power;
  }
  if (value < 2 ** 53 && exponent >= -22 && exponent <= 22) {
    // Both operands are exact, so the one operation rounds rightly (Clinger, 1990).
    value = exponent < 0 ? value / POWERS_OF_TEN[-exponent] : value * POWERS_OF_TEN[exponent];
  } else {
    scanLongDecimal(bytes, first, last, exponent);
    value = SCANNED[0];
  }
  SCANNED[0] = negative ? -value : value;
  return at;
}

/** As `scanDecimal`, for `12` or `12.00`, and fills all of `SCANNED`. The words are exact below 2^80. */
export function scanInteger(bytes: Buffer, start: number, mark: number): number {
  let at = start;
  let byte = bytes[at];
  const negative = byte === MINUS;
  if (negative || byte === PLUS) byte = bytes[++at];
  const first = at;
  let value = 0;
  let low = 0;
  for (; byte >= ZERO && byte <= NINE; byte = bytes[++at]) {
    value = value * 10 + (byte - ZERO);
    low = (Math.imul(low, 10) + (byte - ZERO)) | 0;
  }
  if (at === first) return -1;
  if (byte === mark) while (bytes[++at] === ZERO);
  SCANNED[0] = negative ? 0 - value : value;
  SCANNED[1] = (negative ? -low : low) >>> 0;
  SCANNED[2] = Math.round((SCANNED[0] - SCANNED[1]) / 2 ** 32);
  return at;
}

/** Whether rounding `value` to the float32 `rounded` broke a tie. */
export function isFloat32Tie(value: number, rounded: number): boolean {
  const other = 2 * value - rounded;
  return other !== rounded && Math.fround(other) === other;
}

/** The float32 nearest to the decimal `text`, whose nearest float64, `tie`, lies halfway between two. */
export function breakFloat32Tie(text: string, tie: number): number {
  const [, whole, fraction, power] = /(\d*)[.,]?(\d*)(?:e(.+))?$/i.exec(text.replace(/^[+-]/, ''))!;
  const exponent = Number(power ?? 0) - fraction.length;
  const scale = 10n ** BigInt(Math.abs(exponent));
  const exact = (BigInt(whole + fraction) << 150n) * (exponent > 0 ? scale : 1n);
  const halfway = BigInt(Math.abs(tie) * 2 ** 150) * (exponent < 0 ? scale : 1n);
  return Math.fround(tie * (1 + Math.sign(Number(exact - halfway)) * 2 ** -40));
}

const NOT_A_NUMBER = /^[+-]?(nan(\(\w*\))?|1\.#(qnan|snan|ind)0*)$/i;
const INFINITY = /^[+-]?(inf|infinity|1\.#inf0*)$/i;

/** NaN or an infinity, as C, Python, Java or Windows print them. */
export function specialFloat(text: string): number | undefined {
  if (NOT_A_NUMBER.test(text)) return NaN;
  if (INFINITY.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  return undefined;
}

const GROUPED = /^[+-]?[1-9]\d{0,2}([.,' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*(?!\d|\1)/;

/**
 * A number as people type it (thousands apart, a typographic minus, Fortran's `D` exponent), made fit
 * for scanning with the style's mark. Other text comes back no more of a number than it was.
 */
export function tidyNumber(text: string, { mark, grouped }: NumberStyle): Buffer {
  let tidy = text
    .trim()
    .replaceAll('\u2212', '-')
    .replace(/(?<=\d)d(?=[+-]\d+$)/i, 'e');
  const [groups, separator] = GROUPED.exec(tidy) ?? [];
  if (groups && separator) {
    const byte = separator.charCodeAt(0);
    const allowed = byte === POINT || byte === COMMA ? grouped && byte !== mark : true;
    if (allowed) tidy = groups.replaceAll(separator, '') + tidy.slice(groups.length);
  }
  return Buffer.from(`${tidy}\n`);
}

/** The value of a text that is one number, or undefined. Not for hot paths. */
export function parseNumber(text: string, style = PLAIN_NUMBERS): number | undefined {
  const bytes = tidyNumber(text, style);
  return scanDecimal(bytes, 0, style.mark) === bytes.length - 1 ? SCANNED[0] : specialFloat(text);
}
