/* eslint-disable @typescript-eslint/no-explicit-any -- `Column<any>` is a column whose type only the plan knows */
import { COUNT } from '../../../columnar/index.js';
import { aggregateCall } from '../../aggregates/index.js';
import { isBigint } from '../../functions/type-rules.js';
import { bindExpression, bindOperand, Column, type ExpressionLike, type Numeric } from '../column.js';
import { operandsOf } from './arguments.js';

function aggregate<R>(name: string, ...args: unknown[]): Column<R> {
  return new Column((scope) =>
    aggregateCall(
      name,
      operandsOf(args).map((arg) => bindOperand(arg, scope)),
    ),
  );
}

/** The number of rows, or of those where `column` is not null. */
export const count = (column?: ExpressionLike): Column<number> =>
  aggregate('count', column === '*' ? undefined : column);

export function countDistinct(...columns: [ExpressionLike, ...ExpressionLike[]]): Column<number> {
  return new Column((scope) =>
    aggregateCall(
      'count',
      columns.map((column) => bindExpression(column, scope)),
      { distinct: true },
    ),
  );
}

function total<T>(column: ExpressionLike<T>, distinct: boolean): Column<T> {
  return new Column((scope) => {
    const value = bindExpression(column, scope);
    const result = aggregateCall('sum', [value], { distinct });
    // The static type cannot tell an integer column from a float one, so both must add up to a `number`.
    return result.type.kind === 'int64' && !isBigint(value.type) ? { ...result, type: COUNT } : result;
  });
}

/** Integers add up in 64 bits. The sum of `number`s is a `number`; cast to int64 first to get a `bigint`. */
export const sum = <T extends Numeric = any>(column: ExpressionLike<T>): Column<T> => total(column, false);
export const sumDistinct = <T extends Numeric = any>(column: ExpressionLike<T>): Column<T> =>
  total(column, true);

export const countIf = (condition: ExpressionLike<boolean>): Column<number> =>
  aggregate('count_if', condition);
export const approxCountDistinct = (column: ExpressionLike, relativeError?: number): Column<number> =>
  aggregate('approx_count_distinct', column, relativeError);
export const avg = (column: ExpressionLike<Numeric>): Column<number> => aggregate('avg', column);
export const mean = (column: ExpressionLike<Numeric>): Column<number> => aggregate('mean', column);
export const median = (column: ExpressionLike<Numeric>): Column<number> => aggregate('median', column);
export const stddev = (column: ExpressionLike<Numeric>): Column<number> => aggregate('stddev', column);
export const stddevSamp = (column: ExpressionLike<Numeric>): Column<number> =>
  aggregate('stddev_samp', column);
export const stddevPop = (column: ExpressionLike<Numeric>): Column<number> => aggregate('stddev_pop', column);
export const variance = (column: ExpressionLike<Numeric>): Column<number> => aggregate('variance', column);
export const varSamp = (column: ExpressionLike<Numeric>): Column<number> => aggregate('var_samp', column);
export const varPop = (column: ExpressionLike<Numeric>): Column<number> => aggregate('var_pop', column);
export const corr = (a: ExpressionLike<Numeric>, b: ExpressionLike<Numeric>): Column<number> =>
  aggregate('corr', a, b);
export const covarSamp = (a: ExpressionLike<Numeric>, b: ExpressionLike<Numeric>): Column<number> =>
  aggregate('covar_samp', a, b);
export const covarPop = (a: ExpressionLike<Numeric>, b: ExpressionLike<Numeric>): Column<number> =>
  aggregate('covar_pop', a, b);
export const min = <T = any>(column: ExpressionLike<T>): Column<T> => aggregate('min', column);
export const max = <T = any>(column: ExpressionLike<T>): Column<T> => aggregate('max', column);
export const mode = <T = any>(column: ExpressionLike<T>): Column<T> => aggregate('mode', column);
export const first = <T = any>(column: ExpressionLike<T>, ignoreNulls?: boolean): Column<T> =>
  aggregate('first', column, ignoreNulls);
export const last = <T = any>(column: ExpressionLike<T>, ignoreNulls?: boolean): Column<T> =>
  aggregate('last', column, ignoreNulls);
export const anyValue = <T = any>(column: ExpressionLike<T>, ignoreNulls?: boolean): Column<T> =>
  aggregate('any_value', column, ignoreNulls);
export const minBy = <T = any>(column: ExpressionLike<T>, order: ExpressionLike): Column<T> =>
  aggregate('min_by', column, order);
export const maxBy = <T = any>(column: ExpressionLike<T>, order: ExpressionLike): Column<T> =>
  aggregate('max_by', column, order);
export const boolAnd = (condition: ExpressionLike<boolean>): Column<boolean> =>
  aggregate('bool_and', condition);
export const boolOr = (condition: ExpressionLike<boolean>): Column<boolean> =>
  aggregate('bool_or', condition);
export const collectList = <T = any>(column: ExpressionLike<T>): Column<T[]> =>
  aggregate('collect_list', column);
export const collectSet = <T = any>(column: ExpressionLike<T>): Column<T[]> =>
  aggregate('collect_set', column);
/** Exact, and interpolated. A fraction runs from 0 to 1. */
export const percentile = <F extends number | readonly number[]>(
  column: ExpressionLike<Numeric>,
  fraction: F,
): Column<F extends number ? number : number[]> => aggregate('percentile', column, fraction);
export const percentileApprox = <F extends number | readonly number[], T = any>(
  column: ExpressionLike<T>,
  fraction: F,
  accuracy?: number,
): Column<F extends number ? T : T[]> => aggregate('percentile_approx', column, fraction, accuracy);
