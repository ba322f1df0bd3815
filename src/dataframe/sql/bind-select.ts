/** One SELECT, with the ORDER BY that follows it, since that may read what the select list leaves out. */
import { isInteger } from '../../columnar/index.js';
import {
  type ColumnRef,
  define,
  type Definition,
  type Expr,
  findNode,
  idsOf,
  isCall,
  keyOf,
  passThrough,
  printExpr,
  replace,
  sameExpr,
  sortKey,
} from '../expression/index.js';
import { isVolatile } from '../functions/index.js';
import {
  checkCondition,
  checkScalar,
  definedBy,
  distinct,
  explode,
  filter,
  keepColumns,
  oneRow,
  outputOf,
  type Plan,
  project,
  type Relation,
  sort,
} from '../plan/index.js';
import { bind, bindNumber, nameOf } from './bind-expression.js';
import { bindFrom, generate, GENERATOR, renamed } from './bind-from.js';
import { invalid, LIMITS, tooComplex, unsupported } from './diagnostics.js';
import { groupBy, groupBySets } from './grouping.js';
import { at, expandStar, NO_NAMES, type Output, type Scope } from './scope.js';
import { filterWithSubqueries, hasSubquery, resolveSubqueries } from './subqueries.js';
import type { Hint, Query, Select, SelectItem, Term } from './syntax.js';

export type Arrangement = Pick<Query, 'orderBy' | 'withinPartitions' | 'distributeBy'>;

/** An output, and where it was written. */
type Item = Output & { readonly at: number };

const BROADCAST = /^(BROADCAST|BROADCASTJOIN|MAPJOIN)$/i;

const holds = (expr: Expr, ...kinds: Expr['kind'][]): boolean =>
  findNode(expr, (node) => kinds.includes(node.kind)) !== undefined;

function defaultName({ value: term, text }: SelectItem, value: Expr): string {
  if (isCall(value, 'explode', 'explode_outer')) return 'col';
  return nameOf(term, value) ?? (term.kind === 'function' ? text.replace(/^\w+/, term.name) : text);
}

/** A generator of several columns extends the plan. Any item may use the aliases before it. */
function bindItems(select: Select, input: Plan, scope: Scope): { plan: Plan; items: Item[] } {
  let plan = input;
  const items: Item[] = [];
  const aliased: Output[] = [];
  for (const item of select.items) {
    const { value: term, aliases } = item;
    const outputs = at(scope, term, (): Output[] => {
      if (items.length > LIMITS.columns) throw tooComplex('The query has too many columns', LIMITS.columns);
      if (term.kind === 'star') {
        if (!select.from) throw invalid('A * needs a FROM clause.');
        return expandStar(term, scope);
      }
      if (term.kind === 'function' && GENERATOR.test(term.name) && !term.name.startsWith('explode')) {
        const generated = renamed(
          generate(plan, term, scope, false),
          aliases.length > 0 ? aliases : undefined,
        );
        plan = generated.plan;
        return generated.columns.map((value) => ({ name: value.name, value }));
      }
      if (aliases.length > 1) throw invalid(`There is 1 column here, but ${aliases.length} names for it.`);
      const value = bind(term, { ...scope, outputs: aliased });
      if (aliases.length > 0) aliased.push({ name: aliases[0], value });
      return [{ name: aliases.at(0) ?? defaultName(item, value), value }];
    });
    for (const output of outputs) items.push({ ...output, at: term.at });
  }
  if (items.length === 0) throw invalid('This select list leaves no columns.');
  return { plan, items };
}

/** A key of GROUP BY or ORDER BY, where an integer is a position in the select list. */
function bindKey(term: Term, scope: Scope): Expr {
  if (term.kind !== 'literal' || !isInteger(term.value.type)) return bind(term, scope);
  const position = Number(term.value.value);
  return at(scope, term, () => {
    const { length } = scope.outputs!;
    if (position >= 1 && position <= length) return scope.outputs![position - 1].value;
    throw invalid(`There is no column ${position} in the select list: it has ${length}.`);
  });
}

/** Equal for terms that differ only in where they stand. */
function spelling(term: Term): string {
  return JSON.stringify(term, (key, value: unknown) => {
    if (key === 'at') return undefined;
    return value instanceof Map
      ? [...(value as Map<unknown, unknown>)]
      : typeof value === 'bigint'
        ? `${value}n`
        : value;
  });
}

