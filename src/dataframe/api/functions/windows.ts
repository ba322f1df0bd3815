/* eslint-disable @typescript-eslint/no-explicit-any -- `Column<any>` is a column whose type only the plan knows */
/** Window functions. Each needs `.over({ partitionBy, orderBy })`. */
import { windowFunction } from '../../windows/index.js';
import { bindOperand, Column, type ExpressionLike, type Operand } from '../column.js';
import { operandsOf, verbatim } from './arguments.js';

function windowed<R>(name: string, ...args: unknown[]): Column<R> {
  return new Column((scope) =>
    windowFunction(
      name,
      operandsOf(args).map((arg) => bindOperand(arg, scope)),
    ),
  );
}

export const rowNumber = (): Column<number> => windowed('row_number');
export const rank = (): Column<number> => windowed('rank');
export const denseRank = (): Column<number> => windowed('dense_rank');
export const percentRank = (): Column<number> => windowed('percent_rank');
export const cumeDist = (): Column<number> => windowed('cume_dist');
export const ntile = (buckets: number): Column<number> => windowed('ntile', buckets);
export const nthValue = <T = any>(column: ExpressionLike<T>, position: number): Column<T> =>
  windowed('nth_value', column, position);

/** The value `offset` rows before the current one, or `otherwise` if the partition has no such row. */
export const lag = <T = any>(
  column: ExpressionLike<T>,
  offset = 1,
  otherwise?: Operand<NoInfer<T>>,
): Column<T> => windowed('lag', column, offset, verbatim(otherwise));
/** The same, after the current row. */
export const lead = <T = any>(
  column: ExpressionLike<T>,
  offset = 1,
  otherwise?: Operand<NoInfer<T>>,
): Column<T> => windowed('lead', column, offset, verbatim(otherwise));
