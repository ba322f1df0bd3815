/** PIVOT and UNPIVOT. */
import { STRING, typeName } from '../../columnar/index.js';
import {
  allOf,
  columnsIn,
  define,
  findNode,
  idsOf,
  literal,
  printExpr,
  restrictAggregates,
} from '../expression/index.js';
import { call } from '../functions/index.js';
import {
  definedBy,
  explode,
  extend,
  filter,
  type Plan,
  project,
  type Relation,
  relationOf,
} from '../plan/index.js';
import { bind, nameOf } from './bind-expression.js';
import { invalid, LIMITS, tooComplex } from './diagnostics.js';
import { groupBy } from './grouping.js';
import { at, NO_NAMES, type Scope } from './scope.js';
import { resolveSubqueries } from './subqueries.js';
import type { Pivot, SelectItem, Term, Unpivot } from './syntax.js';

const partsOf = (term: Term): readonly Term[] => (term.kind === 'row' ? term.items : [term]);

function labelOf({ value, aliases, text }: SelectItem): string {
  return (
    aliases.at(0) ??
    (value.kind === 'literal' && typeof value.value.value === 'string' ? value.value.value : text)
  );
}

/** Groups by every column that the clause does not read, with a column for each value and aggregate. */
export function pivot(input: Plan, { aggregates, key, values }: Pivot, scope: Scope): Relation {
  if (values.length * aggregates.length > LIMITS.columns)
    throw tooComplex('PIVOT makes too many columns', LIMITS.columns);
  const keys = partsOf(key).map((term) => bind(term, scope));
  const results = aggregates.map(({ value: term }) =>
    at(scope, term, () => {
      const result = bind(term, scope);
      if (findNode(result, (node) => node.kind === 'aggregate')) return result;
      throw invalid(`PIVOT needs an aggregate, not ${printExpr(result)}.`);
    }),
  );
  const cells = values.flatMap((item) =>
    at(scope, item.value, () => {
      const wanted = partsOf(item.value).map((term) => bind(term, { ...scope, names: NO_NAMES }));
      if (wanted.length !== keys.length)
        throw invalid(`Give a value for each of the ${keys.length} columns after FOR.`);
      const matches = allOf(keys.map((own, i) => call('<=>', [own, wanted[i]])));
      return results.map((result, i) => ({
        name: results.length > 1 ? `${labelOf(item)}_${labelOf(aggregates[i])}` : labelOf(item),
        value: restrictAggregates(result, matches),
      }));
    }),
  );
  const read = idsOf(columnsIn([...keys, ...results]));
  const groups = scope.names.columns.filter(({ id }) => !read.has(id));
  const names = [...groups, ...cells].map(({ name }) => name);
  const grouped = groupBy(input, groups, [...groups, ...cells.map(({ value }) => value)]);
  const { plan, exprs } = resolveSubqueries(grouped.plan, grouped.values);
  return relationOf(
    project(
      plan,
      exprs.map((value, i) => define(names[i], value)),
    ),
  );
}

/** A row for each of the listed columns, with its name and its value. */
export function unpivot(input: Plan, clause: Unpivot, scope: Scope): Relation {
  const values = clause.columns.map(({ value: term }) =>
    at(scope, term, () => {
      const value = bind(term, scope);
      if (value.kind !== 'column') throw invalid(`UNPIVOT takes columns, not ${printExpr(value)}.`);
      return value;
    }),
  );
  const odd = values.find(({ type }) => (type.kind === 'string') !== (values[0].type.kind === 'string'));
  if (odd)
    throw invalid(`UNPIVOT cannot put ${typeName(values[0].type)} and ${typeName(odd.type)} in one column.`);
  const labels = clause.columns.map(({ value, aliases }, i) =>
    literal(STRING, aliases.at(0) ?? nameOf(value, values[i])!),
  );
  const rows = explode(input, call('array', values), false);
  const made = [
    define(clause.name, call('get_item', [call('array', labels), rows.position])),
    define(clause.value, rows.item),
  ];
  const plan = extend(clause.keepsNulls ? rows : filter(rows, call('is_not_null', [rows.item])), made);
  const listed = idsOf(values);
  return {
    plan,
    columns: [...scope.names.columns.filter(({ id }) => !listed.has(id)), ...definedBy(made)],
    hidden: [],
  };
}
