/** Joins of two relations, and the names of the columns that come out. */
import { checkChoice } from '../../checks.js';
import { BOOLEAN, isNumeric, typeName } from '../../columnar/index.js';
import { QueryError, UsageError } from '../../errors.js';
import type { QueryContext } from '../context.js';
import {
  allOf,
  type ColumnRef,
  conjunctsOf,
  define,
  type Definition,
  type Expr,
  findNode,
  isCall,
  newColumn,
  passThrough,
  printExpr,
  sameExpr,
} from '../expression/index.js';
import { call, cast, commonType } from '../functions/index.js';
import {
  analyzeCondition,
  type AsOfJoin,
  type ContainmentMethod,
  definedBy,
  freshRelation,
  join,
  type JoinType,
  type Plan,
  project,
  type Relation,
} from '../plan/index.js';
import type { Column } from './column.js';
import { checked } from './dropped-conditions.js';
import { checkDistinctNames, Names } from './names.js';
import type { AnyRow, Columns, Expression } from './row-types.js';

export interface JoinOptions<Type = JoinType, Flag = string> {
  /** By default `inner`. */
  readonly type?: Type;
  /** For a join on `contains`: forces one test for every volume. */
  readonly method?: ContainmentMethod;
  /** For a join on `contains`: shuffles both sides instead of sending all volumes to every task. */
  readonly shuffle?: boolean;
  /** For an inner join of points to volumes: names a new column that is true in one of each point's matches. */
  readonly firstMatch?: Flag;
  /** @internal For a left join of points to volumes: each point keeps the match that is least in these columns. */
  readonly least?: readonly string[];
}

export interface AsOfOptions<Name = string, Type = 'inner' | 'left'> {
  /** The column of times that both sides have, or the left's and the right's. */
  readonly on: Name | readonly [left: string, right: string];
  /** Columns of both sides that must be equal. */
  readonly by?: Name | readonly Name[];
  /** The last right row at or before the left's time (the default), the first at or after it, or the nearer of the two. */
  readonly direction?: 'backward' | 'forward' | 'nearest';
  /** The largest gap, in the times' own unit. */
  readonly tolerance?: number | bigint;
  /** By default `left`. */
  readonly type?: Type;
}

export type JoinCondition =
  Expression | readonly string[] | ((left: Columns<AnyRow>, right: Columns<AnyRow>) => Column<boolean>);

const JOIN_TYPES: Readonly<Record<string, JoinType>> = {
  inner: 'inner',
  cross: 'inner',
  left: 'left',
  leftouter: 'left',
  right: 'right',
  rightouter: 'right',
  full: 'full',
  fullouter: 'full',
  outer: 'full',
  semi: 'semi',
  leftsemi: 'semi',
  anti: 'anti',
  leftanti: 'anti',
};

/** The right side's columns under the names that they have after a join. */
export function renamedRight(left: Relation, right: Relation): Map<ColumnRef, string> {
  const namesOf = ({ columns, hidden }: Relation): string[] =>
    [...columns, ...hidden].map(({ name }) => name);
  const onLeft = new Set(left.columns.map(({ name }) => name));
  const taken = new Set([...onLeft, ...namesOf(right)]);
  const renamed = (column: ColumnRef, clashes: boolean): [ColumnRef, string] => {
    let { name } = column;
    if (clashes) while (taken.has(name)) name += '_right';
    taken.add(name);
    return [column, name];
  };
  return new Map([
    ...right.columns.map((column) => renamed(column, onLeft.has(column.name))),
    ...right.hidden.map((column) => renamed(column, namesOf(left).includes(column.name))),
  ]);
}

/** For each left column that the condition equates with a right column of its name, that column. */
function sharedKeys(condition: Expr, left: Relation, right: Relation): Map<ColumnRef, ColumnRef> {
  const keys = new Map<ColumnRef, ColumnRef>();
  for (const term of conjunctsOf(condition)) {
    if (!isCall(term, '=', '<=>')) continue;
    const operands = term.args.map((arg) => (isCall(arg, 'cast') ? arg.args[0] : arg));
    const [a, b] = [left, right].map(({ columns }) =>
      columns.find(({ id }) => operands.some((operand) => operand.kind === 'column' && operand.id === id)),
    );
    if (a && a.name === b?.name) keys.set(a, b);
  }
  return keys;
}

/** A key appears once. The right side's copy stays within reach, hidden, under its `_right` name. */
function joined(
  plan: Plan,
  [left, right]: readonly [Relation, Relation],
  keys: ReadonlyMap<ColumnRef, ColumnRef>,
  added: readonly ColumnRef[] = [],
): Relation {
  const keepsRight = plan.kind === 'join' && (plan.type === 'right' || plan.type === 'full');
  const names = renamedRight(left, right);
  const fromRight = (column: ColumnRef): Definition =>
    names.get(column) === column.name ? passThrough(column) : define(names.get(column)!, column);
  const rightKeys = [...keys.values()];
  const visible = [
    ...left.columns.map((column) =>
      keepsRight && keys.has(column)
        ? define(column.name, call('coalesce', [column, keys.get(column)!]))
        : passThrough(column),
    ),
    ...right.columns.filter((column) => !rightKeys.includes(column)).map(fromRight),
    ...added.map(passThrough),
  ];
  checkDistinctNames(definedBy(visible));
  const hiddenRight = [...rightKeys, ...right.hidden].map(fromRight);
  // After several joins on one key, its `_right` name means the latest.
  const taken = new Set([...visible, ...hiddenRight].map(({ column }) => column.name));
  const hidden = [...left.hidden.filter(({ name }) => !taken.has(name)).map(passThrough), ...hiddenRight];
  return {
    plan: project(plan, [...visible, ...hidden]),
    columns: definedBy(visible),
    hidden: definedBy(hidden),
  };
}

