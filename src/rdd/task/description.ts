/** A task as plain data: the description of its stage, its own inputs, and what it reports. */
import type { FunctionRef, PlainData } from '../../plain-data.js';
import type { CacheLevel } from '../contract.js';

/** `parents` are indices into the description's `nodes`; `id` is the dataset's. */
export type DescribedNode = { readonly id: number; readonly parents: readonly number[] } & (
  | { readonly kind: 'source' | 'transform'; readonly fn: FunctionRef }
  | { readonly kind: 'union'; readonly starts: readonly number[] }
  | { readonly kind: 'regroup' }
  | { readonly kind: 'cache'; readonly level: CacheLevel | undefined }
  | { readonly kind: 'shuffled'; readonly shuffle: number }
);

export interface StageDescription {
  /** Unique among all drivers. */
  readonly id: string;
  /** The first is the stage's output. */
  readonly nodes: readonly DescribedNode[];
  readonly shuffle?: { readonly id: number; readonly reducers: number };
}

/** A source's split, a regrouping's partitions or a shuffle's range; nothing for a cache. */
export interface Binding {
  /** The dataset's id. */
  readonly node: number;
  readonly partition: number;
  readonly value: PlainData;
}

export interface TaskInputs {
  readonly partition: number;
  readonly bindings: readonly Binding[];
}

/** What one computation of one dataset's partition sent to one accumulator. */
export interface AccumulatorUpdates {
  readonly accumulator: string;
  readonly node: number;
  readonly partition: number;
  readonly updates: Uint8Array[];
}

export interface TaskNotes {
  counters?: Map<string, number>;
  accumulated?: AccumulatorUpdates[];
  inputFile?: string;
}

/** Which parent of a union holds `partition`, given each parent's first. */
export function unionParent(starts: readonly number[], partition: number): number {
  let low = 0;
  for (let high = starts.length - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    if (starts[middle] <= partition) low = middle;
    else high = middle - 1;
  }
  return low;
}
