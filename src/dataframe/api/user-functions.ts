/** Users' own scalar and aggregate functions. Each is copied, with what it captures, when it is defined. */
import type { DataType, NUMERIC_ARRAYS, NumericKind } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import { captureCode, checkFunction } from '../../rdd/api/index.js';
import type { QueryContext } from '../context.js';
import type { Expr } from '../expression/index.js';
import { checkArguments } from '../functions/coercion.js';
import { cast } from '../functions/index.js';
import { definitionsOf } from '../user/defined-types.js';
import type { UserCode, UserLabel } from '../user/loaded.js';
import { labelFor } from '../user/shipping.js';
import { bindOperand, Column, type Numeric } from './column.js';
import { type Input, operandsOf } from './functions/arguments.js';
import type { TypeNamed, TypeSpec } from './row-types.js';
import { typeOfSpec } from './user-types.js';

type Specs = readonly TypeSpec[];

export interface Signature<Args extends Specs, Returns extends TypeSpec> {
  /** For plans and messages. By default, the function's own. */
  readonly name?: string;
  /** Arguments are cast to these types, as for a built-in function. */
  readonly args: Args;
  readonly returns: Returns;
}

interface NullsOption<Nulls> {
  /** Shows the function null arguments. Otherwise such a row gives null, or counts for nothing in an aggregate. */
  readonly nulls?: Nulls;
}

type Values<Args extends Specs, Nulls> = {
  -readonly [I in keyof Args]: TypeNamed<Args[I]> | (Nulls extends true ? null : never);
};
type Result<Returns> = TypeNamed<Returns> | null | undefined;
type Operands<Args extends Specs> = {
  -readonly [I in keyof Args]: Input<
    0 extends 1 & TypeNamed<Args[I]>
      ? TypeNamed<Args[I]>
      : TypeNamed<Args[I]> extends Numeric
        ? Numeric
        : TypeNamed<Args[I]>
  >;
};
type TypedArrays = { [Kind in NumericKind]: InstanceType<(typeof NUMERIC_ARRAYS)[Kind]> };
type Arrays<Args extends Specs> = {
  -readonly [I in keyof Args]: Args[I] extends NumericKind
    ? TypedArrays[Args[I]]
    : Args[I] extends 'timestamp'
      ? BigInt64Array
      : TypeNamed<Args[I]>[];
};

/** Makes a column of the call. A string stands for a column, or a SQL expression. */
export type UserFunction<Args extends Specs, Returns> = (
  ...args: Operands<Args>
) => Column<TypeNamed<Returns>>;

type Builder = (args: readonly Expr[], calledAs?: string) => Expr;

const builders = new WeakMap<object, Builder>();

function define<Fn>(
  definer: string,
  kind: UserLabel['kind'],
  signature: Signature<Specs, TypeSpec> & NullsOption<boolean>,
  body: object,
): Fn {
  if (!Array.isArray(signature?.args)) {
    throw new UsageError(
      'BAD_ARGUMENT',
      `${definer} first takes a signature, such as { args: ['float64'], returns: 'float64' }.`,
    );
  }
  const parameters: DataType[] = signature.args.map(typeOfSpec);
  const type = typeOfSpec(signature.returns);
  const { nulls = false, name = (typeof body === 'function' && body.name) || definer } = signature;
  const code = captureCode(
    { body, types: definitionsOf([...parameters, type]) } satisfies UserCode<object>,
    definer,
  );
  const options = labelFor(code, { name, kind, nulls });
  const build: Builder = (given, calledAs = name) => {
    // The cast makes a count the bigint that an int64 parameter expects.
    const args = checkArguments(calledAs, { parameters }, given).map((arg, i) => cast(arg, parameters[i]));
    if (kind === 'aggregate') return { kind, name: 'user_defined', args, type, options };
    return { kind: 'call', name: nulls ? 'user_defined_on_nulls' : 'user_defined', args, type, options };
  };
  const call = (...args: unknown[]): Column =>
    new Column((scope) => build(operandsOf(args).map((arg) => bindOperand(arg, scope))));
  builders.set(call, build);
  return call as Fn;
}

/**
 * A function of one row's values. It must depend on its arguments alone, and leave them unchanged.
 *
 * @example const slope = udf({ args: ['float64', 'float64'], returns: 'float64' }, (rise, run) => rise / run);
 */
export function udf<
  const Args extends Specs,
  const Returns extends TypeSpec,
  const Nulls extends boolean = false,
>(
  signature: Signature<Args, Returns> & NullsOption<Nulls>,
  fn: (...args: Values<Args, Nulls>) => Result<Returns>,
): UserFunction<Args, Returns> {
  checkFunction(fn, 'udf');
  return define('udf', 'row', signature, fn);
}

/** The same for many rows at a time: from an array for each argument, which it may keep or change, to an array of results. */
export function batchUdf<const Args extends readonly [TypeSpec, ...Specs], const Returns extends TypeSpec>(
  signature: Signature<Args, Returns>,
  fn: (
    ...args: Arrays<Args>
  ) => ArrayLike<Result<Returns>> | (Returns extends 'boolean' ? Uint8Array : never),
): UserFunction<Args, Returns> {
  checkFunction(fn, 'batchUdf');
  return define('batchUdf', 'batch', signature, fn);
}

export interface Aggregator<Args extends unknown[], State, Output> {
  readonly zero: () => State;
  /** This and `merge` may change their first argument, and return it. */
  readonly add: (state: State, ...args: Args) => State;
  readonly merge: (earlier: State, later: State) => State;
  /** By default the state is the result. */
  readonly finish?: (state: State) => Output;
}

/**
 * An aggregate, for groups and windows. Its state is any value that an RDD can hold.
 *
 * @example udaf({ args: ['float64'], returns: 'float64' }, { zero: () => 1, add: (p, x) => p * x, merge: (a, b) => a * b })
 */
export function udaf<
  const Args extends Specs,
  const Returns extends TypeSpec,
  State,
  const Nulls extends boolean = false,
>(
  signature: Signature<Args, Returns> & NullsOption<Nulls>,
  { zero, add, merge, finish }: Aggregator<Values<Args, Nulls>, State, Result<Returns>>,
): UserFunction<Args, Returns> {
  for (const [name, fn] of Object.entries({ zero, add, merge, ...(finish && { finish }) }))
    checkFunction(fn, `udaf's ${name}`);
  return define('udaf', 'aggregate', signature, { zero, add, merge, finish });
}

export function registerFunction({ functions }: QueryContext, name: string, fn: object): void {
  const build = builders.get(fn);
  if (!build)
    throw new UsageError('BAD_ARGUMENT', 'registerFunction takes what udf, batchUdf or udaf returns.');
  if (!/^[a-z_]\w*$/i.test(name))
    throw new UsageError('BAD_ARGUMENT', `A function's name has letters, digits and _: ${name} will not do.`);
  functions.set(name.toLowerCase(), (args) => build(args, name));
}
