/** The FROM clause: tables, joins and table functions. */
import { basename } from 'node:path';
import { FLOAT64, INT64, storageOf, typeName } from '../../columnar/index.js';
import {
  allOf,
  type ColumnRef,
  columnsIn,
  define,
  type Definition,
  type Expr,
  idsOf,
  isCall,
  literal,
  mapChildren,
  replace,
  substitute,
  TRUE,
  unknownName,
} from '../expression/index.js';
import { call } from '../functions/index.js';
import {
  checkCondition,
  definedBy,
  explode,
  filter,
  freshRelation,
  type JoinType,
  limit,
  oneRow,
  outputOf,
  type Plan,
  type Relation,
  scan,
  extend,
} from '../plan/index.js';
import { bind, bindNumber } from './bind-expression.js';
import { checkExtent, Correlation, readsAny } from './decorrelate.js';
import { invalid, unsupported } from './diagnostics.js';
import { rangeSource } from './range.js';
import { pivot, unpivot } from './reshape.js';
import { at, columnsNamed, fieldOf, type Namespace, NO_NAMES, type Scope, unambiguous } from './scope.js';
import { filterWithSubqueries, hasSubquery, innerScope, resolveSubqueries } from './subqueries.js';
import type { Alias, FunctionCall, JoinedTable, Table, TableFunction, Term } from './syntax.js';

export interface From {
  readonly plan: Plan;
  readonly names: Namespace;
}

export const GENERATOR = /^(explode|posexplode|inline)(_outer)?$/;

/** The relation with the alias's names for its columns, if it gives any. */
export function renamed(relation: Relation, names: readonly string[] | undefined): Relation {
  if (!names) return relation;
  if (names.length !== relation.columns.length) {
    throw invalid(`There are ${relation.columns.length} columns here, but ${names.length} names for them.`);
  }
  const definitions = relation.columns.map((column, i) => define(names[i], column));
  return { ...relation, plan: extend(relation.plan, definitions), columns: definedBy(definitions) };
}

/** `broadcast` holds the hinted tables' names in lower case. Each is removed when it is met. */
export function bindFrom(table: Table, scope: Scope, broadcast: Set<string>): From {
  const asTable = (relation: Relation, { text: name, columns: names }: Omit<Alias, 'at'>): From => {
    const { plan, columns, hidden } = renamed(relation, names);
    return {
      plan: broadcast.delete(name.toLowerCase()) ? { kind: 'broadcastHint', input: plan } : plan,
      names: { columns, hidden, tables: name ? [{ name, columns, hidden }] : [] },
    };
  };
  const { files, bindQuery } = scope.binder.queries!;

  return at(scope, table, (): From => {
    switch (table.kind) {
      case 'named':
        return asTable(freshRelation(findTable(table.name, scope)), { text: table.name });
      case 'file':
        return asTable(freshRelation(files.get(table)!), { text: basename(table.path).split('.')[0] });
      case 'derived':
        return asTable(bindQuery(table.query, scope), { text: '' });
      case 'aliased': {
        const { plan, names } = bindFrom(table.table, scope, broadcast);
        return asTable({ ...names, plan }, table.alias);
      }
      case 'tableFunction':
        return asTable(tableFunction(table.call, scope), table.alias ?? { text: table.call.name });
      case 'sample': {
        const { plan, names } = bindFrom(table.table, scope, broadcast);
        return { plan: sample(plan, table, scope), names };
      }
      case 'pivot':
      case 'unpivot': {
        const { plan, names } = bindFrom(table.table, scope, broadcast);
        const inner = { ...scope, names };
        return asTable(table.kind === 'pivot' ? pivot(plan, table, inner) : unpivot(plan, table, inner), {
          text: '',
        });
      }
      case 'join': {
        const from = bindJoin(table, scope, broadcast);
        checkExtent(from.plan);
        return from;
      }
    }
  });
}

function findTable(name: string, scope: Scope): Relation {
  const known = [scope.binder.context.views as ReadonlyMap<string, Relation>];
  for (let { ctes } = scope; ctes; ctes = ctes.parent) known.splice(-1, 0, ctes.own);
  const found = known.find((tables) => tables.has(name.toLowerCase()))?.get(name.toLowerCase());
  if (!found)
    throw unknownName(
      'table',
      name,
      known.flatMap((tables) => [...tables.keys()]),
    );
  return found;
}

