/** Comparisons. NaN equals itself and is greater than any other number. Both sides always get one type. */
import {
  BOOLEAN,
  type DataType,
  fixedColumn,
  FLOAT64,
  INT32,
  isFloat,
  isNumeric,
  layoutOf,
  storageOf,
  TIMESTAMP,
  typesOf,
  type Value,
  rowOrder,
} from '../../columnar/index.js';
import { type Call, type Expr, type Literal, literal } from '../expression/index.js';
import { momentOf } from './calendar.js';
import { cast } from './casts.js';
import { coerce, unify } from './coercion.js';
import { buildColumn, entriesOf, validityOf } from './column-access.js';
import type { FunctionDefinition, FunctionTable, Inline, Kernel, Operand, Site } from './definition.js';
import { commonType, fitLiteral, holdsAll, isWide } from './type-rules.js';
import { highOf, toNumber } from './words.js';

/** A literal in the type of what it is compared with, if it fits. Beside a timestamp, a `bigint` is one. */
function adapted(expr: Expr, type: DataType): Expr {
  if (expr.kind !== 'literal') return expr;
  if (type.kind === 'timestamp' && expr.type.kind === 'int64' && !('count' in expr.type)) {
    return literal(TIMESTAMP, expr.value);
  }
  if (type.kind === 'date' && expr.type.kind === 'timestamp' && expr.value !== null) {
    const { days, nanos } = momentOf(expr.value as bigint);
    if (nanos === 0) return literal(type, days);
  }
  return fitLiteral(expr, type) ?? expr;
}

/** Whether the common type of two numbers would round or refuse a 64-bit integer. */
function losesDigits(a: DataType, b: DataType): boolean {
  if (!isNumeric(a) || !isNumeric(b)) return false;
  return [a, b].some((type) => isWide(type) && !holdsAll(commonType(a, b)!, type));
}

/** Structs are compared by position, whatever their fields are called. */
function withNamesOf(expr: Expr, { type: other }: Expr): Expr {
  const { type } = expr;
  if (type.kind !== 'struct' || other.kind !== 'struct' || type.fields.length !== other.fields.length)
    return expr;
  return coerce(expr, {
    ...type,
    fields: type.fields.map((field, i) => ({ ...field, name: other.fields[i].name })),
  });
}

function resolveComparison([left, right]: readonly Expr[], site: Site): Expr {
  const b = withNamesOf(adapted(right, left.type), left);
  const a = adapted(left, b.type);
  if (!losesDigits(a.type, b.type)) return site.make(unify(site.name, [a, b]).args, BOOLEAN);
  const order = site.call('compare_exactly', a, b);
  const zero = literal(INT32, 0);
  if (site.name !== '=' && site.name !== '<=>') return site.make([order, zero], BOOLEAN);
  // The first term is implied by the second. It gives a join a key to hash.
  return site.call(
    'and',
    site.make([cast(a, FLOAT64), cast(b, FLOAT64)], BOOLEAN),
    site.call('=', site.name === '=' ? order : site.call('coalesce', order, zero), zero),
  );
}

/** Negative, zero or positive, for two numbers of which at least one is a 64-bit integer. */
const compareExactly: Inline = (operands, code, { args }) => {
  const [x, y] = operands.map((operand, i) => toNumber(operand, args[i].type, code));
  // Rounding keeps order, so only numbers that round alike need a look at what rounding took off.
  const [restX, restY] = operands.map((operand, i) =>
    operand.high ? `(${highOf(operand, args[i].type)} * ${2 ** 32} - ${x} + (${operand.value} >>> 0))` : '0',
  );
  return `${x} === ${y} ? (${restX} - ${restY}) | 0 : ${x} < ${y} || ${y} !== ${y} ? -1 : 1`;
};

const mayBeNaN = (expr: Expr): boolean =>
  isFloat(storageOf(expr.type)) && (expr.kind !== 'literal' || Number.isNaN(expr.value));

