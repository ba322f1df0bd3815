import { adviseOn, refuseMoreArguments } from '../../advice.js';
import { checkKeys } from '../../checks.js';
import { UsageError } from '../../errors.js';
import type { CacheLevel, Dataset, Engine, Packet, Step } from '../contract.js';
import type { JoinKind } from '../steps/combine.js';
import type { SampleParams } from '../steps/narrow.js';
import { encodeValue } from '../values/index.js';
import { partitionSizes, RddActions, type ActionOptions } from './actions.js';
import {
  type Build,
  checkCount,
  checkPartitions,
  evenRuns,
  type RddContext,
  Recipe,
  shipKey,
  step,
} from './recipe.js';
import {
  combineByKey,
  distinct,
  grouped,
  partitionBy,
  type Partitioning,
  repartition,
  type SortOptions,
  sortPairs,
} from './wide.js';

type Pairs<K, V> = RddActions<readonly [K, V]>;
type Items<U> = Iterable<U> | AsyncIterable<U> | Promise<Iterable<U> | AsyncIterable<U>>;

/** Lets TypeScript see that `(n) => [n % 2, n]` returns a pair. */
type Item = readonly [unknown, unknown] | NonNullable<unknown> | null | undefined;

export interface PartitionOptions {
  /** Promises that the function leaves keys as they are, so that a later operation by key need not shuffle. */
  readonly preservesPartitioning?: boolean;
}

const LEVELS: readonly CacheLevel[] = ['memory', 'disk', 'memory-and-disk'];

const add = (a: number, b: number): number => a + b;

/**
 * A lazy collection in partitions, which remembers how to compute each. A transformation copies its function
 * and what that captures at once; an action runs a job. docs/rdds.md says what can travel.
 *
 * @example await pf.range(10).map((n) => [n % 2, n]).reduceByKey((a, b) => a + b).collect()
 */
export class RDD<T> extends RddActions<T> {
  private persisted: { readonly level: CacheLevel; readonly below: Recipe; release(): void } | undefined;
  private checkpointed = false;

  map<U extends Item>(fn: (item: T) => U): RDD<U>;
  map<U>(fn: (item: T) => U): RDD<U>;
  map<U>(fn: (item: T) => U): RDD<U> {
    return this.through(this.calling('narrow', 'map', fn));
  }

  flatMap<U extends Item>(fn: (item: T) => Iterable<U>): RDD<U>;
  flatMap<U>(fn: (item: T) => Iterable<U>): RDD<U>;
  flatMap<U>(fn: (item: T) => Iterable<U>): RDD<U> {
    return this.through(this.calling('narrow', 'flatMap', fn));
  }

  filter<S extends T>(fn: (item: T) => item is S): RDD<S>;
  filter(fn: (item: T) => unknown): RDD<T>;
  filter(fn: (item: T) => unknown): RDD<T> {
    return this.through(this.calling('narrow', 'filter', fn), true);
  }

  /** `fn` gets a whole partition as an array. It may be async, and may be a generator. */
  mapPartitions<U>(fn: (items: T[], index: number) => Items<U>, options: PartitionOptions = {}): RDD<U> {
    return this.through(this.calling('narrow', 'mapPartitions', fn, true), options.preservesPartitioning);
  }

  mapPartitionsWithIndex<U>(
    fn: (index: number, items: T[]) => Items<U>,
    options: PartitionOptions = {},
  ): RDD<U> {
    return this.through(
      this.calling('narrow', 'mapPartitionsWithIndex', fn, true),
      options.preservesPartitioning,
    );
  }

  /** As `mapPartitions`, for partitions that do not fit in memory: `fn` reads its items with `for await`. */
  streamPartitions<U>(
    fn: (items: AsyncIterable<T>, index: number) => Items<U>,
    options: PartitionOptions = {},
  ): RDD<U> {
    return this.through(this.calling('narrow', 'streamPartitions', fn, true), options.preservesPartitioning);
  }

