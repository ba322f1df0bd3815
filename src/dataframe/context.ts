import type { RddContext } from '../rdd/api/index.js';
import type { Expr } from './expression/index.js';
import type { Relation } from './plan/index.js';

/** What the DataFrames of one session share. */
export interface QueryContext extends RddContext {
  /** The partitions of every shuffle. By default their number follows the size of the data. */
  readonly partitions?: number;
  /** Off only to test that the rules change no answer. */
  readonly optimize: boolean;
  /** Temporary views, by name in lower case. */
  readonly views: Map<string, Relation>;
  /** Users' scalar and aggregate functions, by name in lower case. Each builds a call from its arguments. */
  readonly functions: Map<string, (args: readonly Expr[]) => Expr>;
}
