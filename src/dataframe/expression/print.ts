/** Expressions as SQL-like text, for plans, errors and the names of unnamed columns. */
import { formatDate, formatTimestamp, typeName } from '../../columnar/index.js';
import type { UserLabel } from '../user/loaded.js';
import type { AggregateCall, Call, Expr, Literal, SortKey, WindowCall } from './expression.js';

const INFIX = new Set(['and', 'or', '=', '!=', '<', '<=', '>', '>=', '<=>', '+', '-', '*', '/', '%']);

export const quoteName = (name: string): string =>
  /^[a-z_]\w*$/i.test(name) ? name : `\`${name.replaceAll('`', '``')}\``;

function printLiteral({ type, value }: Literal): string {
  if (value === null) return 'NULL';
  if (type.kind === 'date') return `DATE '${formatDate(value as number)}'`;
  if (type.kind === 'timestamp') return `TIMESTAMP '${formatTimestamp(value as bigint)}'`;
  if (typeof value === 'string') return `'${value.replaceAll("'", "\\'")}'`;
  return typeof value === 'object' ? `<${typeName(type)}>` : String(value);
}

/** A call of a user's function goes by the name in its label. */
const nameOf = ({ name, options }: Call | AggregateCall): string =>
  name.startsWith('user_defined') ? (options as UserLabel).name : name;

function printCall(call: Call): string {
  const { name, args, type } = call;
  const operands = args.map((arg) => {
    const bracketed = arg.kind === 'call' && INFIX.has(arg.name) && !(name === 'and' && arg.name !== 'or');
    return bracketed ? `(${printExpr(arg)})` : printExpr(arg);
  });
  if (INFIX.has(name) && args.length > 1) return operands.join(` ${name.toUpperCase()} `);
  if (name === 'not') return `NOT ${operands[0]}`;
  if (name === 'is_null') return `${operands[0]} IS NULL`;
  if (name === 'is_not_null') return `${operands[0]} IS NOT NULL`;
  if (name === 'in') return `${operands[0]} IN (${printExprs(args.slice(1))})`;
  if (name === 'cast' || name === 'try_cast') return `${name}(${printExpr(args[0])} AS ${typeName(type)})`;
  return `${nameOf(call)}(${printExprs(args)})`;
}

function printWindow({ call, partitionBy, orderBy, frame }: WindowCall): string {
  const clauses = [
    partitionBy.length > 0 && `PARTITION BY ${printExprs(partitionBy)}`,
    orderBy.length > 0 && `ORDER BY ${printSortKeys(orderBy)}`,
    `${frame.unit.toUpperCase()} ${frame.start ?? 'UNBOUNDED'} TO ${frame.end ?? 'UNBOUNDED'}`,
  ];
  return `${printExpr(call)} OVER (${clauses.filter(Boolean).join(' ')})`;
}

export function printExpr(expr: Expr): string {
  switch (expr.kind) {
    case 'column':
      return expr.name;
    case 'literal':
      return printLiteral(expr);
    case 'call':
      return printCall(expr);
    case 'aggregate': {
      const args = expr.name === 'count' && expr.args.length === 0 ? '*' : printExprs(expr.args);
      const filter = expr.filter ? ` FILTER (WHERE ${printExpr(expr.filter)})` : '';
      return `${nameOf(expr)}(${expr.distinct ? 'DISTINCT ' : ''}${args})${filter}`;
    }
    case 'window':
      return printWindow(expr);
  }
}

export const printExprs = (exprs: readonly Expr[]): string => exprs.map(printExpr).join(', ');

export function printSortKeys(keys: readonly SortKey[]): string {
  const print = ({ value, descending, nullsFirst }: SortKey): string => {
    const nulls = nullsFirst === descending ? ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}` : '';
    return `${printExpr(value)}${descending ? ' DESC' : ''}${nulls}`;
  };
  return keys.map(print).join(', ');
}
