import { adviseOn, refuseMoreArguments } from '../../advice.js';
import { checkKeys, checkWhole } from '../../checks.js';
import { layoutOf } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import type { RDD } from '../../rdd/api/index.js';
import { type ColumnRef, passThrough } from '../expression/index.js';
import {
  checkDepth,
  checkScalar,
  distinct,
  type JoinType,
  limit,
  type Plan,
  planOf,
  type Relation,
  relationOf,
  type Repartition,
  setOperation,
  sort,
  union,
} from '../plan/index.js';
import { Actions } from './actions.js';
import { CachedRelation } from './cache.js';
import { explodeColumn, fillNulls, rename, select, takesFiller, withColumns } from './column-verbs.js';
import type { Column } from './column.js';
import { GroupedData } from './grouped-data.js';
import {
  type AsOfOptions,
  joinAsOf,
  type JoinCondition,
  type JoinOptions,
  joinRelations,
} from './join-verbs.js';
import { Names } from './names.js';
import type {
  AnyRow,
  ArraysOfSchema,
  BatchOf,
  ColumnName,
  Combined,
  Defined,
  Definitions,
  Expression,
  FromColumns,
  JoinColumns,
  Joined,
  KeysOf,
  Ordering,
  Picked,
  Renamed,
  RowOfSchema,
  SchemaSpec,
  TypeOf,
  With,
  Without,
} from './row-types.js';
import { describe, dropDuplicates, dropNulls, randomParts, unionByName, where } from './row-verbs.js';
import { FRAME_ADVICE, NULL_ADVICE, WRITE_ADVICE } from './spark-names.js';
import { mapBatches, rddOfRelation } from './user-steps.js';

const MAX_PARTITIONS = 65_535;

// Every method that takes a row's names is generic in them: that lets a typed frame pass for an untyped one.

type Shared<Left, Right> = keyof Left & keyof Right & string;

/**
 * A lazy table. A transformation returns a new frame and reports a wrong column or type at once; an
 * action runs a job. Wherever an expression goes, so does the text of a scalar SQL expression.
 */
export class DataFrame<Row = AnyRow> extends Actions<Row> {
  private cached: CachedRelation | undefined;

  /** `select('x', 'y')`, or new columns: `select((p) => ({ height: p.z.minus(1) }))`, `select({ r: 'hypot(x, y)' })`. */
  select<Name extends ColumnName<Row>>(...names: Name[]): DataFrame<Picked<Row, Name>>;
  select<D extends Definitions>(columns: FromColumns<Row, D>): DataFrame<With<unknown, Defined<Row, D>>>;
  select<Name extends ColumnName<Row>, D extends Definitions>(
    ...items: [...names: Name[], columns: FromColumns<Row, D>]
  ): DataFrame<With<Picked<Row, Name>, Defined<Row, D>>>;
  /** As in Spark: `select('*', col('z').minus(1).alias('height'))`. The result has no row type. */
  select<Name extends ColumnName<Row>>(
    ...items: (Name | '*' | `${string} ${'AS' | 'as'} ${string}` | Column)[]
  ): DataFrame;
  select(...items: unknown[]): DataFrame {
    return this.derive(select(this.relation, this.names.definitions(items)));
  }

  /** Adds a column, or replaces the one of that name. */
  withColumn<Name extends string, E extends Expression>(
    name: Name,
    value: FromColumns<Row, E>,
  ): DataFrame<With<Row, Record<Name, TypeOf<Row, E>>>> {
    return this.derive(withColumns(this.relation, this.names.definitions([{ [name]: value }])));
  }

  withColumns<D extends Definitions>(columns: FromColumns<Row, D>): DataFrame<With<Row, Defined<Row, D>>> {
    return this.derive(withColumns(this.relation, this.names.definitions([columns])));
  }

  drop<Name extends keyof Row & string>(...names: Name[]): DataFrame<Without<Row, Name>> {
    const dropped = this.columnsNamed(names);
    return this.derive(
      select(
        this.relation,
        this.relation.columns.filter((column) => !dropped.includes(column)).map(passThrough),
      ),
    );
  }

  /** `rename({ old: 'new' })` */
  rename<const Names extends Partial<Record<ColumnName<Row>, string>>>(
    names: Names & Record<Exclude<keyof Names, ColumnName<Row>>, never>,
  ): DataFrame<Renamed<Row, Names>> {
    const pairs = Object.entries(names as Record<string, string>).map(
      ([from, to]) => [this.names.column(from), to] as const,
    );
    return this.derive(rename(this.relation, new Map(pairs)));
  }

