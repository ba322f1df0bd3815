/** Generated code for 64-bit integers as two 32-bit words, so that no row makes a BigInt. */
import { type DataType, INT32, isUnsigned } from '../../columnar/index.js';
import type { Code, Operand } from './definition.js';
import { type Failure, OVERFLOW } from './failure.js';
import { boundsOf, isWide } from './type-rules.js';

const WORD = 2 ** 32;
export const ZERO: Operand = { value: '0', high: '0' };

/** A whole number that is fixed in our own code. */
export const constantWords = (value: number): Operand => ({
  value: `(${value | 0})`,
  high: `(${Math.floor(value / WORD)})`,
});

export const highOf = ({ high }: Operand, type: DataType): string =>
  isUnsigned(type) ? `(${high} >>> 0)` : `${high}`;

/** The nearest float64. */
export function toNumber(operand: Operand, type: DataType, code: Code): string {
  if (!operand.high) return operand.value;
  return code.let(`${highOf(operand, type)} * ${WORD} + (${operand.value} >>> 0)`);
}

/** The words of a whole number, wrapped to 64 bits. */
export function toWords(number: string, code: Code): Operand {
  return { value: code.let(`${number} | 0`), high: code.let(`Math.floor(${number} / ${WORD}) | 0`) };
}

/** A whole float64, an infinity or NaN as a value of an integer type, failing if it is none. */
export function toInteger(source: string, type: DataType, code: Code, failure: Failure = OVERFLOW): Operand {
  const number = code.let(source);
  if (type.kind === 'int32' || type.kind === 'date') {
    const value = code.let(`${number} | 0`);
    code.failIf(`${value} !== ${number}`, failure);
    return { value };
  }
  const [least, limit] = boundsOf(type);
  code.failIf(`!(${number} >= ${least} && ${number} < ${limit})`, failure);
  return isWide(type) ? toWords(number, code) : { value: code.let(`${number} ${least ? '|' : '>>>'} 0`) };
}

export const isZero = ({ value, high }: Operand): string =>
  high ? `(${value} | ${high}) === 0` : `${value} === 0`;

export function choose(condition: string, a: Operand, b: Operand, code: Code): Operand {
  const pick = (x?: string, y?: string): string => code.let(`${condition} ? ${x ?? 1} : ${y ?? 1}`);
  return {
    value: pick(a.value, b.value),
    high: a.high && pick(a.high, b.high),
    valid: (a.valid ?? b.valid) && pick(a.valid, b.valid),
  };
}

// The top bits of these say whether a sum carried or a difference borrowed (Hacker's Delight, 2-16).
const carry = (a?: string, b?: string, sum?: string): string => `((${a} & ${b}) | ((${a} | ${b}) & ~${sum}))`;
const borrow = (a?: string, b?: string, rest?: string): string =>
  `((~${a} & ${b}) | (~(${a} ^ ${b}) & ${rest}))`;

export function addWords(a: Operand, b: Operand, type: DataType, code: Code): Operand {
  const value = code.let(`(${a.value} + ${b.value}) | 0`);
  const high = code.let(`(${a.high} + ${b.high} + (${carry(a.value, b.value, value)} >>> 31)) | 0`);
  const lost = isUnsigned(type)
    ? carry(a.high, b.high, high)
    : `((${a.high} ^ ${high}) & (${b.high} ^ ${high}))`;
  code.failIf(`${lost} < 0`, OVERFLOW);
  return { value, high };
}

export function subtractWords(a: Operand, b: Operand, type: DataType, code: Code): Operand {
  const value = code.let(`(${a.value} - ${b.value}) | 0`);
  const high = code.let(`(${a.high} - ${b.high} - (${borrow(a.value, b.value, value)} >>> 31)) | 0`);
  const lost = isUnsigned(type)
    ? borrow(a.high, b.high, high)
    : `((${a.high} ^ ${b.high}) & (${a.high} ^ ${high}))`;
  code.failIf(`${lost} < 0`, OVERFLOW);
  return { value, high };
}

/** The high word of a wrapped product. The float product errs by far less than the word that it is rounded to. */
function productHigh(aLow: number, aHigh: number, bLow: number, bHigh: number): number {
  const carried = Math.floor(((aLow >>> 0) * (bLow >>> 0) - (Math.imul(aLow, bLow) >>> 0)) / WORD + 0.5);
  return ((carried | 0) + Math.imul(aHigh, bLow) + Math.imul(aLow, bHigh)) | 0;
}

