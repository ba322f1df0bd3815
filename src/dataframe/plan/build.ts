/** Checked constructors of plans, shared by the DataFrame's verbs and by SQL. */
import { type Batch, BOOLEAN, INT32, type Schema, storageOf, typeName } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import type { Source } from '../../formats/index.js';
import {
  type AggregateCall,
  type ColumnRef,
  define,
  type Definition,
  type Expr,
  findNode,
  idsOf,
  isCall,
  keyOf,
  mapChildren,
  newColumn,
  passThrough,
  printExpr,
  quoteName,
  replace,
  rewriteUp,
  type SortKey,
  type WindowCall,
} from '../expression/index.js';
import { cast, isVolatile } from '../functions/index.js';
import type { Explode, Join, JoinType, Local, Plan, Relation } from './plan.js';
import { inputsOf, outputOf } from './traverse.js';

const isGenerator = (expr: Expr): boolean => isCall(expr, 'explode', 'explode_outer');

/** Refuses aggregates, windows and generators. `place` completes "cannot stand in …". */
export function checkScalar(expr: Expr, place: string): Expr {
  const found = findNode(
    expr,
    (node) => node.kind === 'aggregate' || node.kind === 'window' || isGenerator(node),
  );
  if (!found) return expr;
  const what =
    { aggregate: 'An aggregate', window: 'A window function' }[found.kind as string] ?? 'A generator';
  throw new QueryError('MISPLACED_FUNCTION', `${what}, ${printExpr(found)}, cannot stand in ${place}.`);
}

export function checkCondition(expr: Expr, place: string): Expr {
  if (expr.type.kind === 'null') return cast(expr, BOOLEAN);
  if (expr.type.kind === 'boolean') return checkScalar(expr, place);
  throw new QueryError(
    'TYPE_MISMATCH',
    `The condition of ${place} must be boolean, but ${printExpr(expr)} is ${typeName(expr.type)}.`,
  );
}

/** Plans are walked, shipped and run by recursion, and the stack has room for no more than this. */
const MAX_DEPTH = 1000;
const depths = new WeakMap<Plan, number>();

function depthOf(plan: Plan): number {
  if (!depths.has(plan))
    depths.set(plan, 1 + inputsOf(plan).reduce((most, input) => Math.max(most, depthOf(input)), 0));
  return depths.get(plan)!;
}

export function checkDepth(plan: Plan): void {
  if (depthOf(plan) <= MAX_DEPTH) return;
  throw new QueryError(
    'PLAN_TOO_DEEP',
    `A frame can be at most ${MAX_DEPTH} steps from its source. Add many columns at once with withColumns, or write the frame and read it back.`,
  );
}

/** A relation that shows every column of the plan. */
export const relationOf = (plan: Plan): Relation => ({ plan, columns: outputOf(plan), hidden: [] });

/** A plan that outputs just the relation's visible columns. */
export const planOf = (relation: Relation): Plan => keepColumns(relation.plan, relation.columns);

export function scan(source: Source): Relation {
  const columns = source.schema.map(newColumn);
  const hidden = source.hidden.map(newColumn);
  return {
    plan: { kind: 'scan', source, output: [...columns, ...hidden], ranges: new Map() },
    columns,
    hidden,
  };
}

/** `batch` must not be borrowed. */
export function local(schema: Schema, batch: Batch): Local {
  return { kind: 'local', output: schema.map(newColumn), batch };
}

/** One row of no columns: the input of a SELECT without FROM. */
export const oneRow = (): Local => local([], { length: 1, columns: [] });

export function filter(input: Plan, predicate: Expr, place = 'a filter'): Plan {
  return { kind: 'filter', input, predicate: checkCondition(predicate, place) };
}

/** Just these columns of the input, in this order. */
export function keepColumns(input: Plan, columns: readonly ColumnRef[]): Plan {
  const output = outputOf(input);
  const same = output.length === columns.length && output.every((column, i) => column.id === columns[i].id);
  return same ? input : { kind: 'project', input, columns: columns.map(passThrough) };
}

/** The input with more columns, whose values are scalar. */
export function extend(input: Plan, definitions: readonly Definition[]): Plan {
  if (definitions.length === 0) return input;
  return { kind: 'project', input, columns: [...outputOf(input).map(passThrough), ...definitions] };
}

/** Makes columns of `rand()` and its kin, since an alias, a BETWEEN or a sort may read one value several times. */
export function drawOnce(input: Plan, exprs: readonly Expr[]): { plan: Plan; exprs: Expr[] } {
  const draws = new Map<string, Definition>();
  const drawn = (node: Expr): Expr | undefined => {
    if (!isVolatile(node)) return node;
    if (node.kind !== 'call' || node.args.length > 0) return undefined;
    if (!draws.has(keyOf(node))) draws.set(keyOf(node), define(node.name, node));
    return draws.get(keyOf(node))!.column;
  };
  const rewritten = exprs.map((expr) => replace(expr, drawn));
  return { plan: extend(input, [...draws.values()]), exprs: rewritten };
}

export function explode(input: Plan, list: Expr, outer: boolean): Explode {
  const type = storageOf(list.type);
  if (type.kind !== 'list') {
    throw new QueryError(
      'TYPE_MISMATCH',
      `explode needs a list, but ${printExpr(list)} is ${typeName(list.type)}.`,
    );
  }
  const position = newColumn({ name: 'pos', type: INT32 });
  const item = newColumn({ name: 'col', type: type.element });
  return { kind: 'explode', input, list: checkScalar(list, 'explode'), outer, position, item };
}

