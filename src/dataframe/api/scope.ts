import type { Expr, SortKey } from '../expression/index.js';

/** What gives meaning to names when a `Column` meets a DataFrame. */
export interface Scope {
  /** The column of that name, or an error that offers the near names. */
  column(name: string): Expr;
  /** The column of exactly that name if there is one, else the text read as a scalar SQL expression. */
  expression(text: string): Expr;
  /** The same, perhaps with a direction: `z DESC`. */
  sortKey(text: string): SortKey;
}
