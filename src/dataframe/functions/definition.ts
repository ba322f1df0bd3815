/**
 * What a scalar function is. To add one, put its definition in a table and list the table in `registry.ts`:
 *
 *     shout: { parameters: [STRING], returns: STRING, row: () => (text: string) => `${text}!` }
 */
import type { Allocator, Column, DataType } from '../../columnar/index.js';
import type { PlainData } from '../../plain-data.js';
import type { EvaluationContext } from '../evaluate/contract.js';
import type { Call, ColumnRef, Expr } from '../expression/index.js';
import type { Failure } from './failure.js';

/** A type, to which the argument is cast if Spark would do so, or a family whose members pass as they are. */
export type Parameter = DataType | 'any' | 'numeric' | 'integer' | 'list' | 'text';

/** The call that is being resolved. */
export interface Site {
  readonly name: string;
  readonly options: PlainData;
  /** A call of this function. */
  make(args: readonly Expr[], type: DataType, options?: PlainData): Call;
  /** Resolves a call of another. */
  readonly call: (name: string, ...args: Expr[]) => Expr;
}

/** One row's value in generated code, as names of variables. A boolean is 0 or 1. */
export interface Operand {
  /** Of a 64-bit integer or timestamp, the low word. Both words are signed 32-bit integers. */
  readonly value: string;
  readonly high?: string;
  /** 0 for a null, else 1. Absent if no row is null. */
  readonly valid?: string;
}

/** Writes the body of a loop. That has no branches, and also runs on whatever lies under a null. */
export interface Code {
  /** Names the value of a JavaScript expression. */
  let(source: string): string;
  /** Names a constant of a module, such as a function. */
  use(constant: object): string;
  /** Names a value that differs from query to query. */
  parameter(value: unknown): string;
  /** Fails the row unless it is null. Under a `try_` name, makes it null. */
  failIf(condition: string, failure: Failure): void;
  nullIf(condition: string): void;
}

export type Inline = (args: readonly Operand[], code: Code, call: Call) => string | Operand;

/** Columns of `length` > 0 rows, in any layout, to a column of the call's type. It may borrow from them. */
export type Kernel = (args: readonly Column[], length: number, allocator: Allocator) => Column;

export interface KernelContext extends EvaluationContext {
  /** Compiles an expression over the given columns, for a kernel that works on the parts of a value. */
  compile(expr: Expr, columns: readonly ColumnRef[]): Kernel;
}

/** Takes and returns values as a `Literal` holds them. It may also return a `Failure`. */
export type RowFunction = (...args: never[]) => unknown;

/** An expression's value is a number from `min` to `max`. A bound that is NaN says nothing. */
export interface ImpliedBound {
  readonly of: Expr;
  readonly min: number;
  readonly max: number;
}

export interface FunctionDefinition {
  readonly parameters: readonly Parameter[];
  /** How many arguments there must be. By default, one for each parameter. */
  readonly required?: number;
  /** The last parameter repeats. */
  readonly variadic?: true;
  readonly aliases?: readonly string[];
  /** The name of the form that gives null where this one fails. It starts with `try_`. */
  readonly tryName?: string;
  /** Left out of the names that users are offered. */
  readonly internal?: true;

  /** The result's type. Where that takes more thought, `resolve` builds the expression instead. */
  readonly returns?: DataType;
  readonly resolve?: (args: readonly Expr[], site: Site) => Expr;

  /** Sees null arguments. Otherwise a null argument gives null, and `batch` and `row` never meet one. */
  readonly handlesNull?: true;
  /** Must be set if any value can raise an error, or the function may run on rows that are not wanted. */
  readonly canFail?: boolean | ((call: Call) => boolean);
  /** Must run once for each row, whatever its arguments. */
  readonly volatile?: boolean | ((call: Call) => boolean);

  /** What holds in every row where the call is true. A scan below a filter skips what lies outside. */
  readonly boundsIfTrue?: (call: Call) => readonly ImpliedBound[];
  /** Likewise, where the call's value is at most `limit`. */
  readonly boundsIfAtMost?: (call: Call, limit: number) => readonly ImpliedBound[];

  /** An equal call that is quicker to compute. */
  readonly lower?: (call: Call) => Call;
  /** Generated code. It serves if the arguments and the result all have the `fixed` layout. */
  readonly inline?: Inline;
  /** Otherwise this, called once for each stream of batches, if it has an answer. */
  readonly batch?: (call: Call, context: KernelContext) => Kernel | undefined;
  /** Otherwise this, which is the simplest and the slowest. */
  readonly row?: (call: Call) => RowFunction;
}

export type FunctionTable = Readonly<Record<string, FunctionDefinition>>;