  keyBy<K>(fn: (item: T) => K): RDD<[K, T]> {
    return this.through(this.calling('narrow', 'keyBy', fn));
  }

  keys<K, V>(this: RDD<T> & Pairs<K, V>): RDD<K> {
    return this.through(step('narrow', 'memberOfPairs', 0, 'keys'));
  }

  values<K, V>(this: RDD<T> & Pairs<K, V>): RDD<V> {
    return this.through(step('narrow', 'memberOfPairs', 1, 'values'));
  }

  mapValues<K, V, U>(this: RDD<T> & Pairs<K, V>, fn: (value: V) => U): RDD<[K, U]> {
    return this.through(this.calling('narrow', 'mapValues', fn), true);
  }

  flatMapValues<K, V, U>(this: RDD<T> & Pairs<K, V>, fn: (value: V) => Iterable<U>): RDD<[K, U]> {
    return this.through(this.calling('narrow', 'flatMapValues', fn), true);
  }

  /** The partitions of both, duplicates kept. */
  union<U>(other: RDD<U>): RDD<T | U> {
    refuseMoreArguments(arguments.length, 1, 'union', 'pf.union([a, b, c])');
    return unionOf<T | U>(this.context, [this, other]);
  }

  /** Joins neighbouring partitions, with no shuffle. */
  coalesce(partitions: number): RDD<T> {
    checkPartitions(partitions);
    const { engine } = this;
    return this.derive(([input]) => {
      const count = input.dataset.partitions;
      const groups = evenRuns(count, partitions).map(([from, to]) =>
        Array.from({ length: to - from }, (_, i) => from + i),
      );
      return partitions < count ? { dataset: engine.regroup(input.dataset, groups) } : input;
    });
  }

  /** Keeps each item with the probability `fraction`; with replacement, that many times on average. */
  sample(
    fraction: number,
    options: { readonly seed?: number; readonly withReplacement?: boolean } = {},
  ): RDD<T> {
    checkKeys('sample', options, ['seed', 'withReplacement']);
    const { seed = 0, withReplacement = false } = options;
    if (!Number.isFinite(fraction) || fraction < 0 || (fraction > 1 && !withReplacement)) {
      throw new UsageError(
        'BAD_ARGUMENT',
        `sample takes a fraction from 0 to 1, then { seed, withReplacement }, not ${fraction}.`,
      );
    }
    checkCount(seed, 'A seed', 0);
    return this.through(
      step('narrow', 'sample', { fraction, seed, withReplacement } satisfies SampleParams),
      true,
    );
  }

  /** Each item with its position. The first action counts the partitions in a job of its own. */
  zipWithIndex(): RDD<[T, number]> {
    const { engine } = this;
    return this.derive(async ([{ dataset }], options) => {
      const partitions = Array.from({ length: dataset.partitions - 1 }, (_, i) => i);
      const starts = [0];
      for (const size of await partitionSizes(engine, dataset, { ...options, partitions }))
        starts.push(starts.at(-1)! + size);
      return { dataset: engine.transform([dataset], step('narrow', 'zipWithIndex', starts)) };
    });
  }

  /** `create` makes a key's state from its first value, `add` takes in another, and `merge` joins two states. */
  combineByKey<K, V, C>(
    this: RDD<T> & Pairs<K, V>,
    create: (value: V) => C,
    add: (state: C, value: V) => C,
    merge: (a: C, b: C) => C,
    partitioning?: Partitioning<K>,
  ): RDD<[K, C]> {
    return this.derive(combineByKey(this.engine, 'combineByKey', { create, add, merge }, partitioning));
  }

  reduceByKey<K, V>(
    this: RDD<T> & Pairs<K, V>,
    fn: (a: V, b: V) => V,
    partitioning?: Partitioning<K>,
  ): RDD<[K, V]> {
    return this.derive(combineByKey(this.engine, 'reduceByKey', { add: fn, merge: fn }, partitioning));
  }

