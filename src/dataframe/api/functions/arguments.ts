/** How the typed functions read their arguments. */
import { bindExpression, bindOperand, Column, type ExpressionLike, operation } from '../column.js';

/** A column, its name, a SQL expression, or a constant other than a string. */
export type Input<T> = ExpressionLike<T> | Exclude<T, string>;

/** The type in which a constant comes back from a query. */
export type Widened<T> = T extends string
  ? string
  : T extends number
    ? number
    : T extends bigint | Date
      ? bigint
      : T extends boolean
        ? boolean
        : T extends null
          ? never
          : T;

export const asColumn = <T>(value: ExpressionLike<T>): Column<T> =>
  new Column((scope) => bindExpression(value, scope));

/** The arguments as operands: strings become columns, and optional ones that were left out are dropped. */
export function operandsOf(args: readonly unknown[]): unknown[] {
  const given = args.slice(0, args.findLastIndex((arg) => arg !== undefined) + 1);
  return given.map((arg) => (typeof arg === 'string' ? asColumn(arg) : arg));
}

/** A call of a scalar function, in which a string stands for a column. */
export const applied = <R>(name: string, ...args: unknown[]): Column<R> =>
  operation(name, ...operandsOf(args));

/** Marks an argument for which a string is that string: a pattern, a format. */
export const verbatim = (value: unknown): unknown =>
  typeof value === 'string' ? new Column((scope) => bindOperand(value, scope)) : value;
