/* eslint-disable @typescript-eslint/no-explicit-any -- `Column<any>` is a column whose type only the plan knows */
/** Naming columns and constants, and choosing between values. */
import { call } from '../../functions/index.js';
import {
  bindExpression,
  bindOperand,
  Column,
  type ExpressionLike,
  type Operand,
  operation,
  type SortOrder,
} from '../column.js';
import { applied, asColumn, type Input, type Widened } from './arguments.js';

/** The column of that name. */
export const col = <T = any>(name: string): Column<T> => new Column((scope) => scope.column(name));

/** A constant. A `Date` becomes a timestamp, an array a list, and an object a struct. */
export const lit = <T>(value: T): Column<Widened<T>> => new Column((scope) => bindOperand(value, scope));

/** A scalar SQL expression, such as `'sqrt(x * x + y * y)'`. */
export const expr = <T = any>(sql: string): Column<T> => new Column((scope) => scope.expression(sql));

/** Any built-in scalar function, by its name in SQL. */
export const callFunction = <T = any>(name: string, ...args: Input<unknown>[]): Column<T> =>
  applied(name, ...args);

export const asc = (column: ExpressionLike): SortOrder => asColumn(column).asc();
export const desc = (column: ExpressionLike): SortOrder => asColumn(column).desc();

/** What `when` returns. It is null where no condition holds, unless `otherwise` follows. */
export class Cases<T> extends Column<T> {
  private readonly branches: readonly unknown[];

  /** @internal */
  constructor(branches: readonly unknown[]) {
    super(operation('case', ...branches).bind);
    this.branches = branches;
  }

  when(condition: ExpressionLike<boolean>, value: Operand<T>): Cases<T> {
    return new Cases([...this.branches, asColumn(condition), value]);
  }

  otherwise(value: Operand<T>): Column<T> {
    return operation('case', ...this.branches, value);
  }
}

/**
 * SQL's CASE. A string that is given as a value is that string, not a column.
 *
 * @example when('z > 2', 'high').when('z > 0', 'low').otherwise('ground')
 */
export function when<T>(condition: ExpressionLike<boolean>, value: Column<T>): Cases<T>;
export function when<T>(condition: ExpressionLike<boolean>, value: T): Cases<Widened<T>>;
export function when(condition: ExpressionLike<boolean>, value: unknown): Cases<unknown> {
  return new Cases([asColumn(condition), value]);
}

export const not = (condition: ExpressionLike<boolean>): Column<boolean> => applied('not', condition);
export const isnull = (column: ExpressionLike): Column<boolean> => applied('is_null', column);
export const isnan = (column: ExpressionLike<number>): Column<boolean> => applied('isnan', column);

/** The first that is not null. */
export const coalesce = <T = any>(first: ExpressionLike<T>, ...rest: Input<NoInfer<T>>[]): Column<T> =>
  applied('coalesce', first, ...rest);
export const greatest = <T = any>(first: ExpressionLike<T>, ...rest: Input<NoInfer<T>>[]): Column<T> =>
  applied('greatest', first, ...rest);
export const least = <T = any>(first: ExpressionLike<T>, ...rest: Input<NoInfer<T>>[]): Column<T> =>
  applied('least', first, ...rest);
export const nullif = <T = any>(value: ExpressionLike<T>, unwanted: Input<NoInfer<T>>): Column<T> =>
  applied('nullif', value, unwanted);
export const nanvl = (value: ExpressionLike<number>, instead: Input<number>): Column<number> =>
  applied('nanvl', value, instead);

type StructOf<Fields> = { [Name in keyof Fields]: Fields[Name] extends Column<infer T> ? T : any };

/** A struct of the given fields, or of columns under their own names. */
export function struct<Fields extends Record<string, ExpressionLike>>(
  fields: Fields,
): Column<StructOf<Fields>>;
export function struct(...columns: ExpressionLike[]): Column<any>;
export function struct(...args: (ExpressionLike | Record<string, ExpressionLike>)[]): Column<unknown> {
  const [first] = args;
  if (typeof first !== 'object' || first instanceof Column) return applied('struct', ...args);
  return new Column((scope) =>
    call(
      'named_struct',
      Object.entries(first).flatMap(([name, value]) => [
        bindOperand(name, scope),
        bindExpression(value, scope),
      ]),
    ),
  );
}

/** Uniform from 0 up to 1. With a seed, every run gives the same values. */
export const rand = (seed?: number | bigint): Column<number> => applied('rand', seed);
/** From the standard normal distribution. */
export const randn = (seed?: number | bigint): Column<number> => applied('randn', seed);
/** Unique and rising, but not consecutive. */
export const monotonicallyIncreasingId = (): Column<bigint> => applied('monotonically_increasing_id');
export const sparkPartitionId = (): Column<number> => applied('spark_partition_id');
export const raiseError = (message: Operand<string>): Column<never> => operation('raise_error', message);
/** Spark's 32-bit Murmur3 hash. */
export const hash = (...columns: ExpressionLike[]): Column<number> => applied('hash', ...columns);
