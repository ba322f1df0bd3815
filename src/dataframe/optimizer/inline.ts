import { childrenOf, type Definition, type Expr } from '../expression/index.js';

const MAX_NODES = 200;

/**
 * The definitions by column id, if they can be written into `users` without computing anything twice
 * or growing an expression beyond what compiles well.
 */
export function inlinable(
  definitions: readonly Definition[],
  users: readonly Expr[],
): Map<number, Expr> | undefined {
  const values = new Map(definitions.map(({ column, value }) => [column.id, value]));
  const inlined = new Set<number>();
  const size = (expr: Expr): number => childrenOf(expr).reduce((sum, child) => sum + size(child), 1);

  const fits = (expr: Expr, nested: boolean): boolean => {
    if (expr.kind !== 'column') return childrenOf(expr).every((child) => fits(child, true));
    const value = values.get(expr.id);
    if (!value || value.kind === 'column' || value.kind === 'literal') return true;
    if (inlined.has(expr.id)) return false;
    inlined.add(expr.id);
    return !nested || size(value) <= MAX_NODES;
  };
  return users.every((user) => fits(user, false)) ? values : undefined;
}