  /** Each key starts from its own copy of `zero`, perhaps several times. */
  aggregateByKey<K, V, U>(
    this: RDD<T> & Pairs<K, V>,
    zero: U,
    add: (state: U, value: V) => U,
    merge: (a: U, b: U) => U,
    partitioning?: Partitioning<K>,
  ): RDD<[K, U]> {
    return this.derive(
      combineByKey(
        this.engine,
        'aggregateByKey',
        { zero: encodeValue(zero, 'zero'), add, merge },
        partitioning,
      ),
    );
  }

  /** Each key's values, in their order. One key's values must fit in memory. */
  groupByKey<K, V>(this: RDD<T> & Pairs<K, V>, partitioning?: Partitioning<K>): RDD<[K, V[]]> {
    return this.derive(grouped(this.engine, 'groupByKey', partitioning));
  }

  cogroup<K, V, W>(
    this: RDD<T> & Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V[], W[]]]> {
    return this.derive(grouped(this.engine, 'cogroup', partitioning), other);
  }

  join<K, V, W>(
    this: RDD<T> & Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V, W]]> {
    return this.joined('join', other, partitioning);
  }

  leftOuterJoin<K, V, W>(
    this: RDD<T> & Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V, W | undefined]]> {
    return this.joined('leftOuterJoin', other, partitioning);
  }

  rightOuterJoin<K, V, W>(
    this: RDD<T> & Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V | undefined, W]]> {
    return this.joined('rightOuterJoin', other, partitioning);
  }

  fullOuterJoin<K, V, W>(
    this: RDD<T> & Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V | undefined, W | undefined]]> {
    return this.joined('fullOuterJoin', other, partitioning);
  }

  /** The pairs whose key `other` lacks. */
  subtractByKey<K, V>(
    this: RDD<T> & Pairs<K, V>,
    other: Pairs<K, unknown>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, V]> {
    return this.joined('subtractByKey', other, partitioning);
  }

  distinct(partitions?: number): RDD<T> {
    return this.derive(distinct(this.engine, partitions));
  }

  /** A stable sort. The first action samples the keys in a job of its own. */
  sortBy(key: (item: T) => unknown, options: SortOptions = {}): RDD<T> {
    const keyed = this.through(
      step('narrow', 'keyBy', { code: shipKey(this.engine, key, 'sortBy') }, 'sortBy'),
    );
    return keyed.derive(sortPairs(this.engine, options, false));
  }

  sortByKey(this: RDD<T> & Pairs<unknown, unknown>, options: SortOptions = {}): RDD<T> {
    return this.derive(sortPairs(this.engine, options, true));
  }

  /** Deals the items out evenly. */
  repartition(partitions: number): RDD<T> {
    return this.derive(repartition(this.engine, partitions));
  }

  /** Later operations by key need no shuffle of what is partitioned as they need it. */
  partitionBy<K, V>(this: RDD<T> & Pairs<K, V>, partitioning: Partitioning<K>): RDD<T> {
    return this.derive(partitionBy(this.engine, partitioning));
  }

  async countByKey<K, V>(this: RDD<T> & Pairs<K, V>, options?: ActionOptions): Promise<Map<K, number>> {
    const ones = this.through<[K, number]>(step('narrow', 'keysWithOne', null, 'countByKey'), true);
    return new Map(await ones.reduceByKey(add).collect(options));
  }

  cache(): this {
    return this.persist();
  }

  /** Keeps each partition once it is computed, for this RDD and for those derived from it that have not yet run. */
  persist(level: CacheLevel = 'memory-and-disk'): this {
    if (!LEVELS.includes(level))
      throw new UsageError('BAD_ARGUMENT', `The levels are ${LEVELS.join(', ')}; not ${level}.`);
    if (this.persisted?.level === level) return this;
    const { engine, recipe: below } = this.unpersist();
    let cached: Dataset<Packet> | undefined;
    let released = false;
    this.recipe = new Recipe([{ recipe: below }], ([input]) => {
      if (released) return input;
      cached = engine.cache(engine.transform([input.dataset], step('narrow', 'pack')), level);
      return { ...input, dataset: engine.transform([cached], step('narrow', 'unpack')) };
    });
    function release(): void {
      released = true;
      if (cached) engine.uncache(cached);
    }
    this.persisted = { level, below, release };
    return this;
  }

  unpersist(): this {
    this.persisted?.release();
    this.recipe = this.persisted?.below ?? this.recipe;
    this.persisted = undefined;
    return this;
  }

  /** The next action saves the items in the checkpoint folder, and the files replace the lineage. */
  checkpoint(): this {
    const { checkpoints } = this.context;
    if (!checkpoints)
      throw new UsageError(
        'NO_CHECKPOINT_FOLDER',
        'Call setCheckpointDir(path) on the session before checkpoint().',
      );
    if (this.checkpointed) return this;
    const { persisted, recipe } = this;
    this.recipe = new Recipe([{ recipe }], async ([input], options) => {
      const dataset = await checkpoints.save(input.dataset, options);
      persisted?.release();
      return { ...input, dataset };
    });
    [this.checkpointed, this.persisted] = [true, undefined];
    return persisted ? this.persist(persisted.level) : this;
  }

  private get engine(): Engine {
    return this.context.engine;
  }

  private derive<U>(build: Build, ...others: RddActions<unknown>[]): RDD<U> {
    return derived(this.context, [this, ...others], build);
  }

  private through<U>(next: Step, keepsKeys = false): RDD<U> {
    const { engine } = this;
    return this.derive(([{ dataset, partitioner }]) => ({
      dataset: engine.transform([dataset], next),
      partitioner: keepsKeys ? partitioner : undefined,
    }));
  }

  private joined<U>(
    kind: JoinKind,
    other: RddActions<unknown>,
    partitioning: Partitioning<never> | undefined,
  ): RDD<U> {
    return this.derive(grouped(this.engine, 'cogroup', partitioning), other).through(
      step('combine', 'join', kind, kind),
      true,
    );
  }
}

