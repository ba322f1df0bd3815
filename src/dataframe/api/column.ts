/* eslint-disable @typescript-eslint/no-explicit-any -- `Column<any>` is a column whose type only the plan knows */
import { adviseOn, refuseMoreArguments } from '../../advice.js';
import { checkKeys } from '../../checks.js';
import type { DataType } from '../../columnar/index.js';
import { QueryError, UsageError } from '../../errors.js';
import { type Expr, type SortKey, sortKey, type WindowFrame } from '../expression/index.js';
import { call, cast, literalOf, parseTypeName, tryCast } from '../functions/index.js';
import { over } from '../windows/index.js';
import type { Scope } from './scope.js';
import { COLUMN_ADVICE } from './spark-names.js';

export type Numeric = number | bigint;

/** A column, or its name, or a scalar SQL expression. */
export type ExpressionLike<T = any> = Column<T> | string;

/** A column, or a value that stands for itself. */
export type Operand<T> = Column<T> | T | null;

type TimeText = `${number}-${number}-${string}`;

/** What a `T` can be compared with. A `bigint` may be a timestamp. */
type Comparand<T> = T extends number
  ? Operand<Numeric>
  : T extends bigint
    ? Operand<Numeric | Date> | TimeText
    : T extends Date
      ? Operand<Date | bigint> | TimeText
      : T extends string
        ? Operand<string>
        : T extends boolean
          ? Operand<boolean>
          : Operand<T>;

/** A `bigint` with a float is a `number`, and with an integer a `bigint`. */
type Arithmetic<A, B> = 0 extends 1 & (A | B)
  ? any
  : [A | B] extends [number]
    ? number
    : [A | B] extends [bigint]
      ? bigint
      : Numeric;

type NumberTypeName =
  | `${'int' | 'uint'}${8 | 16 | 32}`
  | `float${32 | 64}`
  | 'tinyint'
  | 'smallint'
  | 'int'
  | 'integer'
  | 'float'
  | 'double';

/** The JavaScript type of the values of a named type. */
type ValueOfType<Name> = Name extends NumberTypeName
  ? number
  : Name extends 'int64' | 'uint64' | 'bigint' | 'long' | 'timestamp'
    ? bigint
    : Name extends 'string' | 'boolean' | 'date' | 'binary'
      ? { string: string; boolean: boolean; date: Date; binary: Uint8Array }[Name]
      : any;

type FrameEnd = number | bigint | null;

export interface WindowSpec {
  readonly partitionBy?: ExpressionLike | readonly ExpressionLike[];
  readonly orderBy?: ExpressionLike | SortOrder | readonly (ExpressionLike | SortOrder)[];
  /** The first and last row of the frame, counted from the current one. `null` or an infinity is unbounded. */
  readonly rows?: readonly [FrameEnd, FrameEnd];
  /** The same, as differences in the value that orders the rows. */
  readonly range?: readonly [FrameEnd, FrameEnd];
}

export class SortOrder {
  /** Never set. Without it, any value would pass for a SortOrder. */
  declare protected readonly isSortOrder: true;

  /** @internal */
  readonly bind: (scope: Scope) => SortKey;

  /** @internal */
  constructor(bind: (scope: Scope) => SortKey) {
    this.bind = bind;
  }
}

/**
 * An expression whose values are `T` or null. It is checked against a DataFrame when a verb receives it.
 *
 * @example points.filter((p) => p.z.gt(2).and(p.classification.isIn(3, 4, 5)))
 */
export class Column<T = any> {
  /** Never set. It makes columns of different types differ. */
  declare protected readonly valueType: T;

  /** @internal */
  readonly bind: (scope: Scope) => Expr;

  /** @internal */
  constructor(bind: (scope: Scope) => Expr) {
    this.bind = bind;
  }

  eq<A>(this: Column<A>, other: Comparand<A>): Column<boolean> {
    return operation('=', this, other);
  }

  ne<A>(this: Column<A>, other: Comparand<A>): Column<boolean> {
    return operation('!=', this, other);
  }

  lt<A>(this: Column<A>, other: Comparand<A>): Column<boolean> {
    return operation('<', this, other);
  }

  le<A>(this: Column<A>, other: Comparand<A>): Column<boolean> {
    return operation('<=', this, other);
  }

  gt<A>(this: Column<A>, other: Comparand<A>): Column<boolean> {
    return operation('>', this, other);
  }

  ge<A>(this: Column<A>, other: Comparand<A>): Column<boolean> {
    return operation('>=', this, other);
  }

  /** Like `eq`, but null equals null, and the result is never null. */
  eqNullSafe<A>(this: Column<A>, other: Comparand<A>): Column<boolean> {
    return operation('<=>', this, other);
  }