/** `id = id` reads the left side twice, and would pair every row with every row. */
function refuseSelfComparison(condition: Expr): void {
  const term = findNode(
    condition,
    (node) =>
      isCall(node, '=', '<=>', '!=', '<', '<=', '>', '>=') &&
      node.args[0].kind === 'column' &&
      sameExpr(node.args[0], node.args[1]),
  );
  if (!term) return;
  throw new QueryError(
    'AMBIGUOUS_COLUMN',
    `In a join, ${printExpr(term)} compares a column with itself. Join on its name, end the right side's in _right, or use a callback: (a, b) => a.id.eq(b.id).`,
  );
}

function bindCondition(context: QueryContext, left: Relation, right: Relation, on: JoinCondition): Expr {
  const [leftNames, rightNames] = [new Names(context, left), new Names(context, right)];
  const isName =
    typeof on === 'string' && [left, right].some(({ columns }) => columns.some(({ name }) => name === on));
  if (isName || Array.isArray(on)) {
    return allOf(
      ([on].flat() as string[]).map((name) => call('=', [leftNames.column(name), rightNames.column(name)])),
    );
  }
  const rightColumns = [...renamedRight(left, right)].map(([column, name]) => ({ ...column, name }));
  const both = new Names(context, { columns: [...left.columns, ...rightColumns], hidden: left.hidden });
  const condition = both.bind(
    typeof on === 'function' ? checked(on)(leftNames.columns, rightNames.columns) : (on as Expression),
  );
  refuseSelfComparison(condition);
  return condition;
}

export function joinRelations(
  context: QueryContext,
  left: Relation,
  other: Relation,
  on: JoinCondition,
  options: JoinOptions<string>,
): Relation {
  const right = freshRelation(other);
  const typeKey = checkChoice(
    'The type of a join',
    (options.type ?? 'inner').toLowerCase().replace('_', ''),
    Object.keys(JOIN_TYPES),
  );
  const plan = join(JOIN_TYPES[typeKey], left.plan, right.plan, bindCondition(context, left, right, on));
  const method =
    options.method && checkChoice('The method of a join', options.method, ['auto', 'cuboid', 'raycast']);
  const firstMatch =
    options.firstMatch === undefined ? undefined : newColumn({ name: options.firstMatch, type: BOOLEAN });
  if (firstMatch && (plan.type !== 'inner' || analyzeCondition(plan).containment?.points !== 'left')) {
    throw new QueryError(
      'NOT_A_VOLUME_JOIN',
      'firstMatch needs an inner join of points to volumes on contains(volume, x, y, z).',
    );
  }
  const shuffles = options.shuffle || undefined;
  const least = options.least?.map((name) => new Names(context, right).column(name));
  const configured = { ...plan, method: method === 'auto' ? undefined : method, firstMatch, shuffles, least };
  if (plan.type === 'semi' || plan.type === 'anti') return { ...left, plan: configured };
  return joined(
    configured,
    [left, right],
    sharedKeys(plan.condition, left, right),
    firstMatch && [firstMatch],
  );
}

export function joinAsOf(
  context: QueryContext,
  left: Relation,
  other: Relation,
  options: AsOfOptions,
): Relation {
  const right = freshRelation(other);
  const pair = (leftName: string, rightName = leftName): [ColumnRef, ColumnRef] => [
    new Names(context, left).column(leftName),
    new Names(context, right).column(rightName),
  ];
  const times = typeof options.on === 'string' ? pair(options.on) : pair(...options.on);
  const keys = [options.by ?? []].flat().map((name) => pair(name));
  const [[leftTime, rightTime], ...coerced] = [times, ...keys].map(([a, b]) => {
    const type = commonType(a.type, b.type);
    if (type) return [cast(a, type), cast(b, type)];
    throw new QueryError(
      'TYPE_MISMATCH',
      `\`${a.name}\` is ${typeName(a.type)} on the left, but ${typeName(b.type)} on the right.`,
    );
  });
  if (!isNumeric(leftTime.type) && !['date', 'timestamp'].includes(leftTime.type.kind)) {
    throw new QueryError(
      'TYPE_MISMATCH',
      `An as-of join needs numbers, dates or timestamps, but \`${times[0].name}\` is ${typeName(leftTime.type)}.`,
    );
  }
  const { tolerance } = options;
  if (tolerance !== undefined && !(tolerance >= 0))
    throw new UsageError('BAD_OPTION', `A tolerance is 0 or more, not ${tolerance}.`);
  const plan: AsOfJoin = {
    kind: 'asOfJoin',
    type: checkChoice('The type of a join', options.type ?? 'left', ['left', 'inner']),
    direction: checkChoice('The direction of a join', options.direction ?? 'backward', [
      'backward',
      'forward',
      'nearest',
    ]),
    left: left.plan,
    right: right.plan,
    leftKeys: coerced.map(([key]) => key),
    rightKeys: coerced.map(([, key]) => key),
    leftTime,
    rightTime,
    tolerance,
  };
  return joined(plan, [left, right], new Map(keys));
}
