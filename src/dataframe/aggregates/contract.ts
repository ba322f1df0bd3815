/** How an aggregate function is computed, for GROUP BY and windows alike. */
import type { Arena, FlatColumn } from '../../columnar/index.js';

/**
 * One aggregate's state for many groups, numbered from 0.
 *
 * Rows are taken one by one in order, so where batches begin and end changes no bit of a result. Merging a
 * state into an empty group restores it exactly: spilling relies on both. Columns handed in are borrowed
 * for the call. Columns handed out are borrowed until the next call, and reading them changes nothing.
 */
export interface Accumulator {
  /** The memory held, roughly. It must follow from the calls made, since it decides when to spill. */
  readonly byteLength: number;
  /** Whether `update` also takes its inputs converted by `toDoubles`, so that several can share that work. */
  readonly readsDoubles?: boolean;
  /** Offers an arena, before the first `grow`. The accumulator is not used once that is released. */
  useArena?(arena: Arena): void;
  /** Adds empty groups until there are `groups`. */
  grow(groups: number): void;
  /** Leaves no groups. */
  clear(): void;
  /**
   * Adds row i to group `groups[i]`. There is a column for each of `aggregateInputs(call)`, as long as
   * `groups`. The call's `filter` is the caller's to apply.
   */
  update(inputs: readonly FlatColumn[], groups: Int32Array): void;
  /** As `update` with every row in group 0, where that can be done faster. */
  updateFirst?(inputs: readonly FlatColumn[], length: number): void;
  /** Adds the rows behind state i to group `groups[i]`, as if they came after those that it has. */
  merge(states: readonly FlatColumn[], groups: Int32Array): void;
  /** The states of groups `start .. end`, in columns of the types `aggregateState(call)`. */
  state(start: number, end: number): FlatColumn[];
  /** The results of groups `start .. end`. */
  result(start: number, end: number): FlatColumn;
}

/** The constant arguments of a built-in aggregate, which its call holds as `options`. */
export interface AggregateOptions {
  readonly ignoreNulls?: boolean;
  /** A list of fractions gives a list of percentiles. */
  readonly fractions?: number | readonly number[];
  readonly accuracy?: number;
  readonly relativeError?: number;
}
