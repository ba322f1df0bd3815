/** SQL in Spark's dialect, onto the DataFrame's plans. Only what a lone expression needs loads with the package. */
import type { DataType } from '../../columnar/index.js';
import { QueryError, UsageError } from '../../errors.js';
import type { QueryContext } from '../context.js';
import type { ColumnRef, Expr, SortKey } from '../expression/index.js';
import type { Relation } from '../plan/index.js';
import { bind, bindOrdering } from './bind-expression.js';
import { ExpressionParser } from './parse-expression.js';
import type { Scope } from './scope.js';
import type { SqlHost, SqlParameters } from './statement.js';

export { splitStatements, type Token, tokenize } from './tokens.js';
export type { SqlHost, SqlParameters };

function parse<T>(text: string, rule: (parser: ExpressionParser) => T): T {
  const parser = new ExpressionParser(text);
  const result = rule(parser);
  parser.expectEnd();
  return result;
}

function scopeOf(text: string, all: readonly ColumnRef[], context: QueryContext): Scope {
  const seen = new Set<string>();
  const columns = all.filter(({ name }) => !seen.has(name) && seen.add(name));
  const parameter = (): never => {
    throw new QueryError('SQL_PARAMETER', 'Only a whole SQL statement can have parameters.');
  };
  return { binder: { text, context, parameter, depth: 0 }, names: { columns, hidden: [], tables: [] } };
}

/** An expression over `columns`, such as `z > 2`. It may hold aggregates and windows. Of equal names, the first counts. */
export function bindScalar(text: string, columns: readonly ColumnRef[], context: QueryContext): Expr {
  return bind(
    parse(text, (parser) => parser.expression()),
    scopeOf(text, columns, context),
  );
}

/** An expression that may end in `AS name`. */
export function bindNamed(
  text: string,
  columns: readonly ColumnRef[],
  context: QueryContext,
): { value: Expr; name?: string } {
  const { term, name } = parse(text, (parser) => ({ term: parser.expression(), name: parser.label() }));
  return { value: bind(term, scopeOf(text, columns, context)), name };
}

/** An expression and its direction, such as `z DESC NULLS FIRST`. */
export function bindSortKey(text: string, columns: readonly ColumnRef[], context: QueryContext): SortKey {
  return bindOrdering(
    parse(text, (parser) => parser.ordering()),
    scopeOf(text, columns, context),
  );
}

/** A type by its SQL name or ours: `BIGINT`, `float32`, `ARRAY<STRUCT<a: INT>>`. */
export function parseType(text: string): DataType {
  return parse(text, (parser) => parser.type());
}

/** The rows of a query, not yet computed. Any other statement is carried out now. */
export async function runStatement(
  text: string,
  parameters: SqlParameters | undefined,
  host: SqlHost,
): Promise<Relation> {
  if (typeof text !== 'string') throw new UsageError('BAD_ARGUMENT', 'The SQL must be a string.');
  const { execute } = await import('./statement.js');
  return execute(text, parameters, host);
}