function equal(a: Operand, b: Operand, left: Expr, right: Expr): string {
  if (a.high) return `+(((${a.value} ^ ${b.value}) | (${a.high} ^ ${b.high})) === 0)`;
  const same = `+(${a.value} === ${b.value})`;
  if (!mayBeNaN(left) || !mayBeNaN(right)) return same;
  return `(${same} | (+(${a.value} !== ${a.value}) & +(${b.value} !== ${b.value})))`;
}

export function less(a: Operand, b: Operand, left: Expr, right: Expr): string {
  if (a.high) {
    const [x, y] = [highOf(a, left.type), highOf(b, left.type)];
    return `(+(${x} < ${y}) | (+(${x} === ${y}) & +(${a.value} >>> 0 < ${b.value} >>> 0)))`;
  }
  if (!mayBeNaN(right)) return `+(${a.value} < ${b.value})`;
  const notGreater = `(+(${a.value} >= ${b.value}) ^ 1)`;
  return mayBeNaN(left) ? `(${notGreater} & +(${a.value} === ${a.value}))` : notGreater;
}

/** `outcomes` are the results for less, equal and greater. */
function comparisonKernel(outcomes: readonly number[]): Kernel {
  return (args, length, allocator) => {
    const [a, b] = args.map((arg) => entriesOf(arg, allocator));
    const compare = rowOrder(a.values, b.values);
    const result = allocator.take(Uint8Array, length);
    for (let i = 0; i < length; i++) result[i] = outcomes[Math.sign(compare(a.at[i], b.at[i])) + 1];
    return fixedColumn(BOOLEAN, result);
  };
}

/** The comparison that is true for the given ones of less, equal and greater. */
function comparison(...outcomes: [number, number, number]): FunctionDefinition {
  const [onLess, onEqual, onGreater] = outcomes;
  return {
    parameters: ['any', 'any'],
    resolve: resolveComparison,
    inline([a, b], _, { args: [left, right] }) {
      if (onLess === onGreater) return `${equal(a, b, left, right)}${onEqual ? '' : ' ^ 1'}`;
      const strict = onLess === onEqual ? less(b, a, right, left) : less(a, b, left, right);
      return onEqual ? `${strict} ^ 1` : strict;
    },
    batch: () => comparisonKernel(outcomes),
  };
}

function resolveIn([value, ...given]: readonly Expr[], site: Site): Expr {
  const candidates = given.map((candidate) => withNamesOf(adapted(candidate, value.type), value));
  const types = typesOf([value, ...candidates]);
  const wide = types.find((type) => isNumeric(type) && isWide(type));
  if (!wide || !types.some((type) => losesDigits(wide, type))) {
    return site.make(unify(site.name, [value, ...candidates]).args, BOOLEAN);
  }
  // No one type holds them all, so those of another type than the value's are compared one by one.
  const alike = candidates.filter((candidate) => candidate.type.kind === value.type.kind);
  const others = candidates.filter((candidate) => candidate.type.kind !== value.type.kind);
  const terms = others.map((candidate) => site.call('=', value, candidate));
  return site.call('or', site.make([value, ...alike], BOOLEAN), ...terms);
}

/** Literal candidates move into the options, to become a set. Comparing with a few numbers is quicker. */
function lowerIn(call: Call): Call {
  const [value, ...candidates] = call.args;
  const hashable = layoutOf(value.type) === 'fixed' ? candidates.length > 6 : value.type.kind === 'string';
  if (!hashable || candidates.length === 0 || !candidates.every((arg) => arg.kind === 'literal')) return call;
  return { ...call, name: 'in_set', args: [value], options: candidates.map((arg: Literal) => arg.value) };
}

const inlineIn: Inline = ([value, ...candidates], code, { args }) => {
  let found = '0';
  let known = '1';
  for (const [i, candidate] of candidates.entries()) {
    const valid = candidate.valid ? ` & ${candidate.valid}` : '';
    found = code.let(`${found} | (${equal(value, candidate, args[0], args[i + 1])}${valid})`);
    if (valid) known = code.let(`${known}${valid}`);
  }
  return {
    value: found,
    valid: known === '1' ? value.valid : code.let(`(${found} | ${known}) & ${value.valid ?? 1}`),
  };
};

