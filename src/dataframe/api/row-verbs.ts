/** The verbs that choose and summarise rows. */
import { FLOAT64, INT32, isNumeric, STRING } from '../../columnar/index.js';
import { QueryError, UsageError } from '../../errors.js';
import { aggregateCall } from '../aggregates/index.js';
import {
  allOf,
  type ColumnRef,
  define,
  type Expr,
  literal,
  newColumn,
  nullLiteral,
  passThrough,
} from '../expression/index.js';
import { call, cast } from '../functions/index.js';
import {
  explode,
  filter,
  keepColumns,
  planOf,
  project,
  type Relation,
  relationOf,
  union,
} from '../plan/index.js';
import { group } from './column-verbs.js';

export const where = (relation: Relation, predicate: Expr): Relation => ({
  ...relation,
  plan: filter(relation.plan, predicate),
});

/** The first row of each combination of `keys`. */
export function dropDuplicates(relation: Relation, keys: readonly ColumnRef[]): Relation {
  const others = relation.columns.filter((column) => !keys.includes(column));
  const firsts = others.map((column) => define(column.name, aggregateCall('first', [column], {})));
  const { plan, columns } = group(relation, keys.map(passThrough), firsts);
  const inOrder = relation.columns.map((original) => ({
    column: newColumn(original),
    value: columns.find(({ name }) => name === original.name)!,
  }));
  return relationOf(project(plan, inOrder));
}

export function dropNulls(relation: Relation, columns: readonly ColumnRef[]): Relation {
  return where(relation, allOf(columns.map((column) => call('is_not_null', [column]))));
}

/** Disjoint random parts with about these shares of the rows. Together they take `total` of them. */
export function randomParts(
  relation: Relation,
  weights: readonly number[],
  total: number,
  seed: number,
): Relation[] {
  if (
    !weights.every((weight) => typeof weight === 'number' && weight >= 0 && weight <= total) ||
    !(total > 0 && total < Infinity)
  ) {
    throw new UsageError(
      'BAD_SHARE',
      `A fraction lies between 0 and 1, and weights are not negative; these are ${weights.join(', ')}.`,
    );
  }
  if (!Number.isSafeInteger(seed)) throw new UsageError('BAD_SEED', `A seed is a whole number, not ${seed}.`);
  const draw = define('draw', call('rand', [literal(INT32, seed | 0)]));
  const drawn = project(relation.plan, [...[...relation.columns, ...relation.hidden].map(passThrough), draw]);
  let before = 0;
  return weights.map((weight) => {
    const from = call('>=', [draw.column, literal(FLOAT64, before / total)]);
    const to = call('<', [draw.column, literal(FLOAT64, (before += weight) / total)]);
    return where({ ...relation, plan: drawn }, allOf([from, to]));
  });
}

export function unionByName(first: Relation, second: Relation): Relation {
  const namesOf = ({ columns }: Relation): string[] => columns.map(({ name }) => name);
  const [left, right] = [namesOf(first), namesOf(second)];
  const unpaired = [...left, ...right].find((name) => !left.includes(name) || !right.includes(name));
  if (unpaired !== undefined) {
    throw new QueryError('UNKNOWN_COLUMN', `Only one side of unionByName has the column \`${unpaired}\`.`);
  }
  const reordered = keepColumns(
    second.plan,
    left.map((name) => second.columns[right.indexOf(name)]),
  );
  return relationOf(union([planOf(first), reordered]));
}

const STATISTICS = { count: 'count', mean: 'avg', stddev: 'stddev', min: 'min', max: 'max' };

/** As in Spark, the figures are strings: one column holds a count, a mean and an exact 64-bit maximum. */
export function describe(relation: Relation, columns: readonly ColumnRef[]): Relation {
  const rows = Object.entries(STATISTICS).map(([label, name]) => {
    const figures = columns.map((column) => {
      const applies = isNumeric(column.type) || (name !== 'avg' && name !== 'stddev');
      return applies ? cast(aggregateCall(name, [column], {}), STRING) : nullLiteral(STRING);
    });
    return call('array', [literal(STRING, label), ...figures]);
  });
  const table = group(relation, [], [define('rows', call('array', rows))]);
  const exploded = explode(table.plan, table.columns[0], false);
  const names = ['summary', ...columns.map(({ name }) => name)];
  return relationOf(
    project(
      exploded,
      names.map((name, i) => define(name, call('get_item', [exploded.item, literal(INT32, i)]))),
    ),
  );
}