  /** A row for each item of a list. With `outer`, an empty or null list gives one row of null. */
  explode<Name extends keyof Row & string, Position extends string = never>(
    name: Name,
    options: { outer?: boolean; position?: Position } = {},
  ): DataFrame<
    With<
      Row,
      Record<Name, NonNullable<Row[Name]> extends readonly (infer T)[] ? T : never> &
        Record<NoInfer<Position>, number>
    >
  > {
    return this.derive(
      explodeColumn(this.relation, this.names.column(name), options.outer ?? false, options.position),
    );
  }

  /** The rows for which the condition is true. */
  filter(condition: FromColumns<Row, Expression<boolean>>): DataFrame<Row> {
    refuseMoreArguments(arguments.length, 1, 'filter', 'one condition, with AND');
    return this.derive(where(this.relation, this.names.bind(condition as Expression)));
  }

  where(condition: FromColumns<Row, Expression<boolean>>): DataFrame<Row> {
    refuseMoreArguments(arguments.length, 1, 'where', 'one condition, with AND');
    return this.filter(condition);
  }

  /**
   * Joins on columns that both sides have, or on a condition. Keys of the same name appear once, and other
   * clashing names from the right end in `_right`, which is also how a condition in SQL text names them.
   */
  join<
    Right,
    Condition extends Column<boolean>,
    Type extends JoinType = 'inner',
    Flag extends string = never,
  >(
    other: DataFrame<Right>,
    on: (left: JoinColumns<Row>, right: JoinColumns<Right>) => Condition,
    options?: Type | JoinOptions<Type, Flag>,
  ): DataFrame<Joined<Row, Right, KeysOf<Condition>, NoInfer<Type>, NoInfer<Flag>>>;
  join<Right, Key extends Shared<Row, Right>, Type extends JoinType = 'inner'>(
    other: DataFrame<Right>,
    on: Key | readonly Key[],
    options?: Type | JoinOptions<Type, never>,
  ): DataFrame<Joined<Row, Right, Key, Type>>;
  join<Right>(
    other: DataFrame<Right>,
    on: Column<boolean> | `${string}${' ' | '(' | '=' | '<' | '>'}${string}`,
    options?: JoinType | JoinOptions,
  ): DataFrame;
  join<Right>(other: DataFrame<Right>, on: unknown, options: JoinType | JoinOptions = {}): unknown {
    const settings = typeof options === 'string' ? { type: options } : options;
    checkKeys('join', settings, ['type', 'method', 'shuffle', 'firstMatch'], ['least']);
    return this.derive(
      joinRelations(this.context, this.relation, this.sibling(other), on as JoinCondition, settings),
    );
  }

  crossJoin<Right>(other: DataFrame<Right>): DataFrame<Joined<Row, Right, never, 'inner'>> {
    return this.derive(joinRelations(this.context, this.relation, this.sibling(other), [], {}));
  }

  /** Gives each row the other frame's row that is nearest in time: `points.joinAsOf(poses, { on: 'timestamp' })`. */
  joinAsOf<Right, By extends Shared<Row, Right> = never, Type extends 'inner' | 'left' = 'left'>(
    other: DataFrame<Right>,
    options: Omit<AsOfOptions<Shared<Row, Right>, Type>, 'by'> & { readonly by?: By | readonly By[] },
  ): DataFrame<Joined<Row, Right, By, Type>> {
    checkKeys('joinAsOf', options, ['on', 'by', 'direction', 'tolerance', 'type']);
    return this.derive(joinAsOf(this.context, this.relation, this.sibling(other), options));
  }

  /** Asks that a join send this frame whole to every task. `broadcast` is the only hint. */
  hint(name: 'broadcast'): DataFrame<Row> {
    if (name !== 'broadcast')
      throw new UsageError('BAD_OPTION', `The only hint is broadcast, not ${String(name)}.`);
    return this.over({ kind: 'broadcastHint', input: this.relation.plan });
  }

  /** By columns, or by new ones: `groupBy({ cell: 'floor(x / 10)' })`. */
  groupBy<Name extends ColumnName<Row> = never>(...names: Name[]): GroupedData<Row, Picked<Row, Name>>;
  groupBy<D extends Definitions>(keys: FromColumns<Row, D>): GroupedData<Row, Defined<Row, D>>;
  groupBy<Name extends ColumnName<Row>, D extends Definitions>(
    ...items: [...names: Name[], keys: FromColumns<Row, D>]
  ): GroupedData<Row, With<Picked<Row, Name>, Defined<Row, D>>>;
  groupBy<Name extends ColumnName<Row>>(...keys: (Name | Column)[]): GroupedData<Row, AnyRow>;
  groupBy(...items: unknown[]): GroupedData<Row, AnyRow> {
    const { context, relation } = this;
    const keys = this.names.definitions(items);
    return new GroupedData({ context, relation, keys, frameOf: (grouped) => this.derive(grouped) });
  }

