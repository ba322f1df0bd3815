// A naive interpreter, a row at a time and with BigInt for every integer, to check the compiled loops.
import { isFloat, isInteger } from '#dist/columnar/index.js';

export class Refused extends Error {}

const refuse = () => {
  throw new Refused();
};

const bitsOf = (type) => Number(/\d+/.exec(type.kind)[0]);
const wrap = (value, type) => BigInt[type.kind[0] === 'u' ? 'asUintN' : 'asIntN'](bitsOf(type), value);

function fit(value, type) {
  if (isFloat(type)) return type.kind === 'float32' ? Math.fround(Number(value)) : Number(value);
  if (typeof value === 'number' && !Number.isFinite(value)) refuse();
  const whole = BigInt(typeof value === 'number' ? Math.trunc(value) : value);
  return wrap(whole, type) === whole ? whole : refuse();
}

export function order(a, b) {
  if (typeof a === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

const nonZero = (value) => (Number(value) === 0 ? refuse() : value);
const castTo = (type, value) =>
  type.kind === 'boolean' ? Number(value) !== 0 : type.kind === 'string' ? String(value) : fit(value, type);
const shiftCount = (type, count) => count & BigInt(bitsOf(type) - 1);

const STRICT = {
  '+': (type, a, b) => fit(a + b, type),
  '-': (type, a, b) => fit(a - b, type),
  '*': (type, a, b) => fit(a * b, type),
  '/': (_, a, b) => a / nonZero(b),
  '%': (_, a, b) => a % nonZero(b),
  pmod: (type, a, b) =>
    a % nonZero(b) < 0 ? fit((a % b) + b, isFloat(type) ? type : { kind: 'int256' }) % b : a % b,
  div: (type, a, b) => fit(a / nonZero(b), type),
  negative: (type, a) => fit(-a, type),
  abs: (type, a) => fit(a < 0 || Object.is(a, -0) ? -a : a, type),
  floor: (type, a) => fit(Math.floor(a), type),
  '&': (_, a, b) => a & b,
  '^': (_, a, b) => a ^ b,
  shiftleft: (type, a, n) => wrap(a << shiftCount(type, n), type),
  shiftright: (type, a, n) => a >> shiftCount(type, n),
  cast: castTo,
  '=': (_, a, b) => order(a, b) === 0,
  '!=': (_, a, b) => order(a, b) !== 0,
  '<': (_, a, b) => order(a, b) < 0,
  '<=': (_, a, b) => order(a, b) <= 0,
  '>': (_, a, b) => order(a, b) > 0,
  '>=': (_, a, b) => order(a, b) >= 0,
  compare_exactly: (_, a, b) => BigInt(order(a, b)),
  not: (_, a) => !a,
  concat: (_, ...texts) => texts.join(''),
  length: (_, text) => BigInt([...text].length),
  like: (_, text) => text.startsWith('a'),
};
const LENIENT = {
  try_add: '+',
  try_subtract: '-',
  try_multiply: '*',
  try_divide: '/',
  try_mod: '%',
  try_cast: 'cast',
};

function connective(decisive, args, value) {
  let result = !decisive;
  for (const arg of args) {
    const term = value(arg);
    if (term === decisive) return decisive;
    if (term === null) result = null;
  }
  return result;
}

/** Integers of every width are compared as BigInts. */
export const normalized = (value, type) => (value !== null && isInteger(type) ? BigInt(value) : value);

/** `row` holds the values by column name. Throws `Refused` where the query must fail. */
export function interpret(expr, row) {
  if (expr.kind !== 'call')
    return normalized(expr.kind === 'column' ? row[expr.name] : expr.value, expr.type);
  const { name, args, type } = expr;
  const value = (arg) => interpret(arg, row);
  if (name === 'and' || name === 'or') return connective(name === 'or', args, value);
  if (name === 'coalesce') return args.reduce((found, arg) => found ?? value(arg), null);
  if (name === 'if' || name === 'case') {
    const taken = args.findIndex((arg, i) => i % 2 === 0 && i < args.length - 1 && value(arg));
    return value(args.at(taken < 0 ? -1 : taken + 1));
  }
  // A cast of a floor is one step, so try_cast also covers a floor that no int64 holds.
  const fused = name === 'try_cast' && args[0].name === 'floor' && isInteger(type);
  const values = fused
    ? [value(args[0].args[0])].map((x) => (x === null ? x : Math.floor(x)))
    : args.map(value);
  const [first, ...rest] = values;
  if (name === 'is_null') return first === null;
  if (name === '<=>') return values.includes(null) ? first === rest[0] : order(first, rest[0]) === 0;
  if (name === 'greatest')
    return values.reduce((a, b) => (b !== null && (a === null || order(b, a) > 0) ? b : a));
  if (name === 'in') {
    if (first === null) return null;
    return (
      rest.some((other) => other !== null && order(first, other) === 0) ||
      (rest.includes(null) ? null : false)
    );
  }
  if (values.includes(null)) return null;
  try {
    return STRICT[LENIENT[name] ?? name](type, ...values);
  } catch (error) {
    if (error instanceof Refused && name in LENIENT) return null;
    throw error;
  }
}