function bindGroupingSets(
  { groupBy, items: written }: Select,
  items: readonly Item[],
  scope: Scope,
): Expr[][] | undefined {
  if (groupBy === 'all') {
    const keys = items.map(({ value }) => value).filter((value) => !holds(value, 'aggregate', 'window'));
    return [keys.filter((value) => holds(value, 'column') || isVolatile(value))];
  }
  const inner = { ...scope, outputs: items, hasGroupingSets: false };
  const keys = new Map<Term, Expr>();
  const keyFor = (term: Term): Expr => {
    if (keys.has(term)) return keys.get(term)!;
    let key = at(scope, term, () => checkScalar(bindKey(term, inner), 'GROUP BY'));
    // Each binding of a subquery is a new value, so a key that repeats an item must become that item.
    const twin = hasSubquery(key) && written.find(({ value }) => spelling(value) === spelling(term));
    if (twin) key = items.find((item) => item.at === twin.value.at)!.value;
    keys.set(term, key);
    return key;
  };
  return groupBy?.sets.map((set) => set.map(keyFor));
}

function isAll(term: Term, scope: Scope): boolean {
  const isKeyword = term.kind === 'path' && /^all$/i.test(term.parts.join('.'));
  return isKeyword && ![...scope.names.columns, ...scope.outputs!].some(({ name }) => /^all$/i.test(name));
}

function applyHint(input: Plan, { text, args }: Hint, scope: Scope): Plan {
  const name = text.toUpperCase();
  if (!/^(REPARTITION|REPARTITION_BY_RANGE|COALESCE)$/.test(name)) {
    if (!BROADCAST.test(name))
      scope.binder.context.engine.warn(`The hint ${text} is not known, and has no effect.`);
    return input;
  }
  const isCounted = name === 'COALESCE' || (args.length > 0 && args[0].kind !== 'path');
  const partitions = isCounted && args.length > 0 ? Number(bindNumber(args[0], scope, name)) : undefined;
  if (isCounted && !(Number.isInteger(partitions) && partitions! >= 1 && partitions! <= 100_000)) {
    throw invalid(`${name} needs a number of partitions from 1 to 100,000.`);
  }
  const keys = args.slice(Number(isCounted)).map((term) => {
    if (term.kind !== 'path' || name === 'COALESCE') throw invalid(`${name} cannot take this argument.`);
    return sortKey(bind(term, scope));
  });
  const by =
    name === 'COALESCE' ? 'coalesce' : keys.length === 0 ? 'even' : name === 'REPARTITION' ? 'hash' : 'range';
  return { kind: 'repartition', input, by, keys, partitions };
}

export function bindSelect(select: Select, arrangement: Arrangement, around: Scope): Relation {
  const hinted = select.hints.filter(({ text }) => BROADCAST.test(text)).flatMap(({ args }) => args);
  const broadcast = new Set(
    hinted.map((arg) => (arg.kind === 'path' ? arg.parts.join('.').toLowerCase() : '')),
  );
  const from = select.from ? bindFrom(select.from, around, broadcast) : { plan: oneRow(), names: NO_NAMES };
  for (const name of broadcast)
    around.binder.context.engine.warn(`A broadcast hint names no table: \`${name}\`.`);

  const rows: Scope = { ...around, names: from.names, windows: select.windows };
  const { where } = select;
  const filtered = where
    ? at(rows, where, () => filterWithSubqueries(from.plan, bind(where, rows), 'WHERE'))
    : from.plan;
  const scope = { ...rows, hasGroupingSets: typeof select.groupBy === 'object' && !select.groupBy.isPlain };
  const { plan, items } = bindItems(select, filtered, scope);
  const relation = finishSelect(select, plan, items, arrangement, scope, plan !== filtered);

  const result: Scope = { ...around, names: { ...relation, tables: [] } };
  const hint = (input: Plan, own: Hint): Plan => at(scope, own, () => applyHint(input, own, result));
  return { ...relation, plan: select.hints.reduceRight(hint, relation.plan) };
}

/** The rows of a relation that is not a SELECT, in an order. */
export function arrange(
  { plan, columns }: Relation,
  arrangement: Arrangement,
  around: Scope,
  at: number,
): Relation {
  const items = columns.map((value) => ({ name: value.name, value, at }));
  const select: Select = { kind: 'select', at, hints: [], distinct: false, items: [], windows: new Map() };
  return finishSelect(
    select,
    plan,
    items,
    arrangement,
    { ...around, names: { ...NO_NAMES, columns } },
    false,
  );
}

