/** The built-in aggregates as users call them: their names, arguments and result types. */
import {
  BOOLEAN,
  COUNT,
  type DataType,
  FLOAT64,
  INT64,
  isFloat,
  isTime,
  listOf,
  UINT64,
  type Value,
} from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { evaluateConstant } from '../evaluate/index.js';
import { type AggregateCall, type Expr, findNode, printExpr, unknownName } from '../expression/index.js';
import { asParameter, checkArguments, coerce } from '../functions/coercion.js';
import type { FunctionDefinition, Parameter } from '../functions/definition.js';
import { isVolatile } from '../functions/index.js';
import type { AggregateOptions } from './contract.js';

type Resolved = Pick<AggregateCall, 'type'> & { args?: readonly Expr[]; options?: AggregateOptions };

interface Signature extends Pick<FunctionDefinition, 'parameters' | 'required' | 'variadic'> {
  readonly aliases?: readonly string[];
  resolve(args: readonly Expr[], name: string): Resolved;
}

/** The value of an argument that configures the function. `wanted` describes those that pass `test`. */
function constant<T>(
  name: string,
  arg: Expr,
  type: DataType,
  wanted: string,
  test: (value: T) => boolean,
): T {
  const varies = findNode(arg, (node) => node.kind !== 'call' && node.kind !== 'literal') ?? isVolatile(arg);
  const value: Value = varies ? null : evaluateConstant(asParameter(name, arg, type)).value;
  if (value !== null && test(value as T)) return value as T;
  throw new QueryError('WRONG_ARGUMENTS', `\`${name}\` needs ${wanted}, not ${printExpr(arg)}.`);
}

const returning = (type: DataType, parameters: Parameter[], ...aliases: string[]): Signature => ({
  aliases,
  parameters,
  resolve: () => ({ type }),
});

/** The result has the type of the first argument. */
const alike = (...parameters: Parameter[]): Signature => ({
  parameters,
  resolve: ([{ type }]) => ({ type }),
});

const collecting = (...aliases: string[]): Signature => ({
  aliases,
  parameters: ['any'],
  resolve: ([{ type }]) => ({ type: listOf(type) }),
});

const SUM: Signature = {
  parameters: ['numeric'],
  resolve([{ type }]) {
    if (isFloat(type)) return { type: FLOAT64 };
    if (type.kind === 'uint64') return { type: UINT64 };
    return { type: type.kind === 'int64' && type.count ? COUNT : INT64 };
  },
};

const picking = (...aliases: string[]): Signature => ({
  aliases,
  parameters: ['any', BOOLEAN],
  required: 1,
  resolve([{ type }, flag], name) {
    const ignoreNulls =
      flag && constant<boolean>(name, flag, BOOLEAN, 'a constant for ignoreNulls', () => true);
    return { type, ...(ignoreNulls && { options: { ignoreNulls } }) };
  },
});

function percentiles(name: string, arg: Expr, type: DataType): Resolved {
  const many = arg.type.kind === 'list';
  const fractions = constant<number | number[]>(
    name,
    arg,
    many ? listOf(FLOAT64) : FLOAT64,
    'a constant fraction from 0 to 1, or an array of them',
    (value) => [value].flat().every((fraction) => fraction !== null && fraction >= 0 && fraction <= 1),
  );
  return { type: many ? listOf(type) : type, options: { fractions } };
}

const SIGNATURES: Readonly<Record<string, Signature>> = {
  count: { ...returning(COUNT, ['any']), required: 0, variadic: true },
  count_if: returning(COUNT, [BOOLEAN]),
  sum: SUM,
  try_sum: SUM,
  avg: returning(FLOAT64, ['numeric'], 'mean'),
  min: alike('any'),
  max: alike('any'),
  first: picking('first_value'),
  last: picking('last_value'),
  any_value: picking(),
  min_by: alike('any', 'any'),
  max_by: alike('any', 'any'),
  bool_and: returning(BOOLEAN, [BOOLEAN], 'every'),
  bool_or: returning(BOOLEAN, [BOOLEAN], 'some', 'any'),
  bit_and: alike('integer'),
  bit_or: alike('integer'),
  bit_xor: alike('integer'),
  var_samp: returning(FLOAT64, ['numeric'], 'variance'),
  var_pop: returning(FLOAT64, ['numeric']),
  stddev_samp: returning(FLOAT64, ['numeric'], 'stddev', 'std'),
  stddev_pop: returning(FLOAT64, ['numeric']),
  covar_samp: returning(FLOAT64, ['numeric', 'numeric']),
  covar_pop: returning(FLOAT64, ['numeric', 'numeric']),
  corr: returning(FLOAT64, ['numeric', 'numeric']),
  median: returning(FLOAT64, ['numeric']),
  percentile: {
    parameters: ['numeric', 'any'],
    resolve: ([, fractions], name) => percentiles(name, fractions, FLOAT64),
  },
  percentile_approx: {
    aliases: ['approx_percentile'],
    parameters: ['any', 'any', 'integer'],
    required: 2,
    resolve([given, fractions, ...rest], name) {
      const value = isTime(given.type) ? given : asParameter(name, given, 'numeric', 1);
      const { type, options } = percentiles(name, fractions, value.type);
      const accuracy = rest[0]
        ? constant<number>(name, rest[0], FLOAT64, 'a constant accuracy of 1 or more', (n) => n >= 1)
        : 10_000;
      return { args: [value, fractions, ...rest], type, options: { ...options, accuracy } };
    },
  },
  approx_count_distinct: {
    parameters: ['any', 'numeric'],
    required: 1,
    resolve([, error], name) {
      const wanted = 'a constant relative error from 0.001 to 0.39';
      const relativeError = error
        ? constant<number>(name, error, FLOAT64, wanted, (e) => e >= 0.001 && e <= 0.39)
        : 0.05;
      return { type: COUNT, options: { relativeError } };
    },
  },
  mode: alike('any'),
  collect_list: collecting('array_agg'),
  collect_set: collecting(),
};

/** From every name and alias to the name that calls carry. */
const NAMES = new Map(
  Object.entries(SIGNATURES).flatMap(([name, { aliases = [] }]) =>
    [name, ...aliases].map((alias) => [alias, name]),
  ),
);

export const aggregateNames = (): string[] => [...NAMES.keys()];

export const isAggregate = (name: string): boolean => NAMES.has(name.toLowerCase());

/**
 * Checks and coerces the arguments. `count(*)` has none. Settings are constant arguments, as in Spark:
 * `first(x, true)` ignores nulls.
 */
export function aggregateCall(
  written: string,
  given: readonly Expr[],
  { distinct, filter }: { readonly distinct?: boolean; readonly filter?: Expr } = {},
): AggregateCall {
  const name = NAMES.get(written.toLowerCase());
  if (!name) throw unknownName('function', written, aggregateNames());
  if (distinct && given.length === 0) {
    throw new QueryError('WRONG_ARGUMENTS', `\`${written}(DISTINCT …)\` needs at least one argument.`);
  }
  if (filter && filter.type.kind !== 'boolean' && filter.type.kind !== 'null') {
    throw new QueryError(
      'TYPE_MISMATCH',
      `The FILTER of \`${written}\` must be boolean, which ${printExpr(filter)} is not.`,
    );
  }
  const { parameters, required, variadic } = SIGNATURES[name];
  const args = checkArguments(written, { parameters, required, variadic }, given);
  return {
    kind: 'aggregate',
    name,
    args,
    ...SIGNATURES[name].resolve(args, written),
    ...(distinct && { distinct: true }),
    ...(filter && { filter: coerce(filter, BOOLEAN) }),
  };
}
