/** The syntax tree. `at` is an offset into the statement's text, for errors. */
import type { DataType } from '../../columnar/index.js';
import type { Literal } from '../expression/index.js';
import type { JoinType } from '../plan/index.js';

interface Node<Kind extends string> {
  readonly kind: Kind;
  readonly at: number;
}

export interface Name {
  readonly text: string;
  readonly at: number;
}

/** Months and nanoseconds stay apart, since months differ in length. */
export interface Interval extends Node<'interval'> {
  readonly months: bigint;
  readonly nanoseconds: bigint;
  /** It names no unit finer than days, so adding it to a date gives a date. */
  readonly wholeDays: boolean;
}

export interface FunctionCall extends Node<'function'> {
  /** In lower case. */
  readonly name: string;
  readonly args: readonly Term[];
  readonly distinct?: boolean;
  readonly ignoreNulls?: boolean;
  readonly filter?: Term;
  readonly over?: WindowClause;
}

export interface Star extends Node<'star'> {
  readonly qualifier: readonly string[];
  readonly except: readonly Path[];
}

/** A column, perhaps after its table and before fields of it. */
export interface Path extends Node<'path'> {
  readonly parts: readonly string[];
}

export interface Subquery extends Node<'subquery'> {
  readonly form: 'scalar' | 'exists' | 'in';
  readonly query: Query;
  /** What stands before IN. */
  readonly operands: readonly Term[];
}

/** An expression as written. An `operator` names a built-in function, which no user's function can shadow. */
export type Term =
  | Path
  | Star
  | FunctionCall
  | Subquery
  | Interval
  | (Node<'literal'> & { readonly value: Literal })
  | (Node<'parameter'> & { readonly key: string | number })
  | (Node<'operator'> & { readonly name: string; readonly args: readonly Term[] })
  | (Node<'row'> & { readonly items: readonly Term[] })
  | (Node<'alias'> & { readonly value: Term; readonly name: string })
  | (Node<'field'> & { readonly value: Term; readonly name: string })
  | (Node<'cast'> & { readonly value: Term; readonly type: DataType; readonly lenient: boolean });

export interface Ordering {
  readonly value: Term;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface FrameEdge {
  readonly side: 'preceding' | 'current' | 'following';
  /** Absent where it is unbounded, or the current row. */
  readonly offset?: Term;
}

export interface WindowClause {
  readonly at: number;
  /** The named window that this one is, or adds to. */
  readonly base?: Name;
  readonly partitionBy: readonly Term[];
  readonly orderBy: readonly Ordering[];
  readonly frame?: { readonly unit: 'rows' | 'range'; readonly start: FrameEdge; readonly end: FrameEdge };
}

export interface Alias extends Name {
  readonly columns?: readonly string[];
}

export interface FileTable extends Node<'file'> {
  readonly path: string;
  readonly format?: string;
}

export interface JoinedTable extends Node<'join'> {
  readonly type: JoinType;
  readonly left: Table;
  readonly right: Table;
  readonly on?: Term;
  readonly using?: readonly Name[] | 'natural';
  /** The right side may read the left's columns. */
  readonly lateral: boolean;
}

export interface TableFunction extends Node<'tableFunction'> {
  readonly call: FunctionCall;
  readonly alias?: Alias;
}

export interface Pivot extends Node<'pivot'> {
  readonly table: Table;
  readonly aggregates: readonly SelectItem[];
  /** A column, or a row of them. */
  readonly key: Term;
  readonly values: readonly SelectItem[];
}

export interface Unpivot extends Node<'unpivot'> {
  readonly table: Table;
  readonly keepsNulls: boolean;
  /** The names of the two new columns. */
  readonly value: string;
  readonly name: string;
  readonly columns: readonly SelectItem[];
}

export type Table =
  | Pivot
  | Unpivot
  | FileTable
  | JoinedTable
  | TableFunction
  | (Node<'named'> & { readonly name: string })
  | (Node<'derived'> & { readonly query: Query })
  | (Node<'aliased'> & { readonly table: Table; readonly alias: Alias })
  | (Node<'sample'> & {
      readonly table: Table;
      readonly unit: 'PERCENT' | 'ROWS';
      readonly amount: Term;
      readonly seed?: Term;
    });

export interface SelectItem {
  readonly value: Term;
  /** Several, for a generator of several columns. */
  readonly aliases: readonly string[];
  /** As written: the name of a column that has no other. */
  readonly text: string;
}

export interface Hint extends Name {
  readonly args: readonly Term[];
}

/** A plain GROUP BY has one set, and `isPlain`. */
export interface GroupBy {
  readonly sets: readonly (readonly Term[])[];
  readonly isPlain: boolean;
}

export interface Select extends Node<'select'> {
  readonly hints: readonly Hint[];
  readonly distinct: boolean;
  readonly items: readonly SelectItem[];
  readonly from?: Table;
  readonly where?: Term;
  readonly groupBy?: GroupBy | 'all';
  readonly having?: Term;
  /** By name in lower case. */
  readonly windows: ReadonlyMap<string, WindowClause>;
  readonly qualify?: Term;
}

export interface SetOperation extends Node<'set'> {
  readonly operation: 'UNION' | 'INTERSECT' | 'EXCEPT';
  readonly all: boolean;
  /** Two, or for a union any number. */
  readonly inputs: readonly QueryBody[];
}

export interface Values extends Node<'values'> {
  readonly rows: readonly (readonly Term[])[];
}

export type QueryBody = Select | SetOperation | Values | Query;

export interface Query extends Node<'query'> {
  readonly with: readonly { readonly alias: Alias; readonly query: Query }[];
  readonly body: QueryBody;
  readonly orderBy: readonly Ordering[];
  /** SORT BY and CLUSTER BY order each partition on its own. */
  readonly withinPartitions: boolean;
  readonly distributeBy: readonly Term[];
  readonly limit?: Term;
  readonly offset?: Term;
}

export type Statement =
  | Query
  | Node<'showTables'>
  | Node<'showFunctions'>
  | (Node<'explain'> & { readonly query: Query; readonly analyze: boolean })
  | (Node<'describe'> & { readonly query: Query })
  | (Node<'createView'> & { readonly alias: Alias; readonly query: Query; readonly replace: boolean })
  | (Node<'cache'> & { readonly name: Name; readonly keep: boolean })
  | (Node<'dropView'> & { readonly name: Name; readonly ifExists: boolean });