/** Computes columns. Their values may hold window calls and generators, which get nodes of their own. */
export function project(input: Plan, definitions: readonly Definition[]): Plan {
  let plan = input;
  const windows = new Map<string, Map<string, Definition<WindowCall>>>();
  const generated = new Map<string, ColumnRef>();

  const extract = (expr: Expr): Expr => {
    if (expr.kind !== 'window') return expr;
    const order = expr.orderBy.map((key) => [keyOf(key.value), key.descending, key.nullsFirst]);
    const specification = JSON.stringify([expr.partitionBy.map(keyOf), order]);
    const calls = windows.get(specification) ?? new Map<string, Definition<WindowCall>>();
    windows.set(specification, calls);
    if (!calls.has(keyOf(expr))) calls.set(keyOf(expr), define(printExpr(expr.call), expr));
    return calls.get(keyOf(expr))!.column;
  };
  const generate = (expr: Expr): Expr => {
    if (!isCall(expr, 'explode', 'explode_outer')) return expr;
    if (!generated.has(keyOf(expr))) {
      const node = explode(plan, expr.args[0], expr.name === 'explode_outer');
      generated.set(keyOf(expr), node.item);
      plan = node;
    }
    return generated.get(keyOf(expr))!;
  };

  const values = definitions.map(({ value }) =>
    replace(value, (node) => {
      if (node.kind !== 'window') return undefined;
      mapChildren(node, (child) => checkScalar(child, 'a window function'));
      const drawn = drawOnce(plan, [node]);
      plan = drawn.plan;
      return extract(drawn.exprs[0]);
    }),
  );
  for (const calls of windows.values()) plan = { kind: 'window', input: plan, calls: [...calls.values()] };
  const columns = definitions.map(({ column }, i) => ({
    column,
    value: checkScalar(rewriteUp(values[i], generate), 'a projection without grouping'),
  }));
  return { kind: 'project', input: plan, columns };
}

/**
 * Groups by `keys` and computes the aggregates that `values` hold. Returns the node, and `values`
 * rewritten to read its output: what to project, filter or sort by next.
 */
export function aggregate(
  input: Plan,
  keys: readonly Expr[],
  values: readonly Expr[],
): { plan: Plan; values: Expr[] } {
  const groups = new Map<string, Definition>();
  for (const key of keys) {
    if (!groups.has(keyOf(key)))
      groups.set(keyOf(key), define(printExpr(key), checkScalar(key, 'a grouping key')));
  }
  const aggregates = new Map<string, Definition<AggregateCall>>();
  const own = idsOf(outputOf(input));

  const rewrite = (expr: Expr): Expr | undefined => {
    const key = keyOf(expr);
    if (groups.has(key) && expr.kind !== 'literal') return groups.get(key)!.column;
    if (expr.kind === 'aggregate') {
      mapChildren(expr, (child) => checkScalar(child, 'an aggregate'));
      if (!aggregates.has(key)) aggregates.set(key, define(printExpr(expr), expr));
      return aggregates.get(key)!.column;
    }
    // A column from elsewhere belongs to an enclosing query, and is constant within this one.
    if (expr.kind !== 'column' || !own.has(expr.id)) return undefined;
    throw new QueryError(
      'NOT_GROUPED',
      `The column \`${expr.name}\` is neither grouped by nor inside an aggregate. Group by it, or take first(${quoteName(expr.name)}).`,
    );
  };

  const rewritten = values.map((value) => replace(value, rewrite));
  const plan: Plan = {
    kind: 'aggregate',
    input,
    keys: [...groups.values()],
    aggregates: [...aggregates.values()],
  };
  return { plan, values: rewritten };
}

/** The distinct rows, under the same column ids. */
export function distinct(input: Plan): Plan {
  const columns = [...new Map(outputOf(input).map((column) => [column.id, column])).values()];
  if (columns.length === 0) return limit(input, 1);
  return keepColumns(
    { kind: 'aggregate', input, keys: columns.map(passThrough), aggregates: [] },
    outputOf(input),
  );
}

/** The two sides must share no column id. */
export function join(type: JoinType, left: Plan, right: Plan, condition: Expr): Join {
  return { kind: 'join', type, left, right, condition: checkCondition(condition, 'a join') };
}

export function sort(input: Plan, keys: readonly SortKey[], withinPartitions = false): Plan {
  for (const key of keys) checkScalar(key.value, 'a sort key');
  if (keys.length === 0) return input;
  const { plan, exprs } = drawOnce(
    input,
    keys.map(({ value }) => value),
  );
  const drawn = keys.map((key, i) => ({ ...key, value: exprs[i] }));
  return keepColumns({ kind: 'sort', input: plan, keys: drawn, withinPartitions }, outputOf(input));
}

export function limit(input: Plan, count: number, offset = 0): Plan {
  for (const value of [count === Infinity ? 0 : count, offset]) {
    if (Number.isInteger(value) && value >= 0) continue;
    throw new QueryError('BAD_LIMIT', `A limit or an offset must be a whole number from 0, not ${value}.`);
  }
  return { kind: 'limit', input, count, offset };
}
