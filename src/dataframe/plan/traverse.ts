/** Walking and rewriting plans. A rewrite that changes nothing returns the same object. */
import {
  type ColumnRef,
  type Definition,
  type Expr,
  mapChildren,
  mapSame,
  mapSortKeys,
  newColumn,
  replace,
  withSame,
} from '../expression/index.js';
import type { Plan, Relation } from './plan.js';

const outputs = new WeakMap<Plan, readonly ColumnRef[]>();

export const definedBy = (definitions: readonly Definition[]): ColumnRef[] =>
  definitions.map(({ column }) => column);

export function outputOf(plan: Plan): readonly ColumnRef[] {
  let output = outputs.get(plan);
  if (!output) outputs.set(plan, (output = computeOutput(plan)));
  return output;
}

function computeOutput(plan: Plan): readonly ColumnRef[] {
  if ('output' in plan) return plan.output;
  switch (plan.kind) {
    case 'project':
      return definedBy(plan.columns);
    case 'aggregate':
      return definedBy([...plan.keys, ...plan.aggregates]);
    case 'join':
      if (plan.type === 'semi' || plan.type === 'anti') return outputOf(plan.left);
      return [...outputOf(plan.left), ...outputOf(plan.right), ...(plan.firstMatch ? [plan.firstMatch] : [])];
    case 'asOfJoin':
      return [...outputOf(plan.left), ...outputOf(plan.right)];
    case 'window':
      return [...outputOf(plan.input), ...definedBy(plan.calls)];
    case 'explode':
      return [...outputOf(plan.input), plan.position, plan.item];
    default:
      return outputOf(plan.input);
  }
}

export function inputsOf(plan: Plan): readonly Plan[] {
  if ('input' in plan) return [plan.input];
  if ('left' in plan) return [plan.left, plan.right];
  return plan.kind === 'union' ? plan.inputs : [];
}

export function mapInputs(plan: Plan, change: (input: Plan) => Plan): Plan {
  if ('input' in plan) return withSame(plan, { input: change(plan.input) });
  if ('left' in plan) return withSame(plan, { left: change(plan.left), right: change(plan.right) });
  return plan.kind === 'union' ? withSame(plan, { inputs: mapSame(plan.inputs, change) }) : plan;
}

/** Changes the node's own expressions. Of an aggregate or a window call, `change` sees the children. */
export function mapExpressions(plan: Plan, change: (expr: Expr) => Expr): Plan {
  const values = (definitions: readonly Definition[]): readonly Definition[] =>
    mapSame(definitions, (definition) => withSame(definition, { value: change(definition.value) }));
  const calls = <E extends Expr>(definitions: readonly Definition<E>[]): readonly Definition<E>[] =>
    mapSame(definitions, (definition) =>
      withSame(definition, { value: mapChildren(definition.value, change) }),
    );
  switch (plan.kind) {
    case 'filter':
      return withSame(plan, { predicate: change(plan.predicate) });
    case 'project':
      return withSame(plan, { columns: values(plan.columns) });
    case 'aggregate':
      return withSame(plan, { keys: values(plan.keys), aggregates: calls(plan.aggregates) });
    case 'join':
      return withSame(plan, {
        condition: change(plan.condition),
        least: plan.least && mapSame(plan.least, change),
      });
    case 'asOfJoin':
      return withSame(plan, {
        leftKeys: mapSame(plan.leftKeys, change),
        rightKeys: mapSame(plan.rightKeys, change),
        leftTime: change(plan.leftTime),
        rightTime: change(plan.rightTime),
      });
    case 'sort':
    case 'repartition':
      return withSame(plan, { keys: mapSortKeys(plan.keys, change) });
    case 'window':
      return withSame(plan, { calls: calls(plan.calls) });
    case 'explode':
      return withSame(plan, { list: change(plan.list) });
    default:
      return plan;
  }
}

export function expressionsOf(plan: Plan): Expr[] {
  const found: Expr[] = [];
  mapExpressions(plan, (expr) => (found.push(expr), expr));
  return found;
}

/** Rewrites the inputs, then the node. */
export function rewritePlanUp(plan: Plan, rewrite: (plan: Plan) => Plan): Plan {
  return rewrite(mapInputs(plan, (input) => rewritePlanUp(input, rewrite)));
}

/** Rewrites the node, then the inputs of the result. */
export function rewritePlanDown(plan: Plan, rewrite: (plan: Plan) => Plan): Plan {
  return mapInputs(rewrite(plan), (input) => rewritePlanDown(input, rewrite));
}

function mapDefinedColumns(plan: Plan, change: (column: ColumnRef) => ColumnRef): Plan {
  const each = <E extends Expr>(definitions: readonly Definition<E>[]): Definition<E>[] =>
    definitions.map(({ column, value }) => ({ column: change(column), value }));
  if ('output' in plan) return { ...plan, output: plan.output.map(change) };
  switch (plan.kind) {
    case 'project':
      return { ...plan, columns: each(plan.columns) };
    case 'aggregate':
      return { ...plan, keys: each(plan.keys), aggregates: each(plan.aggregates) };
    case 'join':
      return { ...plan, firstMatch: plan.firstMatch && change(plan.firstMatch) };
    case 'window':
      return { ...plan, calls: each(plan.calls) };
    case 'explode':
      return { ...plan, position: change(plan.position), item: change(plan.item) };
    default:
      return plan;
  }
}

/**
 * The same plan with a new id for every column that it defines, so that it can be joined to itself.
 * `translate` turns an expression over the old plan into one over the new.
 */
export function withFreshIds(plan: Plan): { plan: Plan; translate: <E extends Expr>(expr: E) => E } {
  const ids = new Map<number, number>();
  const renew = (column: ColumnRef): ColumnRef => {
    if (!ids.has(column.id)) ids.set(column.id, newColumn(column).id);
    return { ...column, id: ids.get(column.id)! };
  };
  const translate = <E extends Expr>(expr: E): E =>
    replace(expr, (node) => (node.kind === 'column' && ids.has(node.id) ? renew(node) : undefined)) as E;
  const fresh = rewritePlanUp(plan, (node) => mapDefinedColumns(mapExpressions(node, translate), renew));
  return { plan: fresh, translate };
}

export function freshRelation(relation: Relation): Relation {
  const { plan, translate } = withFreshIds(relation.plan);
  return { plan, columns: relation.columns.map(translate), hidden: relation.hidden.map(translate) };
}
