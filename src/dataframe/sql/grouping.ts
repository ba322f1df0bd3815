/** GROUP BY, with or without grouping sets. */
import { INT32, listOf } from '../../columnar/index.js';
import {
  define,
  type Expr,
  isCall,
  keyOf,
  literal,
  nullLiteral,
  printExpr,
  replace,
} from '../expression/index.js';
import { call, cast } from '../functions/index.js';
import {
  type Aggregate,
  aggregate,
  checkScalar,
  definedBy,
  explode,
  expressionsOf,
  mapExpressions,
  type Plan,
  extend,
} from '../plan/index.js';
import { invalid } from './diagnostics.js';
import { resolveSubqueries } from './subqueries.js';

interface Grouped {
  readonly plan: Plan;
  readonly values: Expr[];
}

/** As `aggregate`, where keys and the arguments of aggregates may hold subqueries. */
export function groupBy(input: Plan, keys: readonly Expr[], values: readonly Expr[]): Grouped {
  const grouped = aggregate(input, keys, values);
  const { plan, exprs } = resolveSubqueries(input, expressionsOf(grouped.plan));
  let next = 0;
  const node = mapExpressions(grouped.plan, () => exprs[next++]) as Aggregate;
  return { plan: { ...node, input: plan }, values: grouped.values };
}

/** Each row is repeated for each set, with nulls for the keys that the set lacks, and all are grouped at once. */
export function groupBySets(
  input: Plan,
  sets: readonly (readonly Expr[])[],
  values: readonly Expr[],
): Grouped {
  const keys = [
    ...new Map(sets.flat().map((key) => [keyOf(key), checkScalar(key, 'a grouping key')])).values(),
  ];
  const members = sets.map((set) => new Set(set.map(keyOf)));
  const indices = sets.map((_, index) => index);
  const resolved = resolveSubqueries(input, keys);
  const repeated = explode(resolved.plan, literal(listOf(INT32), indices), false);
  const lacks = (key: Expr, set: number): boolean => !members[set].has(keyOf(key));
  const perSet = (value: (set: number) => number): Expr =>
    call('get_item', [literal(listOf(INT32), indices.map(value)), repeated.item]);

  const masked = keys.map((key, i) => {
    const isLacking = call('=', [perSet((set) => Number(lacks(key, set))), literal(INT32, 1)]);
    return define(printExpr(key), call('if', [isLacking, nullLiteral(key.type), resolved.exprs[i]]));
  });
  const columns = new Map(keys.map((key, i) => [keyOf(key), masked[i].column]));
  const rewrite = (expr: Expr): Expr | undefined => {
    if (expr.kind === 'aggregate') return expr;
    if (!isCall(expr, 'grouping', 'grouping_id'))
      return expr.kind === 'literal' ? expr : columns.get(keyOf(expr));
    const asked = expr.args.length > 0 ? expr.args : keys;
    const stranger = asked.find((key) => !columns.has(keyOf(key)));
    if (stranger) throw invalid(`${expr.name} takes grouping keys, and ${printExpr(stranger)} is not one.`);
    if (asked.length > 31) throw invalid('grouping_id takes at most 31 keys.');
    return cast(
      perSet((set) => asked.reduce((bits, key) => 2 * bits + Number(lacks(key, set)), 0)),
      expr.type,
    );
  };
  const rewritten = values.map((value) => replace(value, rewrite));
  return groupBy(extend(repeated, masked), [...definedBy(masked), repeated.item], rewritten);
}
