import { checkKeys, isPlainObject } from '../../checks.js';
import { UsageError } from '../../errors.js';
import { checkFunction, DRIVER_ONLY } from '../closure/capture.js';
import type { Dataset, Engine, JobOptions, Packet, Step } from '../contract.js';
import type { Chunk } from '../steps/user-code.js';
import { compareKeys, decodeLists, decodeValue, encodeValue } from '../values/index.js';
import { checkCount, type RddContext, type Recipe, shipFunction, shipKey, step } from './recipe.js';

export interface ActionOptions {
  /** Cancels the job. The action then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

const isActionOptions = (value: unknown): boolean =>
  isPlainObject(value) && Object.keys(value).every((name) => name === 'signal');

export interface SaveOptions extends ActionOptions {
  /** Replaces a folder that an earlier save made. */
  readonly overwrite?: boolean;
}

export interface TopOptions<T> extends ActionOptions {
  /** What to compare. By default, the items themselves. */
  readonly by?: (item: T) => unknown;
}

export async function partitionSizes(
  engine: Engine,
  dataset: Dataset<Chunk>,
  options: JobOptions,
): Promise<number[]> {
  const sizes: number[] = [];
  const counted = engine.transform<Packet>([dataset], step('results', 'count'));
  for await (const { packet } of engine.run(counted, options)) sizes.push(decodeValue(packet));
  return sizes;
}

/** The half of an RDD that runs it. The transformations are in `RDD`. */
export abstract class RddActions<T> implements AsyncIterable<T> {
  /** @internal */
  readonly [DRIVER_ONLY] = 'an RDD';
  /** @internal */
  readonly context: RddContext;
  /** @internal */
  recipe: Recipe;

  /** @internal */
  constructor(context: RddContext, recipe: Recipe) {
    this.context = context;
    this.recipe = recipe;
  }

  collect(options?: ActionOptions): Promise<T[]> {
    return this.gather('collect', [step('narrow', 'pack')], options);
  }

  /** Streams the items. Tasks run only a little ahead of the loop, and leaving it cancels the rest. */
  async *[Symbol.asyncIterator](): AsyncIterator<T> {
    for await (const packet of this.packets('iterate', [step('narrow', 'pack')]))
      yield* decodeLists(packet)[0] as T[];
  }

