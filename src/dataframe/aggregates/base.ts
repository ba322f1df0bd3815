/** What the built-in accumulators share: arrays with an element a group, and the skipping of nulls. */
import {
  type Arena,
  type FixedArray,
  type FixedColumn,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  gather,
  gatherArray,
  OFF_HEAP,
  toDoubles,
  Workspace,
} from '../../columnar/index.js';
import type { Accumulator } from './contract.js';

export interface GroupArray<T> {
  values: T;
  readonly initial: number;
}

/** The rows at which every one of `flags` is 1. */
export function rowsWithAllFlags(flags: readonly Uint8Array[], workspace: Workspace): Int32Array {
  const [first, ...others] = flags;
  const rows = workspace.take(Int32Array, first.length);
  let count = 0;
  for (let row = 0; row < first.length; row++) {
    rows[count] = row;
    count += first[row] === 1 ? 1 : 0;
  }
  for (const other of others) {
    const before = count;
    count = 0;
    for (let i = 0; i < before; i++) if (other[rows[i]] === 1) rows[count++] = rows[i];
  }
  return rows.subarray(0, count);
}

/** The columns and groups of the rows at which every one of `flags` is 1. An absent array is all ones. */
export function keepFlagged(
  flags: readonly (Uint8Array | null)[],
  columns: readonly FlatColumn[],
  groups: Int32Array,
  workspace: Workspace,
): [readonly FlatColumn[], Int32Array] {
  const telling = flags.filter((each): each is Uint8Array => each?.includes(0) ?? false);
  if (telling.length === 0) return [columns, groups];
  const rows = rowsWithAllFlags(telling, workspace);
  const kept = workspace.take(Int32Array, rows.length);
  gatherArray(groups, rows, kept);
  return [columns.map((column) => gather(column, rows, workspace)), kept];
}

export abstract class BaseAccumulator implements Accumulator {
  protected groupCount = 0;
  /** Reset by every call. */
  protected workspace = new Workspace();
  private arena = OFF_HEAP;
  private readonly arrays: GroupArray<FixedArray>[] = [];

  get byteLength(): number {
    return this.arrays.reduce((sum, { values }) => sum + values.byteLength, 0);
  }

  useArena(arena: Arena): void {
    this.arena = arena;
    this.workspace = new Workspace(arena);
  }

  grow(groups: number): void {
    if (groups <= this.groupCount) return;
    for (const array of this.arrays) {
      array.values = this.arena.grown(array.values, groups);
      array.values.fill(array.initial as never, this.groupCount, groups);
    }
    this.groupCount = groups;
  }

  clear(): void {
    this.groupCount = 0;
  }

  update(inputs: readonly FlatColumn[], groups: Int32Array): void {
    this.workspace.reset();
    const flags = this.required(inputs).map((column) => column.validity);
    this.addRows(...keepFlagged(flags, inputs, groups, this.workspace));
  }

  merge(states: readonly FlatColumn[], groups: Int32Array): void {
    this.workspace.reset();
    this.addStates(...keepFlagged([states[0].validity], states, groups, this.workspace));
  }

  state(start: number, end: number): FlatColumn[] {
    this.workspace.reset();
    return this.stateOf(start, end);
  }

  result(start: number, end: number): FlatColumn {
    this.workspace.reset();
    return this.resultOf(start, end);
  }

  /** The inputs in which a null makes its row count for nothing. */
  protected required(inputs: readonly FlatColumn[]): readonly FlatColumn[] {
    return inputs;
  }

  protected abstract addRows(inputs: readonly FlatColumn[], groups: Int32Array): void;
  /** States whose first column is null are empty, and have been left out. */
  protected abstract addStates(states: readonly FlatColumn[], groups: Int32Array): void;
  protected abstract stateOf(start: number, end: number): FlatColumn[];
  protected abstract resultOf(start: number, end: number): FlatColumn;

  protected perGroup<T extends FixedArray>(Type: new (length: number) => T, initial = 0): GroupArray<T> {
    const array = { values: new Type(0), initial };
    this.arrays.push(array);
    return array;
  }

  protected doubles(column: FlatColumn): Float64Array {
    return toDoubles(column as FixedColumn, this.workspace);
  }

  /** For `updateFirst`: the values that are not null. */
  protected presentDoubles(column: FlatColumn): Float64Array {
    const { workspace } = this;
    workspace.reset();
    if (!column.validity?.includes(0)) return this.doubles(column);
    return this.doubles(gather(column, rowsWithAllFlags([column.validity], workspace), workspace));
  }

  /** A float64 result for each group. */
  protected compute(start: number, end: number, value: (group: number) => number | null): FixedColumn {
    const values = this.workspace.take(Float64Array, end - start);
    const validity = this.workspace.take(Uint8Array, end - start);
    for (let group = start; group < end; group++) {
      const result = value(group);
      values[group - start] = result ?? 0;
      validity[group - start] = result === null ? 0 : 1;
    }
    return fixedColumn(FLOAT64, values, asValidity(validity));
  }
}

/** Flags as a column's validity, which is absent when no row is null. */
export function asValidity(flags: Uint8Array, start = 0, end = flags.length): Uint8Array | null {
  const part = flags.subarray(start, end);
  return part.includes(0) ? part : null;
}

export function doubleColumn(array: GroupArray<Float64Array>, start: number, end: number): FixedColumn {
  return fixedColumn(FLOAT64, array.values.subarray(start, end));
}