adviseOn(RDD.prototype, {
  collectAsMap: 'new Map(await rdd.collect())',
  countByValue: 'keyBy((item) => item).countByKey()',
  sum: 'fold(0, (a, b) => a + b)',
  max: 'top(1)',
  min: 'takeOrdered(1)',
  isEmpty: '(await rdd.take(1)).length === 0',
  lookup: 'filter(([key]) => key === wanted).values().collect()',
  groupBy: 'keyBy(fn).groupByKey()',
  foldByKey: 'aggregateByKey(zero, fn, fn)',
  subtract: 'keyBy((item) => item).subtractByKey(other.keyBy((item) => item)).keys()',
  glom: 'mapPartitions((items) => [items])',
  toLocalIterator: 'for await (const item of rdd)',
  localCheckpoint: 'cache(), or checkpoint()',
  toDF: 'pf.createDataFrame(rdd, schema)',
});

export function checkRdd(context: RddContext, given: unknown): void {
  if (given instanceof RDD && given.context === context) return;
  const problem =
    given instanceof Promise ? 'It is a promise: await it first.' : 'It must come from the same session.';
  throw new UsageError('NOT_AN_RDD', `Expected an RDD. ${problem}`);
}

export function derived<T>(
  context: RddContext,
  parents: readonly RddActions<unknown>[],
  build: Build,
): RDD<T> {
  for (const parent of parents) checkRdd(context, parent);
  return new RDD(context, new Recipe(parents, build));
}

export function unionOf<T>(context: RddContext, parents: readonly RddActions<T>[]): RDD<T> {
  checkCount(parents.length, 'The number of RDDs in a union', 1);
  return derived(context, parents, (inputs) => ({
    dataset: context.engine.union(inputs.map(({ dataset }) => dataset)),
  }));
}
