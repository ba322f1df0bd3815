/**
 * Expressions: immutable, typed, and plain data, so that they travel to tasks as they are.
 * Operators, casts and CASE are all calls. `functions/` builds calls, and checks and coerces their arguments.
 */
import { BOOLEAN, type DataType, type Field, NULL, type Value } from '../../columnar/index.js';
import type { PlainData } from '../../plain-data.js';

/** A column of a plan. Its `id` identifies it: names are for people, and may repeat. */
export interface ColumnRef extends Field {
  readonly kind: 'column';
  readonly id: number;
}

export interface Literal {
  readonly kind: 'literal';
  readonly type: DataType;
  /** As `columnFromValues` takes it, with dates as days. 64-bit integers and timestamps are `bigint`. */
  readonly value: Value;
}

/**
 * The optimizer knows these names: `and`, `or` (two or more arguments, evaluated from the left), `not`,
 * `=`, `!=`, `<`, `<=`, `>`, `>=`, `<=>`, `in` (a value, then its candidates), `is_null`, `is_not_null`,
 * `cast`, `try_cast`, `coalesce`, `if`, `case`, `contains` (volume, x, y, z), and the generators
 * `explode` and `explode_outer`.
 */
export interface Call {
  readonly kind: 'call';
  readonly name: string;
  readonly args: readonly Expr[];
  readonly type: DataType;
  /** Whatever the function fixed while it was resolved: a field's position, a seed, a user's code. */
  readonly options?: PlainData;
}

/** `count(*)` has no arguments. Under a window, this also stands for `rank`, `lag` and their kin. */
export interface AggregateCall {
  readonly kind: 'aggregate';
  readonly name: string;
  readonly args: readonly Expr[];
  readonly type: DataType;
  /** Planning rewrites these away, so operators never see one. */
  readonly distinct?: boolean;
  readonly filter?: Expr;
  readonly options?: PlainData;
}

export interface SortKey {
  readonly value: Expr;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** Offsets from the current row, negative before it. An absent end is unbounded. */
export interface WindowFrame {
  readonly unit: 'rows' | 'range';
  readonly start?: number | bigint;
  readonly end?: number | bigint;
}

export interface WindowCall {
  readonly kind: 'window';
  readonly call: AggregateCall;
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly SortKey[];
  readonly frame: WindowFrame;
  readonly type: DataType;
}

export type Expr = ColumnRef | Literal | Call | AggregateCall | WindowCall;

/** A column and the expression that computes it. A column that passes through is its own value. */
export interface Definition<Value extends Expr = Expr> {
  readonly column: ColumnRef;
  readonly value: Value;
}

let nextId = 1;

export function newColumn({ name, type, metadata }: Field): ColumnRef {
  return { kind: 'column', id: nextId++, name, type, ...(metadata && { metadata }) };
}

/** These leave their first argument's x and y in the CRS that they were in. */
const KEEP_CRS = [
  'cast',
  'point',
  'point_coordinate',
  'prism',
  'st_convexhull',
  'st_footprint',
  'st_interior',
];

/** The CRS of a coordinate x, of a point or of polygons, where the column that it comes from names one. */
export function crsOfValue(value: Expr): string | undefined {
  if (value.kind === 'column') return value.metadata?.crs;
  return isCall(value, ...KEEP_CRS) ? crsOfValue(value.args[0]) : undefined;
}

/** A new column. One that only renames another keeps its metadata, and a point or a polygon keeps its CRS. */
export function define<Value extends Expr>(name: string, value: Value): Definition<Value> {
  const crs = value.type.kind === 'extension' ? crsOfValue(value) : undefined;
  const metadata = value.kind === 'column' ? value.metadata : crs === undefined ? undefined : { crs };
  return { column: newColumn({ name, type: value.type, metadata }), value };
}

export const passThrough = (column: ColumnRef): Definition => ({ column, value: column });

export const literal = (type: DataType, value: Value): Literal => ({ kind: 'literal', type, value });
export const nullLiteral = (type: DataType = NULL): Literal => literal(type, null);
export const TRUE = literal(BOOLEAN, true);
export const FALSE = literal(BOOLEAN, false);

export const isCall = <Name extends string>(
  expr: Expr,
  ...names: Name[]
): expr is Call & { readonly name: Name } => expr.kind === 'call' && names.includes(expr.name as Name);

/** Nulls come first when ascending and last when descending, as in Spark. */
export function sortKey(value: Expr, descending = false, nullsFirst = !descending): SortKey {
  return { value, descending, nullsFirst };
}