function wholeNumber(term: Term, scope: Scope, what: string): bigint {
  const value = bindNumber(term, scope, what);
  if (typeof value === 'bigint' || Number.isInteger(value)) return BigInt(value);
  throw invalid(`Expected a whole number in ${what}, but found ${value}.`);
}

function tableFunction(term: FunctionCall, scope: Scope): Relation {
  if (GENERATOR.test(term.name)) return generate(oneRow(), term, scope, false);
  if (term.name !== 'range') {
    const advice = /^read_|_scan$/.test(term.name)
      ? "A path in quotes is a table: FROM 'points.parquet'."
      : '';
    throw unsupported(
      `The table function ${term.name}`,
      advice || 'There are range, explode, posexplode and inline.',
    );
  }
  if (term.args.length < 1 || term.args.length > 4)
    throw invalid('Write range([start,] end [, step [, partitions]]).');
  const args = term.args.map((arg) => wholeNumber(arg, scope, 'range'));
  const [start, end, step = 1n, partitions] = args.length === 1 ? [0n, ...args] : args;
  return scan(rangeSource(start, end, step, partitions));
}

/** The input with a row for each item of a list. The relation's columns are the generated ones. */
export function generate(input: Plan, term: FunctionCall, scope: Scope, outer: boolean): Relation {
  const { name, args } = term;
  if (args.length !== 1 || term.distinct || term.filter || term.over) throw invalid(`Write ${name}(list).`);
  const { plan, exprs } = resolveSubqueries(input, [bind(args[0], scope)]);
  const node = explode(plan, exprs[0], outer || name.endsWith('_outer'));
  const { position, item } = node;
  if (!name.startsWith('inline')) {
    return { plan: node, columns: name.startsWith('pos') ? [position, item] : [item], hidden: [] };
  }
  const type = storageOf(item.type);
  if (type.kind !== 'struct')
    throw invalid(`${name} needs a list of structs, not of ${typeName(item.type)}.`);
  const fields = type.fields.map((field) => define(field.name, fieldOf(item, field.name)));
  return { plan: extend(node, fields), columns: definedBy(fields), hidden: [] };
}

function sample(plan: Plan, { unit, amount, seed }: Table & { kind: 'sample' }, scope: Scope): Plan {
  const size = Number(bindNumber(amount, scope, 'TABLESAMPLE'));
  if (unit === 'ROWS') return limit(plan, size);
  if (!(size >= 0 && size <= 100)) throw invalid(`A sample takes from 0 to 100 PERCENT, not ${size}.`);
  const draw = call('rand', seed ? [literal(INT64, wholeNumber(seed, scope, 'REPEATABLE'))] : []);
  return filter(plan, call('<', [draw, literal(FLOAT64, size / 100)]));
}

function beside(left: Namespace, right: Namespace): Namespace {
  return {
    columns: [...left.columns, ...right.columns],
    hidden: [...left.hidden, ...right.hidden],
    tables: [...left.tables, ...right.tables],
  };
}

/** A generator that reads the rows to its left needs no join. */
function lateralView(left: From, { call, alias }: TableFunction, outer: boolean, scope: Scope): From {
  const generated = generate(left.plan, call, { ...scope, names: left.names }, outer);
  const { plan, columns } = renamed(generated, alias?.columns);
  const tables = [{ name: alias?.text ?? call.name, columns, hidden: [] }];
  return { plan, names: beside(left.names, { ...NO_NAMES, columns, tables }) };
}