/** From grouping to ordering. */
function finishSelect(
  select: Select,
  input: Plan,
  items: readonly Item[],
  { orderBy, withinPartitions, distributeBy }: Arrangement,
  scope: Scope,
  hasGenerator: boolean,
): Relation {
  const sets = bindGroupingSets(select, items, scope);
  const keys = sets?.flat() ?? [];
  const ordering: Scope = { ...scope, outputs: items, prefersOutput: () => true };
  const order = orderBy.flatMap((key) =>
    isAll(key.value, ordering)
      ? items.map(({ value }) => ({ ...key, value, at: key.value.at }))
      : [{ ...key, value: bindKey(key.value, ordering), at: key.value.at }],
  );
  const distribution = distributeBy.map((term) => ({ value: bind(term, ordering), at: term.at }));

  // HAVING and QUALIFY prefer an input column to an output, as long as they may read it.
  const aggregates = sets || select.having || items.some(({ value }) => holds(value, 'aggregate'));
  const isUngrouped = ([column]: readonly ColumnRef[]): boolean => !keys.some((key) => sameExpr(key, column));
  const testing: Scope = { ...ordering, prefersOutput: aggregates ? isUngrouped : undefined };
  const [having, qualify] = [select.having, select.qualify].map((term) =>
    term ? [{ value: bind(term, testing), at: term.at }] : [],
  );

  const parts = [...having, ...items, ...qualify, ...order, ...distribution];
  let [plan, values] = [input, parts.map(({ value }) => value)];
  if (hasGenerator && (aggregates || values.some((value) => holds(value, 'aggregate', 'window')))) {
    throw unsupported('posexplode or inline beside an aggregate or a window', 'Use a LATERAL VIEW.');
  }
  if (aggregates || values.some((value) => holds(value, 'aggregate'))) {
    const group = (exprs: readonly Expr[]): ReturnType<typeof groupBy> =>
      scope.hasGroupingSets ? groupBySets(input, sets!, exprs) : groupBy(input, keys, exprs);
    try {
      ({ plan, values } = group(values));
    } catch (error) {
      // Grouping each part alone finds the one to point at.
      for (const part of parts) at(scope, part, () => group([part.value]));
      throw error;
    }
  }
  for (const part of having)
    plan = at(scope, part, () => filterWithSubqueries(plan, values.shift()!, 'HAVING'));
  ({ plan, values } = explodeFirst(plan, values));
  ({ plan, exprs: values } = resolveSubqueries(plan, values));

  const outputs = defineOutputs(items, values.splice(0, items.length), plan);
  const columns = definedBy(outputs);
  const extras: Definition[] = [];
  const later = values.map(overOutputs(outputs, extras));
  plan = project(plan, [...outputs, ...extras]);
  for (const part of qualify)
    plan = at(scope, part, () => filter(plan, checkCondition(later.shift()!, 'QUALIFY')));
  if (select.distinct) {
    const shown = idsOf(columns);
    for (const [i, part] of [...order, ...distribution].entries()) {
      if (!findNode(later[i], (node) => node.kind === 'column' && !shown.has(node.id))) continue;
      at(scope, part, () => {
        throw invalid(
          `With DISTINCT, rows can be ordered only by the select list, which lacks ${printExpr(part.value)}.`,
        );
      });
    }
    plan = distinct(keepColumns(plan, columns));
  }
  const sortKeys = order.map(({ descending, nullsFirst }) => sortKey(later.shift()!, descending, nullsFirst));
  if (later.length > 0) {
    plan = {
      kind: 'repartition',
      input: plan,
      by: 'hash',
      keys: later.map((key) => sortKey(checkScalar(key, 'DISTRIBUTE BY'))),
    };
  }
  return { plan: sort(plan, sortKeys, withinPartitions), columns, hidden: [] };
}

/** As in Spark, windows and `rand()` beside an `explode` see the exploded rows. */
function explodeFirst(input: Plan, exprs: readonly Expr[]): { plan: Plan; values: Expr[] } {
  let plan = input;
  const items = new Map<Expr, Expr>();
  const itemOf = (node: Expr): Expr | undefined => {
    if (!isCall(node, 'explode', 'explode_outer') || holds(node, 'window')) return undefined;
    if (!items.has(node)) {
      const list = replace(node.args[0], itemOf);
      const resolved = resolveSubqueries(plan, [list]);
      plan = explode(resolved.plan, resolved.exprs[0], node.name === 'explode_outer');
      items.set(node, plan.item);
    }
    return items.get(node);
  };
  const values = exprs.map((expr) => replace(expr, itemOf));
  return { plan, values };
}

/** An input column that keeps its name keeps its id too, the first time that it is selected. */
function defineOutputs(items: readonly Item[], values: readonly Expr[], input: Plan): Definition[] {
  const unused = idsOf(outputOf(input));
  return values.map((value, i) => {
    const passes = value.kind === 'column' && value.name === items[i].name && unused.delete(value.id);
    return passes ? passThrough(value) : define(items[i].name, value);
  });
}

/** Rewrites an expression to read the outputs. What they do not give is added to `extras`. */
function overOutputs(outputs: readonly Definition[], extras: Definition[]): (expr: Expr) => Expr {
  const known = new Map(outputs.map(({ column, value }) => [keyOf(value), column]));
  return (expr) =>
    replace(expr, (node) => {
      if (node.kind === 'literal') return node;
      const key = keyOf(node);
      if (!known.has(key) && (node.kind === 'column' || node.kind === 'window')) {
        extras.push(define(printExpr(node), node));
        known.set(key, extras.at(-1)!.column);
      }
      return known.get(key);
    });
}