const inKernel: Kernel = (args, length, allocator) => {
  const [{ values, at }, ...candidates] = args.map((arg) => entriesOf(arg, allocator));
  const comparators = candidates.map((candidate) => rowOrder(values, candidate.values));
  const answer = (row: number): boolean | null => {
    if (values.validity?.[at[row]] === 0) return null;
    if (candidates.some((candidate, k) => comparators[k](at[row], candidate.at[row]) === 0)) return true;
    return candidates.some((candidate) => candidate.values.validity?.[candidate.at[row]] === 0)
      ? null
      : false;
  };
  return buildColumn(BOOLEAN, length, answer, allocator);
};

const inlineInSet: Inline = ([{ value, high }], code, call) => {
  const members = (call.options as Value[]).filter((member) => member !== null);
  let found;
  if (high) {
    const lows = new Map<number, Set<number>>();
    for (const member of members as bigint[]) {
      const [low, top] = [member, member >> 32n].map((word) => Number(BigInt.asIntN(32, word)));
      lows.set(top, (lows.get(top) ?? new Set<number>()).add(low));
    }
    found = code.let(`+(${code.parameter(lows)}.get(${high})?.has(${value}) === true)`);
  } else {
    found = code.let(`+${code.parameter(new Set(members.map(Number)))}.has(${value})`);
  }
  if ((call.options as Value[]).includes(null)) code.nullIf(`${found} === 0`);
  return found;
};

function nullTest(forNull: number): FunctionDefinition {
  return {
    parameters: ['any'],
    returns: BOOLEAN,
    handlesNull: true,
    inline: ([{ valid }]) => `${valid ?? 1} ^ ${forNull}`,
    batch:
      () =>
      ([column], length, allocator) => {
        const validity = validityOf(column, allocator);
        const result = allocator.take(Uint8Array, length);
        for (let i = 0; i < length; i++) result[i] = (validity ? validity[i] : 1) ^ forNull;
        return fixedColumn(BOOLEAN, result);
      },
  };
}

export const COMPARISONS: FunctionTable = {
  '=': { ...comparison(0, 1, 0), aliases: ['=='] },
  '!=': { ...comparison(1, 0, 1), aliases: ['<>'] },
  '<': comparison(1, 0, 0),
  '<=': comparison(1, 1, 0),
  '>': comparison(0, 0, 1),
  '>=': comparison(0, 1, 1),
  '<=>': {
    ...comparison(0, 1, 0),
    aliases: ['equal_null'],
    handlesNull: true,
    inline([a, b], _, { args }) {
      const [x, y] = [a.valid ?? 1, b.valid ?? 1];
      return `(${equal(a, b, args[0], args[1])} & ${x} & ${y}) | ((${x} | ${y}) ^ 1)`;
    },
  },
  compare_exactly: {
    parameters: ['numeric', 'numeric'],
    returns: INT32,
    internal: true,
    inline: compareExactly,
  },
  between: {
    parameters: ['any', 'any', 'any'],
    resolve: ([value, low, high], { call }) => call('and', call('>=', value, low), call('<=', value, high)),
  },
  in: {
    parameters: ['any'],
    variadic: true,
    handlesNull: true,
    resolve: resolveIn,
    lower: lowerIn,
    inline: inlineIn,
    batch: () => inKernel,
  },
  in_set: {
    parameters: ['any'],
    internal: true,
    inline: inlineInSet,
    row(call) {
      const members = new Set(call.options as Value[]);
      const otherwise = members.has(null) ? null : false;
      return (value: string) => members.has(value) || otherwise;
    },
  },
  is_null: { ...nullTest(1), aliases: ['isnull'] },
  is_not_null: { ...nullTest(0), aliases: ['isnotnull'] },
  isnan: {
    parameters: [FLOAT64],
    returns: BOOLEAN,
    handlesNull: true,
    inline: ([{ value, valid }]) => `+(${value} !== ${value}) & ${valid ?? 1}`,
  },
};