  /** Both ends are included. */
  between<A>(this: Column<A>, low: Comparand<A>, high: Comparand<A>): Column<boolean> {
    return operation('between', this, low, high);
  }

  /** Takes the candidates one by one, or in an array. */
  isIn<A>(this: Column<A>, ...candidates: Comparand<A>[] | [readonly Comparand<A>[]]): Column<boolean> {
    return new Column((scope) => {
      const value = this.bind(scope);
      const listed = candidates.length === 1 && Array.isArray(candidates[0]) && value.type.kind !== 'list';
      const items = (listed ? candidates[0] : candidates) as unknown[];
      return items.length === 0
        ? literalOf(false)
        : call('in', [value, ...items.map((item) => bindOperand(item, scope))]);
    });
  }

  isNull(): Column<boolean> {
    return operation('is_null', this);
  }

  isNotNull(): Column<boolean> {
    return operation('is_not_null', this);
  }

  isNaN(this: Column<number>): Column<boolean> {
    return operation('isnan', this);
  }

  and(this: Column<boolean>, other: Operand<boolean>): Column<boolean> {
    refuseMoreArguments(arguments.length, 1, 'and', 'a.and(b).and(c)');
    return operation('and', this, other);
  }

  or(this: Column<boolean>, other: Operand<boolean>): Column<boolean> {
    refuseMoreArguments(arguments.length, 1, 'or', 'a.or(b).or(c)');
    return operation('or', this, other);
  }

  not(this: Column<boolean>): Column<boolean> {
    return operation('not', this);
  }

  plus<A extends Numeric, B extends Numeric>(this: Column<A>, other: Operand<B>): Column<Arithmetic<A, B>> {
    return operation('+', this, other);
  }

  minus<A extends Numeric, B extends Numeric>(this: Column<A>, other: Operand<B>): Column<Arithmetic<A, B>> {
    return operation('-', this, other);
  }

  times<A extends Numeric, B extends Numeric>(this: Column<A>, other: Operand<B>): Column<Arithmetic<A, B>> {
    return operation('*', this, other);
  }

  /** SQL's `/`: the quotient is a float64, even of two integers. */
  div(this: Column<Numeric>, other: Operand<Numeric>): Column<number> {
    return operation('/', this, other);
  }

  mod<A extends Numeric, B extends Numeric>(this: Column<A>, other: Operand<B>): Column<Arithmetic<A, B>> {
    return operation('%', this, other);
  }

  bitwiseAND<A extends Numeric, B extends Numeric>(
    this: Column<A>,
    other: Operand<B>,
  ): Column<Arithmetic<A, B>> {
    return operation('&', this, other);
  }

  bitwiseOR<A extends Numeric, B extends Numeric>(
    this: Column<A>,
    other: Operand<B>,
  ): Column<Arithmetic<A, B>> {
    return operation('|', this, other);
  }

  bitwiseXOR<A extends Numeric, B extends Numeric>(
    this: Column<A>,
    other: Operand<B>,
  ): Column<Arithmetic<A, B>> {
    return operation('^', this, other);
  }

  negate<A extends Numeric>(this: Column<A>): Column<A> {
    return operation('negative', this);
  }

  /** `%` stands for any characters, and `_` for one. */
  like(this: Column<string>, pattern: Operand<string>): Column<boolean> {
    return operation('like', this, pattern);
  }

  ilike(this: Column<string>, pattern: Operand<string>): Column<boolean> {
    return operation('ilike', this, pattern);
  }

  /** Whether the regular expression matches anywhere. */
  rlike(this: Column<string>, pattern: Operand<string>): Column<boolean> {
    return operation('rlike', this, pattern);
  }

  startsWith(this: Column<string>, text: Operand<string>): Column<boolean> {
    return operation('startswith', this, text);
  }

  endsWith(this: Column<string>, text: Operand<string>): Column<boolean> {
    return operation('endswith', this, text);
  }

  contains(this: Column<string>, text: Operand<string>): Column<boolean> {
    return operation('contains_text', this, text);
  }

  /** The first character is at position 1. */
  substr(this: Column<string>, position: Operand<number>, length: Operand<number>): Column<string> {
    return operation('substring', this, position, length);
  }

  /** A value that the type cannot hold is an error. */
  cast<Name extends string>(type: Name): Column<ValueOfType<Name>>;
  /** @internal */
  cast(type: string | DataType): Column;
  cast(type: string | DataType): Column {
    return new Column((scope) => cast(this.bind(scope), typeOf(type)));
  }

  /** A value that the type cannot hold becomes null. */
  tryCast<Name extends string>(type: Name): Column<ValueOfType<Name>>;
  /** @internal */
  tryCast(type: string | DataType): Column;
  tryCast(type: string | DataType): Column {
    return new Column((scope) => tryCast(this.bind(scope), typeOf(type)));
  }

