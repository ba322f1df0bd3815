/** The arithmetic operators. Integers never wrap. */
import {
  COUNT,
  type DataType,
  DATE,
  FLOAT64,
  INT32,
  INT64,
  INT8,
  isFloat,
  isInteger,
  isTime,
  isUnsigned,
  TIMESTAMP,
} from '../../columnar/index.js';
import type { Call, Expr } from '../expression/index.js';
import { asParameter, besideUint64, coerce, unify } from './coercion.js';
import type { Code, FunctionDefinition, FunctionTable, Inline, Operand, Site } from './definition.js';
import { DIVIDE_BY_ZERO, mismatch, OVERFLOW } from './failure.js';
import { commonType, isWide } from './type-rules.js';
import {
  addWords,
  choose,
  divideWords,
  isZero,
  multiplyWords,
  subtractWords,
  toInteger,
  ZERO,
} from './words.js';

/** Arithmetic on small unsigned integers is signed, as in Spark, which reads them as the next wider type. */
const signed = (type: DataType): DataType =>
  isUnsigned(type) && !isWide(type) ? commonType(type, INT8)! : type;

function resolveNumbers(given: readonly Expr[], site: Site): Call {
  const untyped = (arg: Expr): boolean => arg.type.kind === 'null' || arg.type.kind === 'string';
  const numbers = given.map((arg) =>
    untyped(arg) && !given.every(untyped) ? arg : asParameter(site.name, arg, 'numeric'),
  );
  const type = signed(unify(site.name, numbers).type);
  return site.make(
    numbers.map((arg) => coerce(arg, type)),
    type,
  );
}

/** A date moves by days, and a timestamp by an int64 of nanoseconds. The same units measure differences. */
function resolveSum(args: readonly Expr[], site: Site, subtracts: boolean): Call {
  if (!args.some((arg) => isTime(arg.type))) return resolveNumbers(args, site);
  const [time, other] = subtracts || isTime(args[0].type) ? args : [args[1], args[0]];
  const isNull = other.type.kind === 'null';
  if (time.type.kind === 'date' && (isInteger(other.type) || isNull)) {
    return site.make([time, coerce(other, INT32)], DATE);
  }
  if (time.type.kind === 'timestamp' && (other.type.kind === 'int64' || isNull)) {
    return site.make([time, coerce(other, INT64)], TIMESTAMP);
  }
  if (!subtracts || !commonType(time.type, other.type)) {
    throw mismatch(site.name, 'numbers, a date and days, or a timestamp and int64 nanoseconds', ...args);
  }
  const times = unify(site.name, args);
  return site.make(times.args, times.type.kind === 'date' ? INT32 : INT64);
}

function narrowed(source: string, type: DataType, code: Code): string | Operand {
  if (!isFloat(type)) return toInteger(source, type, code);
  return type.kind === 'float32' ? `Math.fround(${source})` : source;
}

const onIntegers = (call: Call): boolean => !isFloat(call.type);

function operator(symbol: string, onWords: typeof addWords): FunctionDefinition {
  return {
    parameters: ['any', 'any'],
    resolve: (args, site) =>
      symbol === '*' ? resolveNumbers(args, site) : resolveSum(args, site, symbol === '-'),
    canFail: onIntegers,
    inline: ([a, b], code, { type }) =>
      a.high ? onWords(a, b, type, code) : narrowed(`${a.value} ${symbol} ${b.value}`, type, code),
  };
}

/** Only 0 and -1 can make a division fail. */
function divisorCanFail({ args: [, divisor] }: Call): boolean {
  return divisor.kind !== 'literal' || [0, -1].includes(Number(divisor.value));
}

function checkDivisor(divisor: Operand, code: Code, call: Call): void {
  if (divisorCanFail(call)) code.failIf(isZero(divisor), DIVIDE_BY_ZERO);
}

const remainder = (([a, b], code, call): Operand => {
  checkDivisor(b, code, call);
  if (a.high) return divideWords(a, b, call.type, code).remainder;
  return {
    value: code.let(isFloat(call.type) ? `${a.value} % ${b.value}` : `(${a.value} % ${b.value}) | 0`),
  };
}) satisfies Inline;

const positiveRemainder: Inline = ([a, b], code, call) => {
  const rest = remainder([a, b], code, call);
  if (isUnsigned(call.type)) return rest;
  if (!rest.high) {
    const moved = `(${rest.value} + ${b.value}) % ${b.value}`;
    const exact = call.type.kind === 'float32' ? `Math.fround(${moved})` : moved;
    return `${rest.value} < 0 ? ${isFloat(call.type) ? exact : `(${moved}) | 0`} : ${rest.value}`;
  }
  // Adding a positive divisor to a negative remainder cannot overflow.
  const step = choose(`(${rest.high} & ~${b.high}) < 0`, b, ZERO, code);
  return addWords(rest, step, call.type, { ...code, failIf: () => undefined });
};

function resolveQuotient(given: readonly Expr[], site: Site): Call {
  const args = besideUint64(given);
  const common = unify(site.name, args).type;
  const type = isWide(common) ? common : COUNT;
  return site.make(
    args.map((arg) => coerce(arg, type)),
    type,
  );
}

const quotient: Inline = ([a, b], code, call) => {
  checkDivisor(b, code, call);
  if (divisorCanFail(call) && !isUnsigned(call.type)) {
    code.failIf(
      `${a.high} === ${-(2 ** 31)} && ${a.value} === 0 && (${b.high} & ${b.value}) === -1`,
      OVERFLOW,
    );
  }
  return divideWords(a, b, call.type, code).quotient;
};

export const ARITHMETIC: FunctionTable = {
  '+': { ...operator('+', addWords), tryName: 'try_add' },
  '-': { ...operator('-', subtractWords), tryName: 'try_subtract' },
  '*': { ...operator('*', multiplyWords), tryName: 'try_multiply' },
  '/': {
    parameters: [FLOAT64, FLOAT64],
    returns: FLOAT64,
    tryName: 'try_divide',
    canFail: divisorCanFail,
    inline([a, b], code, call) {
      checkDivisor(b, code, call);
      return `${a.value} / ${b.value}`;
    },
  },
  '%': {
    parameters: ['any', 'any'],
    aliases: ['mod'],
    tryName: 'try_mod',
    resolve: resolveNumbers,
    canFail: divisorCanFail,
    inline: remainder,
  },
  pmod: {
    parameters: ['any', 'any'],
    resolve: resolveNumbers,
    canFail: divisorCanFail,
    inline: positiveRemainder,
  },
  div: {
    parameters: ['integer', 'integer'],
    resolve: resolveQuotient,
    canFail: divisorCanFail,
    inline: quotient,
  },
  positive: { parameters: ['numeric'], resolve: ([value]) => value },
  negative: {
    parameters: ['numeric'],
    resolve: ([value], site) =>
      resolveNumbers([isUnsigned(value.type) && isWide(value.type) ? coerce(value, INT64) : value], site),
    canFail: onIntegers,
    inline: ([a], code, { type }) =>
      a.high ? subtractWords(ZERO, a, type, code) : narrowed(`-${a.value}`, type, code),
  },
  abs: {
    parameters: ['numeric'],
    resolve: ([value], site) => (isUnsigned(value.type) ? value : site.make([value], value.type)),
    canFail: onIntegers,
    inline: ([a], code, { type }) =>
      a.high
        ? choose(`${a.high} < 0`, subtractWords(ZERO, a, type, code), a, code)
        : narrowed(`Math.abs(${a.value})`, type, code),
  },
};
