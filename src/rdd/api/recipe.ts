/**
 * How an RDD becomes a dataset. That waits for its first action, since some steps must run a job first: a
 * sort samples its keys, and a DataFrame collects its broadcasts.
 */
import { UsageError } from '../../errors.js';
import type { PlainData } from '../../plain-data.js';
import { captureCode, checkFunction, checkSession } from '../closure/capture.js';
import type { ShippedCode } from '../closure/shipped.js';
import type { Dataset, Engine, JobOptions, Step } from '../contract.js';
import type { Partitioner } from '../steps/route.js';
import type { Chunk } from '../steps/user-code.js';
import type { Checkpoints } from './checkpoints.js';

/** What the RDDs of one session share. */
export interface RddContext {
  readonly engine: Engine;
  /** The files that its RDDs read, which no save may replace. */
  readonly inputs: Set<string>;
  /** Absent until a folder is set. */
  checkpoints?: Checkpoints;
}

export interface Built {
  readonly dataset: Dataset<Chunk>;
  /** Present if the items are pairs that lie where it says. */
  readonly partitioner?: Partitioner;
}

/** An RDD's recipe is replaced when it is cached or checkpointed, so others refer to it through this. */
export interface RecipeHolder {
  readonly recipe: Recipe;
}

export type Build = (parents: Built[], options: JobOptions) => Built | Promise<Built>;

export class Recipe {
  private built: Promise<Built> | undefined;

  constructor(
    private parents: readonly RecipeHolder[],
    private build: Build | undefined,
  ) {}

  /** Builds once. After a failure, which may be another action's cancellation, it tries again. */
  async resolve(options: JobOptions): Promise<Built> {
    while (this.built) {
      const built = await this.built.catch(() => undefined);
      if (built) return built;
    }
    return (this.built = this.buildNow(options));
  }

  private async buildNow(options: JobOptions): Promise<Built> {
    // Each level starts on a fresh stack, so lineage may be of any depth.
    await Promise.resolve();
    try {
      const parents: Built[] = [];
      for (const parent of this.parents) parents.push(await parent.recipe.resolve(options));
      const built = await this.build!(parents, options);
      // The dataset holds the lineage that it needs. After a checkpoint that is none, and the rest is freed.
      [this.parents, this.build] = [[], undefined];
      return built;
    } catch (error) {
      this.built = undefined;
      throw error;
    }
  }
}

/** The export `fn` of a file in steps/. `name` is what users see. */
export function step(file: string, fn: string, params: PlainData = null, name = fn): Step {
  return { name, fn: { module: `rdd/steps/${file}.js`, name: fn, params } };
}

/** Checks and captures one function that the method `user` was given. */
export function shipFunction(engine: Engine, fn: unknown, user: string, mayWait = false): ShippedCode {
  checkFunction(fn, user, mayWait);
  const code = captureCode(fn, user);
  checkSession(code, engine, user);
  return code;
}

/** A key function that takes two items is a comparator, and would give every item the same key. */
export function shipKey(engine: Engine, key: (item: never) => unknown, user: string): ShippedCode {
  const code = shipFunction(engine, key, user);
  if (key.length !== 2) return code;
  throw new UsageError(
    'BAD_ARGUMENT',
    `${user} takes a function from one item to its key, not one that compares two.`,
  );
}

export function checkCount(
  count: unknown,
  what: string,
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): number {
  if (typeof count === 'number' && Number.isInteger(count) && count >= least && count <= most) return count;
  const bounds = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new UsageError('BAD_ARGUMENT', `${what} is a whole number ${bounds}, not ${String(count)}.`);
}

export const checkPartitions = (count: unknown): number =>
  checkCount(count, 'The number of partitions', 1, 1_000_000);

/** Cuts `length` things into `parts` runs of nearly one size. */
export function evenRuns(length: number, parts: number): [from: number, to: number][] {
  const bound = (i: number): number =>
    Math.floor(length / parts) * i + Math.floor(((length % parts) * i) / parts);
  return Array.from({ length: parts }, (_, i) => [bound(i), bound(i + 1)]);
}