  /** One row of results over the whole frame. */
  agg<D extends Definitions>(results: FromColumns<Row, D>): DataFrame<With<unknown, Defined<Row, D>>>;
  agg(...results: Column[]): DataFrame;
  agg(...results: unknown[]): DataFrame {
    return this.groupBy().agg(...(results as Column[]));
  }

  /** A stable sort: `orderBy('class', 'z DESC')`, or `orderBy((p) => [p.class, p.z.desc()])`. */
  orderBy<Keys extends Ordering<Row>[]>(...keys: Keys): DataFrame<Row> {
    return this.over(sort(this.relation.plan, this.names.sortKeys(keys as Ordering<AnyRow>[])));
  }

  sortWithinPartitions<Keys extends Ordering<Row>[]>(...keys: Keys): DataFrame<Row> {
    return this.over(sort(this.relation.plan, this.names.sortKeys(keys as Ordering<AnyRow>[]), true));
  }

  limit(count: number): DataFrame<Row> {
    refuseMoreArguments(arguments.length, 1, 'limit', 'offset(skipped).limit(count)');
    return this.over(limit(this.relation.plan, count));
  }

  offset(count: number): DataFrame<Row> {
    return this.over(limit(this.relation.plan, Infinity, count));
  }

  distinct(): DataFrame<Row> {
    refuseMoreArguments(arguments.length, 0, 'distinct', 'dropDuplicates(...names)');
    return this.derive({ plan: distinct(planOf(this.relation)), columns: this.relation.columns, hidden: [] });
  }

  /** The first row of each combination of these columns, by default all. */
  dropDuplicates(...names: (keyof Row & string)[]): DataFrame<Row> {
    return names.length === 0
      ? this.distinct()
      : this.derive(dropDuplicates(this.relation, this.columnsNamed(names)));
  }

  /** Both frames' rows, duplicates kept. Columns pair by position, as in SQL. */
  union<Other>(other: DataFrame<Other>): DataFrame<Combined<Row, Other>> {
    refuseMoreArguments(arguments.length, 1, 'union', 'a.union(b).union(c)');
    return this.derive(relationOf(union([planOf(this.relation), planOf(this.sibling(other))])));
  }

  unionByName<Other>(other: DataFrame<Other>): DataFrame<Combined<Row, Other>> {
    refuseMoreArguments(arguments.length, 1, 'unionByName', 'a.unionByName(b).unionByName(c)');
    return this.derive(unionByName(this.relation, this.sibling(other)));
  }

  /** The distinct rows that both frames have. With `all`, each as often as the frame with fewer copies has it. */
  intersect<Other>(other: DataFrame<Other>, options: { all?: boolean } = {}): DataFrame<Row> {
    checkKeys('intersect', options, ['all']);
    const { all = false } = options;
    return this.derive(
      relationOf(setOperation('INTERSECT', all, planOf(this.relation), planOf(this.sibling(other)))),
    );
  }

  /** The distinct rows that the other frame lacks. With `all`, each of its copies removes one. */
  except<Other>(other: DataFrame<Other>, options: { all?: boolean } = {}): DataFrame<Row> {
    checkKeys('except', options, ['all']);
    const { all = false } = options;
    return this.derive(
      relationOf(setOperation('EXCEPT', all, planOf(this.relation), planOf(this.sibling(other)))),
    );
  }

  /** Keeps each row with the probability `fraction`. The same seed keeps the same rows. */
  sample(fraction: number, seed = 0): DataFrame<Row> {
    return this.derive(randomParts(this.relation, [fraction], 1, seed)[0]);
  }

  /** Puts each row into exactly one of the frames, with probabilities in proportion to `weights`. */
  randomSplit(weights: readonly number[], seed = 0): DataFrame<Row>[] {
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    return randomParts(this.relation, weights, total, seed).map((part) => this.derive(part));
  }

  /** Replaces nulls: by column, or with one value in every column of its kind. NaN is not null. */
  fillNull(value: number | bigint | string | boolean | Date | Partial<Row>): DataFrame<Row> {
    refuseMoreArguments(arguments.length, 1, 'fillNull', 'fillNull({ a: value, b: value })');
    const fillers: [ColumnRef, unknown][] =
      typeof value === 'object' && !(value instanceof Date)
        ? Object.entries(value).map(([name, filler]) => [this.names.column(name), filler])
        : this.relation.columns
            .filter((column) => takesFiller(column, value))
            .map((column) => [column, value]);
    return this.derive(fillNulls(this.relation, new Map(fillers)));
  }

  /** Drops the rows that have a null in any of these columns, by default all. */
  dropNull(...names: (keyof Row & string)[]): DataFrame<Row> {
    return this.derive(
      dropNulls(this.relation, names.length > 0 ? this.columnsNamed(names) : this.relation.columns),
    );
  }