  getField<A, Name extends keyof A & string>(this: Column<A>, name: Name): Column<A[Name]> {
    return operation('get_field', this, name);
  }

  /** The first item has index 0. An index outside the list is an error. */
  getItem<A extends readonly unknown[]>(this: Column<A>, index: Operand<number>): Column<A[number]> {
    return operation('get_item', this, index);
  }

  /** Names the column, for `select`, `groupBy` and `agg`. */
  alias(name: string): Column<T> {
    return new NamedColumn(this.bind, name);
  }

  /** Nulls come first. */
  asc(): SortOrder {
    return new SortOrder((scope) => sortKey(this.bind(scope), false, true));
  }

  ascNullsFirst(): SortOrder {
    return new SortOrder((scope) => sortKey(this.bind(scope), false, true));
  }

  ascNullsLast(): SortOrder {
    return new SortOrder((scope) => sortKey(this.bind(scope), false, false));
  }

  /** Nulls come last. */
  desc(): SortOrder {
    return new SortOrder((scope) => sortKey(this.bind(scope), true, false));
  }

  descNullsFirst(): SortOrder {
    return new SortOrder((scope) => sortKey(this.bind(scope), true, true));
  }

  descNullsLast(): SortOrder {
    return new SortOrder((scope) => sortKey(this.bind(scope), true, false));
  }

  /**
   * Computes an aggregate or a window function over each row's window.
   *
   * @example sum('points').over({ partitionBy: 'id', orderBy: 'timestamp', rows: [-2, 0] })
   */
  over(window: WindowSpec = {}): Column<T> {
    checkKeys('over', window, ['partitionBy', 'orderBy', 'rows', 'range']);
    const frame = frameOf(window);
    return new Column((scope) =>
      over(this.bind(scope), {
        partitionBy: [window.partitionBy ?? []].flat().map((key) => bindExpression(key, scope)),
        orderBy: [window.orderBy ?? []].flat().map((key) => bindSortKey(key, scope)),
        frame,
      }),
    );
  }

  /** Refuses `p.z > 2` and `p.x + 1`, which JavaScript would otherwise answer without a look at any row. */
  valueOf(): never {
    throw new UsageError(
      'COLUMN_AS_VALUE',
      "JavaScript's operators do not work on a column. Use its methods, as in p.z.gt(2) or p.x.plus(1).",
    );
  }
}

adviseOn(Column.prototype, COLUMN_ADVICE);

/** @internal */
export class NamedColumn<T> extends Column<T> {
  constructor(
    bind: (scope: Scope) => Expr,
    readonly label: string,
  ) {
    super(bind);
  }
}

function typeOf(type: string | DataType): DataType {
  const found = typeof type === 'string' ? parseTypeName(type) : type;
  if (found) return found;
  throw new QueryError(
    'UNKNOWN_TYPE',
    `There is no type \`${type as string}\`. Some that exist: int32, int64, float64, string.`,
  );
}

function frameOf({ rows, range }: WindowSpec): WindowFrame | undefined {
  if (rows && range) throw new UsageError('BAD_WINDOW', 'A window takes `rows` or `range`, not both.');
  const ends = rows ?? range;
  if (!ends) return undefined;
  const [start, end] = ends.map((offset, i) =>
    offset === null || offset === (i ? Infinity : -Infinity) ? undefined : offset,
  );
  return { unit: rows ? 'rows' : 'range', start, end };
}

/** @internal A string is a column's name, or else a SQL expression. */
export function bindExpression(value: ExpressionLike<unknown>, scope: Scope): Expr {
  if (typeof value === 'string') return scope.expression(value);
  if (value instanceof Column) return value.bind(scope);
  throw new UsageError(
    'NOT_AN_EXPRESSION',
    `Expected a column, its name or a SQL expression, but got ${value === null ? 'null' : `a value of type ${typeof value}`}. Wrap a constant in lit().`,
  );
}

function bindSortKey(key: ExpressionLike<unknown> | SortOrder, scope: Scope): SortKey {
  if (typeof key === 'string') return scope.sortKey(key);
  return key instanceof SortOrder ? key.bind(scope) : sortKey(bindExpression(key, scope));
}

/** @internal Anything but a column is a literal, strings too. */
export function bindOperand(value: unknown, scope: Scope): Expr {
  if (value instanceof Column) return value.bind(scope);
  if (value !== undefined) return literalOf(value);
  throw new UsageError(
    'NOT_AN_EXPRESSION',
    'Expected a column or a value, but got undefined. For NULL, write null.',
  );
}

/** @internal A call of a scalar function on operands. */
export function operation<R>(name: string, ...operands: unknown[]): Column<R> {
  return new Column((scope) =>
    call(
      name,
      operands.map((operand) => bindOperand(operand, scope)),
    ),
  );
}
