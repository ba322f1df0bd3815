/** The groups of an aggregation, in memory: their keys, and each aggregate's state. */
import {
  Arena,
  type Batch,
  BATCH_ROWS,
  type Column,
  type DataType,
  type FixedColumn,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  flatten,
  KeyTable,
  rowRange,
  toDoubles,
  Workspace,
} from '../../columnar/index.js';
import { keepFlagged } from '../aggregates/base.js';
import type { Accumulator } from '../aggregates/contract.js';
import { CellCounter } from './cell-counter.js';

/** Where an aggregate finds its columns. A batch of rows and a batch of states both begin with the keys. */
export interface AggregateColumns {
  readonly create: () => Accumulator;
  readonly inputs: readonly number[];
  readonly filter?: number;
  readonly states: readonly number[];
  /** It is `count(*)`, whose state is the count. */
  readonly countsRows?: boolean;
}

export class Groups {
  private readonly table: KeyTable;
  private readonly accumulators: readonly Accumulator[];
  private readonly arena = new Arena();
  private readonly workspace = new Workspace(this.arena);
  private readonly counter: CellCounter | undefined;

  constructor(
    private readonly keyTypes: readonly DataType[],
    private readonly aggregates: readonly AggregateColumns[],
  ) {
    this.table = new KeyTable(keyTypes, this.arena);
    if (aggregates.length === 1 && aggregates[0].countsRows) this.counter = new CellCounter(this.arena);
    this.accumulators = aggregates.map(({ create }) => create());
    for (const accumulator of this.accumulators) accumulator.useArena?.(this.arena);
    this.grow(this.size);
  }

  /** With no keys there is one group, even of no rows. */
  get size(): number {
    return this.keyTypes.length === 0 ? 1 : this.table.size;
  }

  get byteLength(): number {
    return this.accumulators.reduce((sum, { byteLength }) => sum + byteLength, this.table.byteLength);
  }

  /** Must be called, and last. */
  release(): void {
    this.arena.release();
  }

  clear(): void {
    this.table.clear();
    for (const accumulator of this.accumulators) accumulator.clear();
    this.grow(this.size);
  }

  addRows(batch: Batch): void {
    this.workspace.reset();
    const counted = this.counter?.count(batch.columns.slice(0, this.keyTypes.length), this.workspace);
    if (counted) return this.merge(counted);
    this.update(batch, this.keyTypes.length > 0 ? this.groupsOf(batch) : undefined);
  }

  addStates(batch: Batch): void {
    this.workspace.reset();
    this.merge(batch);
  }

  private merge(batch: Batch): void {
    const groups = this.groupsOf(batch);
    this.aggregates.forEach(({ states }, i) => {
      this.accumulators[i].merge(
        states.map((at) => flatten(batch.columns[at], this.workspace)),
        groups,
      );
    });
  }

  /** A state for each row by itself. It drops the groups, and `clear` must come before more are added. */
  statesOfRows(batch: Batch): Batch {
    const { length } = batch;
    this.clear();
    this.workspace.reset();
    this.grow(length);
    this.update(batch, rowRange(0, length, this.workspace));
    const states = this.accumulators.flatMap((accumulator) => accumulator.state(0, length));
    return { length, columns: [...batch.columns.slice(0, this.keyTypes.length), ...states] };
  }

  states(): Generator<Batch> {
    return this.batches((accumulator, start, end) => accumulator.state(start, end));
  }

  results(): Generator<Batch> {
    return this.batches((accumulator, start, end) => [accumulator.result(start, end)]);
  }

  private *batches(
    read: (accumulator: Accumulator, start: number, end: number) => Column[],
  ): Generator<Batch> {
    for (let start = 0; start < this.size; start += BATCH_ROWS) {
      const end = Math.min(this.size, start + BATCH_ROWS);
      const values = this.accumulators.flatMap((accumulator) => read(accumulator, start, end));
      this.workspace.reset();
      yield { length: end - start, columns: [...this.table.keys(start, end, this.workspace), ...values] };
    }
  }

  private grow(groups: number): void {
    for (const accumulator of this.accumulators) accumulator.grow(groups);
  }

  private groupsOf({ columns, length }: Batch): Int32Array {
    const groups = this.workspace.take(Int32Array, length);
    if (this.keyTypes.length === 0) return groups.fill(0);
    this.table.insert(columns.slice(0, this.keyTypes.length), length, groups);
    this.grow(this.size);
    return groups;
  }

  /** Without `groups`, every row belongs to the first. */
  private update(batch: Batch, groups: Int32Array | undefined): void {
    const flat: FlatColumn[] = [];
    const column = (at: number): FlatColumn => (flat[at] ??= flatten(batch.columns[at], this.workspace));
    const widened: FlatColumn[] = [];
    const doubles = (at: number): FlatColumn =>
      (widened[at] ??= fixedColumn(
        FLOAT64,
        toDoubles(column(at) as FixedColumn, this.workspace),
        column(at).validity,
      ));
    let zeros: Int32Array | undefined;
    this.aggregates.forEach(({ inputs, filter }, i) => {
      const accumulator = this.accumulators[i];
      const columns = inputs.map(accumulator.readsDoubles ? doubles : column);
      if (!groups && filter === undefined && accumulator.updateFirst) {
        return accumulator.updateFirst(columns, batch.length);
      }
      const ids = groups ?? (zeros ??= this.groupsOf(batch));
      if (filter === undefined) return accumulator.update(columns, ids);
      const { values, validity } = column(filter) as FixedColumn;
      accumulator.update(...keepFlagged([values as Uint8Array, validity], columns, ids, this.workspace));
    });
  }
}
