/** The verbs that choose, add and rename columns. */
import {
  type DataType,
  INT64,
  isFloat,
  isNumeric,
  isTime,
  sameType,
  typeName,
} from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import {
  type ColumnRef,
  define,
  type Definition,
  type Expr,
  findNode,
  type Literal,
  literal,
  passThrough,
} from '../expression/index.js';
import { call, cast, literalOf } from '../functions/index.js';
import { evaluateConstant } from '../evaluate/index.js';
import { aggregate, definedBy, explode, project, type Relation, relationOf } from '../plan/index.js';
import { checkDistinctNames } from './names.js';

/** The relation with just these visible columns. Hidden ones stay within reach, unless their names are taken. */
export function select(relation: Relation, definitions: readonly Definition[]): Relation {
  if (definitions.some(({ value }) => findNode(value, (node) => node.kind === 'aggregate'))) {
    return group(relation, [], definitions);
  }
  const columns = definedBy(definitions);
  checkDistinctNames(columns);
  const hidden = relation.hidden.filter(
    ({ id, name }) => !columns.some((column) => column.name === name || column.id === id),
  );
  return { plan: project(relation.plan, [...definitions, ...hidden.map(passThrough)]), columns, hidden };
}

export function group(
  relation: Relation,
  keys: readonly Definition[],
  results: readonly Definition[],
): Relation {
  const definitions = [...keys, ...results];
  checkDistinctNames(definedBy(definitions));
  const valuesOf = (items: readonly Definition[]): Expr[] => items.map(({ value }) => value);
  const { plan, values } = aggregate(relation.plan, valuesOf(keys), valuesOf(definitions));
  return relationOf(
    project(
      plan,
      definitions.map(({ column }, i) => define(column.name, values[i])),
    ),
  );
}

/** A column of an existing name takes that one's place. Others come last. */
export function withColumns(relation: Relation, definitions: readonly Definition[]): Relation {
  const byName = new Map(relation.columns.map((column) => [column.name, passThrough(column)]));
  for (const { column, value } of definitions) {
    // Moved or rescaled coordinates are still in their reference system.
    const metadata = column.metadata ?? byName.get(column.name)?.column.metadata;
    byName.set(column.name, { column: metadata ? { ...column, metadata } : column, value });
  }
  return select(relation, [...byName.values()]);
}

export function rename(relation: Relation, names: ReadonlyMap<ColumnRef, string>): Relation {
  const shown = [...relation.columns, ...relation.hidden.filter((column) => names.has(column))];
  return select(
    relation,
    shown.map((column) => (names.has(column) ? define(names.get(column)!, column) : passThrough(column))),
  );
}

export function explodeColumn(
  relation: Relation,
  list: ColumnRef,
  outer: boolean,
  position?: string,
): Relation {
  const plan = explode(relation.plan, list, outer);
  const added = [
    define(list.name, plan.item),
    ...(position === undefined ? [] : [define(position, plan.position)]),
  ];
  return withColumns({ ...relation, plan }, added);
}

/** A user's value as a constant of the type. For a timestamp, a `bigint` is nanoseconds, as in rows. */
export function constantAs(type: DataType, value: unknown): Literal {
  if (type.kind === 'timestamp' && typeof value === 'bigint')
    return literal(type, evaluateConstant(cast(literalOf(value), INT64)).value);
  return evaluateConstant(cast(literalOf(value), type));
}

/** Whether one value for all columns is meant for this one: a number for numbers, a string for strings. */
export function takesFiller({ type }: ColumnRef, value: unknown): boolean {
  if (value instanceof Date) return isTime(type);
  const filler = literalOf(value).type;
  return isNumeric(filler)
    ? isNumeric(type) && (isFloat(type) || !isFloat(filler) || Number.isInteger(value))
    : sameType(type, filler);
}

export function fillNulls(relation: Relation, fillers: ReadonlyMap<ColumnRef, unknown>): Relation {
  const definitions = [...fillers].map(([column, value]) => {
    const namesTime =
      typeof value === 'string'
        ? isTime(column.type)
        : typeof value === 'bigint' && column.type.kind === 'timestamp';
    if (!takesFiller(column, value) && !namesTime) {
      throw new QueryError(
        'TYPE_MISMATCH',
        `\`${column.name}\` is ${typeName(column.type)}, and cannot be filled with ${String(value)}.`,
      );
    }
    return define(column.name, call('coalesce', [column, constantAs(column.type, value)]));
  });
  return withColumns(relation, definitions);
}