function bindJoin(table: JoinedTable, scope: Scope, broadcast: Set<string>): From {
  const { type, on, using } = table;
  const left = bindFrom(table.left, scope, broadcast);
  const takesAll = !using && (!on || (on.kind === 'literal' && on.value.value === true));
  if (table.right.kind === 'tableFunction' && GENERATOR.test(table.right.call.name) && takesAll) {
    const view = table.right;
    if (type === 'inner' || type === 'left')
      return at(scope, view, () => lateralView(left, view, type === 'left', scope));
  }

  const captures: Definition[] = [];
  const right = bindFrom(
    table.right,
    table.lateral ? innerScope({ ...scope, names: left.names }, captures) : scope,
    broadcast,
  );
  const both = beside(left.names, right.names);
  const keys = using ? sharedKeys(using, left.names, right.names, scope) : [];
  const condition = on
    ? at(scope, on, () => checkCondition(bind(on, { ...scope, names: both }), 'ON'))
    : allOf(keys.map((pair) => call('=', pair)));
  const plan = joinOn(type, left.plan, right.plan, condition, captures);
  const isOneSided = type === 'semi' || type === 'anti';

  const merged = keys.map(([own, other]) =>
    define(own.name, type === 'full' ? call('coalesce', [own, other]) : type === 'right' ? other : own),
  );
  const shared = type === 'full' || type === 'right' ? definedBy(merged) : keys.map(([own]) => own);
  const names = isOneSided ? left.names : both;
  const replaced = idsOf(keys.flat());
  const others = (columns: readonly ColumnRef[]): ColumnRef[] =>
    columns.filter(({ id }) => !replaced.has(id));
  return {
    plan: type === 'full' || type === 'right' ? extend(plan, merged) : plan,
    names: { ...names, columns: [...shared, ...others(names.columns)], hidden: others(names.hidden) },
  };
}

function sharedKeys(
  using: JoinedTable['using'] & {},
  left: Namespace,
  right: Namespace,
  scope: Scope,
): ColumnRef[][] {
  const pair = (name: string): ColumnRef[] =>
    [left, right].map((side) => {
      const column = unambiguous(columnsNamed(side, name), name, side);
      if (!column)
        throw unknownName(
          'column',
          name,
          side.columns.map((own) => own.name),
        );
      return column as ColumnRef;
    });
  if (using !== 'natural') return using.map((name) => at(scope, name, () => pair(name.text)));
  const common = left.columns.filter(({ name }) => columnsNamed({ ...right, hidden: [] }, name).length > 0);
  return common.map(({ name }) => pair(name));
}

/** `captures` are the values of the left side that a LATERAL right side reads. */
function joinOn(
  type: JoinType,
  left: Plan,
  right: Plan,
  condition: Expr,
  captures: readonly Definition[],
): Plan {
  if (captures.length > 0 && (type === 'right' || type === 'full')) {
    throw unsupported(`A ${type.toUpperCase()} JOIN LATERAL`);
  }
  if (!hasSubquery(condition))
    return new Correlation(left, captures, right).join(type, left, right, condition);
  if (type === 'inner')
    return filterWithSubqueries(joinOn(type, left, right, TRUE, captures), condition, 'ON');

  // A subquery that reads one side only is a column of that side.
  const sides = [left, right];
  const [leftIds, rightIds] = sides.map((side) => idsOf(outputOf(side)));
  const toSide = (node: Expr): Expr | undefined => {
    if (!isCall(node, 'subquery')) return undefined;
    if (readsAny(node, leftIds) && readsAny(node, rightIds))
      return mapChildren(node, (arg) => replace(arg, toSide));
    const side = Number(readsAny(node, rightIds));
    const { plan, exprs } = resolveSubqueries(sides[side], [node]);
    sides[side] = plan;
    return exprs[0];
  };
  const rest = replace(condition, toSide);
  if (!hasSubquery(rest)) return joinOn(type, sides[0], sides[1], rest, captures);
  if (type === 'full') throw unsupported('A subquery that reads both sides of a FULL JOIN in its ON');

  // One that reads both makes the condition a filter of one side, for each row of the side that is kept.
  const [kept, other] = type === 'right' ? sides.toReversed() : sides;
  const keptIds = idsOf(outputOf(kept));
  const read = columnsIn([rest])
    .filter(({ id }) => keptIds.has(id))
    .map((column) => define(column.name, column));
  const free = substitute(rest, new Map(read.map(({ column, value }) => [value.id, column])));
  const matches = filterWithSubqueries(other, free, 'ON');
  return joinOn(type === 'right' ? 'left' : type, kept, matches, TRUE, [...captures, ...read]);
}
