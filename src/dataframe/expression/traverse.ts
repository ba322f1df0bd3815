/** Walking and rewriting expressions. A rewrite that changes nothing returns the same object. */
import { BOOLEAN, typeName } from '../../columnar/index.js';
import { type AggregateCall, type ColumnRef, type Expr, isCall, type SortKey, TRUE } from './expression.js';

/** `items.map(change)`, or `items` itself if every item came back the same. */
export function mapSame<T>(items: readonly T[], change: (item: T, index: number) => T): readonly T[] {
  const changed = items.map(change);
  return changed.every((item, i) => item === items[i]) ? items : changed;
}

/** `node` with the given properties, or `node` itself if it has them already. */
export function withSame<T extends object>(node: T, changes: Partial<T>): T {
  const same = (Object.keys(changes) as (keyof T)[]).every((key) => node[key] === changes[key]);
  return same ? node : { ...node, ...changes };
}

export function mapSortKeys(keys: readonly SortKey[], change: (expr: Expr) => Expr): readonly SortKey[] {
  return mapSame(keys, (key) => withSame(key, { value: change(key.value) }));
}

/** The children of a window are the arguments of its call, not the call: that is no aggregate of the query. */
export function mapChildren<E extends Expr>(expr: E, change: (child: Expr) => Expr): E;
export function mapChildren(expr: Expr, change: (child: Expr) => Expr): Expr {
  switch (expr.kind) {
    case 'column':
    case 'literal':
      return expr;
    case 'call':
      return withSame(expr, { args: mapSame(expr.args, change) });
    case 'aggregate':
      return withSame(expr, { args: mapSame(expr.args, change), filter: expr.filter && change(expr.filter) });
    case 'window':
      return withSame(expr, {
        call: mapChildren<AggregateCall>(expr.call, change),
        partitionBy: mapSame(expr.partitionBy, change),
        orderBy: mapSortKeys(expr.orderBy, change),
      });
  }
}

export function childrenOf(expr: Expr): readonly Expr[] {
  if (expr.kind === 'call') return expr.args;
  const children: Expr[] = [];
  mapChildren(expr, (child) => (children.push(child), child));
  return children;
}

/** Rewrites the children, then the node. */
export function rewriteUp(expr: Expr, rewrite: (expr: Expr) => Expr): Expr {
  return rewrite(mapChildren(expr, (child) => rewriteUp(child, rewrite)));
}

/** Replaces the outermost nodes for which `replacement` has an answer. */
export function replace(expr: Expr, replacement: (expr: Expr) => Expr | undefined): Expr {
  return replacement(expr) ?? mapChildren(expr, (child) => replace(child, replacement));
}

/** Replaces columns, by id. */
export function substitute(expr: Expr, values: ReadonlyMap<number, Expr>): Expr {
  return replace(expr, (node) => (node.kind === 'column' ? values.get(node.id) : undefined));
}

/** The first node, from the top, that passes `test`. */
export function findNode(expr: Expr, test: (expr: Expr) => boolean): Expr | undefined {
  if (test(expr)) return expr;
  for (const child of childrenOf(expr)) {
    const found = findNode(child, test);
    if (found) return found;
  }
  return undefined;
}

/** The columns that the expressions read, each once. */
export function columnsIn(exprs: readonly Expr[]): ColumnRef[] {
  const found = new Map<number, ColumnRef>();
  const visit = (expr: Expr): void => {
    if (expr.kind === 'column') found.set(expr.id, expr);
    else childrenOf(expr).forEach(visit);
  };
  exprs.forEach(visit);
  return [...found.values()];
}

export const idsOf = (columns: readonly ColumnRef[]): Set<number> =>
  new Set(columns.map((column) => column.id));

export function readsOnly(expr: Expr, ids: ReadonlySet<number>): boolean {
  return !findNode(expr, (node) => node.kind === 'column' && !ids.has(node.id));
}

/** The terms of a conjunction, in order. TRUE has none. */
export function conjunctsOf(expr: Expr): Expr[] {
  if (isCall(expr, 'and')) return expr.args.flatMap(conjunctsOf);
  return expr.kind === 'literal' && expr.value === true ? [] : [expr];
}

/** The conjunction of boolean terms. */
export function allOf(terms: readonly Expr[]): Expr {
  if (terms.length < 2) return terms[0] ?? TRUE;
  return { kind: 'call', name: 'and', args: terms, type: BOOLEAN };
}

/** The expression with each of its aggregates taken only over the rows that meet `condition`. */
export function restrictAggregates(expr: Expr, condition: Expr): Expr {
  return replace(expr, (node) =>
    node.kind === 'aggregate'
      ? { ...node, filter: allOf(node.filter ? [condition, node.filter] : [condition]) }
      : undefined,
  );
}

const keys = new WeakMap<Expr, string>();

/** Equal for two expressions exactly when they compute the same thing in the same way. */
export function keyOf(expr: Expr): string {
  if (expr.kind === 'column') return `#${expr.id}`;
  let key = keys.get(expr);
  if (key === undefined) {
    const own = JSON.stringify([expr.kind, typeName(expr.type), ...ownParts(expr)], exactly);
    keys.set(expr, (key = `${own}(${childrenOf(expr).map(keyOf).join()})`));
  }
  return key;
}

function ownParts(expr: Exclude<Expr, ColumnRef>): unknown[] {
  switch (expr.kind) {
    case 'literal':
      return [expr.value];
    case 'call':
      return [expr.name, expr.options];
    case 'aggregate':
      return [expr.name, expr.options, !!expr.distinct, expr.args.length];
    case 'window': {
      const { unit, start, end } = expr.frame;
      const order = expr.orderBy.map((key) => [key.descending, key.nullsFirst]);
      return [ownParts(expr.call), expr.partitionBy.length, order, unit, start, end];
    }
  }
}

/** Spells out the numbers that JSON would lose or refuse. */
function exactly(_: string, value: unknown): unknown {
  if (typeof value !== 'bigint' && typeof value !== 'number') return value;
  return Object.is(value, -0) ? '-0' : String(value);
}

export const sameExpr = (a: Expr, b: Expr): boolean => a === b || keyOf(a) === keyOf(b);