  /** The count, mean, standard deviation, least and greatest value of these columns, by default all plain ones. */
  describe(...names: (keyof Row & string)[]): DataFrame<Record<string, string | null>> {
    const plain = this.relation.columns.filter(
      ({ type }) => layoutOf(type) === 'fixed' || type.kind === 'string',
    );
    return this.derive(describe(this.relation, names.length > 0 ? this.columnsNamed(names) : plain));
  }

  /** Shuffles into so many partitions: by the hash of `keys`, or with none, evenly. */
  repartition<Keys extends Ordering<Row>[]>(partitions: number, ...keys: Keys): DataFrame<Row>;
  repartition<Keys extends Ordering<Row>[]>(...keys: Keys): DataFrame<Row>;
  repartition(...items: unknown[]): DataFrame<Row> {
    return this.repartitioned('hash', items);
  }

  /** Shuffles so that each partition holds a range of `keys`. The ranges come from a sample. */
  repartitionByRange<Keys extends Ordering<Row>[]>(partitions: number, ...keys: Keys): DataFrame<Row>;
  repartitionByRange<Keys extends Ordering<Row>[]>(...keys: Keys): DataFrame<Row>;
  repartitionByRange(...items: unknown[]): DataFrame<Row> {
    return this.repartitioned('range', items);
  }

  /** Joins neighbouring partitions, with no shuffle. */
  coalesce(partitions: number): DataFrame<Row> {
    return this.repartitioned('coalesce', [partitions]);
  }

  /**
   * Replaces each batch of rows by what `fn` makes of its arrays, by column name. The arrays are copies.
   * `fn` may be async, and may return any number of rows.
   */
  mapBatches<const Spec extends SchemaSpec>(
    fn: (
      columns: BatchOf<Row>,
      length: number,
    ) => NoInfer<ArraysOfSchema<Spec> | Promise<ArraysOfSchema<Spec>>>,
    schema: Spec,
  ): DataFrame<RowOfSchema<Spec>> {
    return this.derive(mapBatches(this.context, this.relation, fn, schema));
  }

  /** The rows as an RDD of objects. */
  get rdd(): RDD<Row> {
    return rddOfRelation(this.context, this.relation);
  }

  /** Keeps this frame's rows once an action has computed them, for it and for the frames derived from it from now on. */
  cache(): this {
    this.cached ??= new CachedRelation(this.context, this.relation);
    this.relation = this.cached.relation;
    return this;
  }

  unpersist(): this {
    this.cached?.drop();
    this.relation = this.cached?.original ?? this.relation;
    this.cached = undefined;
    return this;
  }

  /** Names the frame for `sql`. */
  createOrReplaceTempView(name: string): void {
    this.context.views.set(name.toLowerCase(), this.relation);
  }

  private get names(): Names {
    return new Names(this.context, this.relation);
  }

  private columnsNamed(names: readonly string[]): ColumnRef[] {
    return [...new Set(names.flat())].map((name) => this.names.column(name));
  }

  private derive<Result>(relation: Relation): DataFrame<Result> {
    checkDepth(relation.plan);
    return new DataFrame(this.context, relation);
  }

  private over(plan: Plan): DataFrame<Row> {
    return this.derive({ ...this.relation, plan });
  }

  private sibling<Other>(other: DataFrame<Other>): Relation {
    if (other instanceof DataFrame && other.context === this.context) return other.relation;
    const problem =
      other instanceof Promise ? 'It is a promise: await it first.' : 'It must come from the same session.';
    throw new UsageError('NOT_A_DATAFRAME', `The other side must be a DataFrame. ${problem}`);
  }

  private repartitioned(by: Repartition['by'], items: unknown[]): DataFrame<Row> {
    const partitions =
      typeof items[0] === 'number' || by === 'coalesce' ? (items.shift() as number) : undefined;
    if (partitions !== undefined) checkWhole('The number of partitions', partitions, 1, MAX_PARTITIONS);
    const keys = this.names.sortKeys(items as Ordering<AnyRow>[]);
    for (const { value } of keys) checkScalar(value, 'a partitioning key');
    if (by === 'range' && keys.length === 0)
      throw new UsageError('BAD_OPTION', 'repartitionByRange needs a key.');
    return this.over({
      kind: 'repartition',
      input: this.relation.plan,
      by: by === 'hash' && keys.length === 0 ? 'even' : by,
      keys,
      partitions,
    });
  }
}

adviseOn(DataFrame.prototype, FRAME_ADVICE);
adviseOn(Reflect.get(Actions.prototype, 'write'), WRITE_ADVICE);
Object.defineProperty(DataFrame.prototype, 'na', { value: adviseOn({}, NULL_ADVICE) });