  async count({ signal }: ActionOptions = {}): Promise<number> {
    const job = { name: 'count', signal };
    const sizes = await partitionSizes(this.context.engine, await this.dataset(job), job);
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  /** The first items. Tasks stop once they have been found. */
  async take(count: number, options?: ActionOptions): Promise<T[]> {
    if (checkCount(count, 'The number of items', 0) === 0) return [];
    return this.gather('take', [step('results', 'take', count)], options, count);
  }

  async first(options?: ActionOptions): Promise<T | undefined> {
    return (await this.take(1, options))[0];
  }

  /** The greatest items, from the greatest down. */
  top(count: number, options: TopOptions<T> = {}): Promise<T[]> {
    return this.ranked('top', count, -1, options);
  }

  /** The least items, from the least up. */
  takeOrdered(count: number, options: TopOptions<T> = {}): Promise<T[]> {
    return this.ranked('takeOrdered', count, 1, options);
  }

  /** Items drawn at random without replacement, in random order; all of them, if there are fewer. */
  async takeSample(count: number, options: ActionOptions & { readonly seed?: number } = {}): Promise<T[]> {
    checkKeys('takeSample', options, ['seed', 'signal']);
    const keyed = step('narrow', 'keyByChance', checkCount(options.seed ?? 0, 'A seed', 0));
    return this.best('takeSample', keyed, count, 1, options);
  }

  /** `fn` must be associative. Partitions are combined in their order. */
  async reduce(fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    if (options !== undefined && !isActionOptions(options))
      throw new UsageError('BAD_ARGUMENT', 'reduce takes no value to start from. Use fold(zero, fn).');
    const totals = await this.totals<T>('reduce', fn, undefined, options);
    if (totals.length === 0)
      throw new UsageError('EMPTY_RDD', 'reduce needs at least one item. fold takes a value to start from.');
    return totals.reduce((a, b) => fn(a, b));
  }

  /** Each partition starts from its own copy of `zero`, and so does the merge. */
  fold(zero: T, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.aggregate(zero, fn, fn, options);
  }

  async aggregate<U>(
    zero: U,
    add: (total: U, item: T) => U,
    merge: (a: U, b: U) => U,
    options?: ActionOptions,
  ): Promise<U> {
    checkFunction(merge, 'aggregate');
    const start = encodeValue(zero, 'zero');
    const totals = await this.totals<U>('aggregate', add, start, options);
    return totals.reduce((a, b) => merge(a, b), decodeValue<U>(start));
  }

  /** Runs `fn` in the tasks, and waits for it if it is async. After a fault it may see an item again. */
  async foreach(fn: (item: T) => unknown, options?: ActionOptions): Promise<void> {
    await this.gather('foreach', [this.calling('results', 'foreach', fn, true)], options);
  }

  async foreachPartition(fn: (items: T[], index: number) => unknown, options?: ActionOptions): Promise<void> {
    await this.gather('foreachPartition', [this.calling('results', 'foreachPartition', fn, true)], options);
  }

  /** A folder with a file for each partition and a line for each item. It appears whole or not at all. */
  saveAsTextFile(path: string, options: SaveOptions = {}): Promise<void> {
    return this.save('saveText', path, options);
  }

  /** A folder that `objectFile` reads back, with the same values in the same partitions. */
  saveAsObjectFile(path: string, options: SaveOptions = {}): Promise<void> {
    return this.save('saveObjects', path, options);
  }

  /** This and `toDebugString` run what the plan depends on, such as a sort's sample. */
  async getNumPartitions(): Promise<number> {
    return (await this.dataset({})).partitions;
  }

  /** The lineage, a step a line, indented at each shuffle. */
  async toDebugString(): Promise<string> {
    return this.context.engine.describe(await this.dataset({}));
  }

  /** @internal */
  async dataset(options: JobOptions): Promise<Dataset<Chunk>> {
    return (await this.recipe.resolve(options)).dataset;
  }

  /** @internal The step of the same name as the method that was given `fn`. */
  protected calling(file: string, name: string, fn: unknown, mayWait = false): Step {
    const code = shipFunction(this.context.engine, fn, name, mayWait);
    // A named function, such as JSON.parse, may well have optional parameters.
    const { name: known, length } = fn as () => unknown;
    if (!known && length > 1 && !name.includes('Partition'))
      throw new UsageError(
        'BAD_ARGUMENT',
        `${name} passes its function no index. Call zipWithIndex() first.`,
      );
    return step(file, name, { code });
  }

  private async *packets(
    name: string,
    steps: readonly Step[],
    { signal }: ActionOptions = {},
  ): AsyncGenerator<Packet> {
    const { engine } = this.context;
    let dataset: Dataset<unknown> = await this.dataset({ name, signal });
    for (const next of steps) dataset = engine.transform([dataset], next);
    for await (const { packet } of engine.run(dataset as Dataset<Packet>, { name, signal })) yield packet;
  }

  private async gather<Item>(
    name: string,
    steps: readonly Step[],
    options?: ActionOptions,
    most = Infinity,
  ): Promise<Item[]> {
    const items: Item[] = [];
    for await (const packet of this.packets(name, steps, options)) {
      for (const item of decodeLists(packet)[0]) if (items.push(item as Item) >= most) return items;
    }
    return items;
  }

  private totals<U>(
    name: string,
    add: unknown,
    zero: Uint8Array | undefined,
    options?: ActionOptions,
  ): Promise<U[]> {
    const code = shipFunction(this.context.engine, add, name);
    return this.gather(name, [step('results', 'fold', { code, zero }, name)], options);
  }

  private async ranked(name: string, wanted: number, sign: number, options: TopOptions<T>): Promise<T[]> {
    checkKeys(name, options, ['by', 'signal']);
    const { by } = options;
    const keyed = by
      ? step('narrow', 'keyBy', { code: shipKey(this.context.engine, by, name) })
      : step('narrow', 'keyByItself');
    return this.best(name, keyed, wanted, sign, options);
  }

  private async best(
    name: string,
    keyed: Step,
    wanted: number,
    sign: number,
    { signal }: ActionOptions,
  ): Promise<T[]> {
    if (checkCount(wanted, 'The number of items', 0) === 0) return [];
    const pairs = await this.gather<[unknown, T]>(
      name,
      [keyed, step('results', 'best', { wanted, sign }, name)],
      { signal },
    );
    return pairs
      .sort(([a], [b]) => sign * compareKeys(a, b))
      .slice(0, wanted)
      .map(([, item]) => item);
  }

  private async save(
    how: 'saveText' | 'saveObjects',
    path: string,
    { overwrite, signal }: SaveOptions,
  ): Promise<void> {
    const job = { name: `save ${path}`, signal };
    const saving = await import('./save.js');
    await saving[how](
      this.context.engine,
      await this.dataset(job),
      path,
      { overwrite, inputs: [...this.context.inputs] },
      job,
    );
  }
}