export function multiplyWords(a: Operand, b: Operand, type: DataType, code: Code): Operand {
  const product = {
    value: code.let(`Math.imul(${a.value}, ${b.value})`),
    high: code.let(`${code.use(productHigh)}(${a.value}, ${a.high}, ${b.value}, ${b.high})`),
  };
  // A product that wrapped is at least 2^64 away from the estimate.
  const [x, y, wrapped] = [a, b, product].map((operand) => toNumber(operand, type, code));
  code.failIf(`Math.abs(${x} * ${y} - ${wrapped}) > ${2 ** 62}`, OVERFLOW);
  return product;
}

const DIVISION = new BigInt64Array(2);
/** The words of the last quotient, then of its remainder. */
const DIVISION_WORDS = new Int32Array(DIVISION.buffer);

export function bigintOf(low: number, high: number, unsigned: boolean): bigint {
  return (BigInt(unsigned ? high >>> 0 : high) << 32n) + BigInt(low >>> 0);
}

/** Estimates the quotient in float64, then corrects it by the exact remainder. */
function divide(aLow: number, aHigh: number, bLow: number, bHigh: number, unsigned: boolean): void {
  const a = (unsigned ? aHigh >>> 0 : aHigh) * WORD + (aLow >>> 0);
  const b = (unsigned ? bHigh >>> 0 : bHigh) * WORD + (bLow >>> 0);
  if (Math.abs(b) >= 2 ** 52) {
    const [x, y] = [bigintOf(aLow, aHigh, unsigned), bigintOf(bLow, bHigh, unsigned)];
    DIVISION[0] = x / y;
    DIVISION[1] = x % y;
    return;
  }
  const estimate = Math.trunc(a / b);
  const low = estimate | 0;
  const high = Math.floor(estimate / WORD) | 0;
  let rest =
    ((aHigh - productHigh(low, high, bLow, bHigh)) | 0) * WORD +
    ((aLow >>> 0) - (Math.imul(low, bLow) >>> 0));
  let correction = Math.trunc(rest / b);
  rest -= correction * b;
  if (rest * a < 0) {
    const step = a * b < 0 ? -1 : 1;
    correction -= step;
    rest += step * b;
  }
  const corrected = (low >>> 0) + correction;
  DIVISION_WORDS[0] = corrected;
  DIVISION_WORDS[1] = high + Math.floor(corrected / WORD);
  DIVISION_WORDS[2] = rest;
  DIVISION_WORDS[3] = Math.floor(rest / WORD);
}

/** Division towards zero. The caller checks for a zero divisor, and for the least int64 divided by -1. */
export function divideWords(
  a: Operand,
  b: Operand,
  type: DataType,
  code: Code,
): { quotient: Operand; remainder: Operand } {
  code.let(`${code.use(divide)}(${a.value}, ${a.high}, ${b.value}, ${b.high}, ${isUnsigned(type)})`);
  const word = (i: number): string => code.let(`${code.use(DIVISION_WORDS)}[${i}]`);
  return { quotient: { value: word(0), high: word(1) }, remainder: { value: word(2), high: word(3) } };
}

/** The whole seconds since 1970 of a timestamp. */
export function secondsOf(low: number, high: number): number {
  const estimate = Math.floor((high * WORD + (low >>> 0)) / 1e9);
  const rest = (low - Math.imul(estimate | 0, 1e9)) | 0;
  return rest < 0 ? estimate - 1 : rest >= 1e9 ? estimate + 1 : estimate;
}

/** A timestamp as whole seconds since 1970, and the nanoseconds after them. */
export function splitTimestamp({ value, high }: Operand, code: Code): { seconds: string; nanos: string } {
  const seconds = code.let(`${code.use(secondsOf)}(${value}, ${high})`);
  return { seconds, nanos: code.let(`(${value} - Math.imul(${seconds} | 0, 1e9)) | 0`) };
}

/** The inverse of `splitTimestamp`. */
export function joinTimestamp(seconds: string, nanos: string, code: Code, failure = OVERFLOW): Operand {
  const whole = code.let(seconds);
  const part = code.let(nanos);
  const value = code.let(`(Math.imul(${whole} | 0, 1e9) + ${part}) | 0`);
  const high = code.let(`Math.floor((${whole} * 1e9 + ${part} - (${value} >>> 0)) / ${WORD} + 0.5)`);
  return { value, high: toInteger(high, INT32, code, failure).value };
}
