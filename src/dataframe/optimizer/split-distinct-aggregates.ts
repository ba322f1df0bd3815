import {
  type AggregateCall,
  define,
  type Definition,
  type Expr,
  keyOf,
  mapChildren,
  printExpr,
  childrenOf,
} from '../expression/index.js';
import {
  type Aggregate,
  definedBy,
  keepColumns,
  outputOf,
  type Plan,
  sameValues,
  withFreshIds,
} from '../plan/index.js';
import type { Rule } from './rule.js';

type Calls = readonly Definition<AggregateCall>[];

/** Groups by the keys and the calls' arguments first, which leaves each argument once in each group. */
function overDistinctRows(input: Plan, keys: readonly Definition[], calls: Calls): Aggregate {
  const inner = new Map<string, Definition>();
  for (const value of [...keys.map((key) => key.value), ...childrenOf(calls[0].value)]) {
    if (!inner.has(keyOf(value))) inner.set(keyOf(value), define(printExpr(value), value));
  }
  const grouped = (value: Expr): Expr => inner.get(keyOf(value))!.column;
  return {
    kind: 'aggregate',
    input: { kind: 'aggregate', input, keys: [...inner.values()], aggregates: [] },
    keys: keys.map(({ column, value }) => ({ column, value: grouped(value) })),
    aggregates: calls.map(({ column, value }) => ({
      column,
      value: { ...mapChildren(value, grouped), distinct: false },
    })),
  };
}

/**
 * Turns `count(DISTINCT a)` into two plain aggregations, which spread over partitions and spill like any
 * other. Calls with different arguments each read the input, and their results are joined on the keys.
 */
export const splitDistinctAggregates: Rule = {
  name: 'split-distinct-aggregates',
  rewrite(plan) {
    if (plan.kind !== 'aggregate' || !plan.aggregates.some(({ value }) => value.distinct)) return plan;
    const groups = new Map<string, Definition<AggregateCall>[]>();
    for (const call of plan.aggregates) {
      const key = call.value.distinct ? JSON.stringify(childrenOf(call.value).map(keyOf)) : '';
      groups.set(key, [...(groups.get(key) ?? []), call]);
    }

    const parts = [...groups.values()].map((original, i): Aggregate => {
      const { plan: input, translate } = withFreshIds(plan.input);
      const keys = plan.keys.map(({ column, value }) =>
        i === 0 ? { column, value: translate(value) } : define(column.name, translate(value)),
      );
      const calls = original.map(({ column, value }) => ({ column, value: translate(value) }));
      return calls[0].value.distinct
        ? overDistinctRows(input, keys, calls)
        : { kind: 'aggregate', input, keys, aggregates: calls };
    });
    const joined = parts.slice(1).reduce<Plan>((left, right) => {
      const condition = sameValues(definedBy(plan.keys), definedBy(right.keys));
      return { kind: 'join', type: 'inner', left, right, condition };
    }, parts[0]);
    return keepColumns(joined, outputOf(plan));
  },
};
