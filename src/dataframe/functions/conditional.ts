/**
 * Logic and choice. The generated code here computes every branch, so it serves only where none can fail:
 * `evaluate/branches.ts` runs the others, each on its own rows.
 */
import { BOOLEAN, FLOAT64, INT32, isFloat, NULL, STRING } from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import { type Expr, isCall, literal, nullLiteral, printExpr } from '../expression/index.js';
import { asParameter, coerce, unify } from './coercion.js';
import { less } from './comparison.js';
import type { FunctionDefinition, FunctionTable, Inline, Operand, Site } from './definition.js';
import { choose } from './words.js';

const isTrue = ({ value, valid }: Operand): string => (valid ? `(${value} & ${valid})` : value);
const isNotFalse = ({ value, valid }: Operand): string => (valid ? `(${value} | (${valid} ^ 1))` : value);

function connective(name: 'and' | 'or'): FunctionDefinition {
  return {
    parameters: [BOOLEAN],
    variadic: true,
    handlesNull: true,
    resolve(args, site) {
      const terms = args.flatMap((arg) => (isCall(arg, name) ? arg.args : [arg]));
      return terms.length === 1 ? terms[0] : site.make(terms, BOOLEAN);
    },
    inline(terms, code) {
      const value = code.let(
        name === 'and' ? terms.map(isNotFalse).join(' & ') : terms.map(isTrue).join(' | '),
      );
      const known = terms.flatMap((term) => term.valid ?? []).join(' & ');
      const decided = name === 'and' ? `(${value} ^ 1)` : value;
      return { value, valid: known ? code.let(`${decided} | (${known})`) : undefined };
    },
  };
}

/** Conditions and values in turn, then the value for when no condition holds, which may be left out. */
function resolveCase(given: readonly Expr[], site: Site): Expr {
  const all = given.length % 2 === 0 ? [...given, nullLiteral()] : given;
  const isCondition = (i: number): boolean => i % 2 === 0 && i < all.length - 1;
  const { args: values, type } = unify(
    site.name,
    all.filter((_, i) => !isCondition(i)),
  );
  return site.make(
    all.map((arg, i) => (isCondition(i) ? asParameter(site.name, arg, BOOLEAN) : values[i >> 1])),
    type,
  );
}

const inlineCase: Inline = (args, code) => {
  let result = args[args.length - 1];
  for (let i = args.length - 3; i >= 0; i -= 2) result = choose(isTrue(args[i]), args[i + 1], result, code);
  return result;
};

function resolveAlike(given: readonly Expr[], site: Site): Expr {
  const { args, type } = unify(site.name, given);
  return args.length === 1 ? args[0] : site.make(args, type);
}

/** `greatest` and `least`, which skip nulls. */
function extreme(pickFromList: string, greatest: boolean): FunctionDefinition {
  return {
    parameters: ['any', 'any'],
    variadic: true,
    handlesNull: true,
    resolve(given, site) {
      const { args, type } = unify(site.name, given);
      const fixed = !['string', 'binary', 'list', 'struct', 'extension'].includes(type.kind);
      return fixed ? site.make(args, type) : site.call(pickFromList, site.call('array', ...args));
    },
    inline: (args, code, call) =>
      args.reduce((best, next) => {
        const better = greatest ? less(best, next, call, call) : less(next, best, call, call);
        return choose(
          code.let(`(${better} | (${best.valid ?? 1} ^ 1)) & ${next.valid ?? 1}`),
          next,
          best,
          code,
        );
      }),
  };
}

const ZERO = literal(INT32, 0);

export const CONDITIONALS: FunctionTable = {
  and: connective('and'),
  or: connective('or'),
  not: { parameters: [BOOLEAN], returns: BOOLEAN, aliases: ['!'], inline: ([{ value }]) => `${value} ^ 1` },
  case: {
    parameters: ['any', 'any'],
    variadic: true,
    handlesNull: true,
    resolve: resolveCase,
    inline: inlineCase,
  },
  if: { parameters: ['any', 'any', 'any'], handlesNull: true, resolve: resolveCase, inline: inlineCase },
  coalesce: {
    parameters: ['any'],
    variadic: true,
    aliases: ['nvl', 'ifnull'],
    handlesNull: true,
    resolve: resolveAlike,
    inline: (args, code) =>
      args.reduceRight((rest, first) =>
        first.valid ? choose(first.valid, { ...first, valid: undefined }, rest, code) : first,
      ),
  },
  nullif: {
    parameters: ['any', 'any'],
    resolve: ([a, b], { call }) => call('if', call('=', a, b), nullLiteral(), a),
  },
  nvl2: {
    parameters: ['any', 'any', 'any'],
    resolve: ([test, a, b], { call }) => call('if', call('is_not_null', test), a, b),
  },
  nullifzero: { parameters: ['numeric'], resolve: ([value], { call }) => call('nullif', value, ZERO) },
  zeroifnull: { parameters: ['any'], resolve: ([value], { call }) => call('coalesce', value, ZERO) },
  nanvl: {
    parameters: ['numeric', 'numeric'],
    resolve: ([a, b], { call }) => call('if', call('isnan', a), b, isFloat(a.type) ? a : coerce(a, FLOAT64)),
  },
  greatest: extreme('array_max', true),
  least: extreme('array_min', false),
  raise_error: {
    parameters: [STRING],
    returns: NULL,
    handlesNull: true,
    volatile: true,
    canFail: true,
    row: () => (message: string | null) => {
      throw new DataError('USER_RAISED', message ?? 'raise_error was called with NULL.');
    },
  },
  assert_true: {
    parameters: [BOOLEAN, STRING],
    required: 1,
    resolve: ([test, message = literal(STRING, `${printExpr(test)} is not true.`)], { call }) =>
      call('if', test, nullLiteral(), call('raise_error', message)),
  },
};
