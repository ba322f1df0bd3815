import {
  type Batch,
  type DataType,
  type Direction,
  type FlatBatch,
  type FlatColumn,
  keyOrder,
  type RowOrder,
  sortIndices,
  typesOf,
  Workspace,
} from '../../../columnar/index.js';
import { compileExpressions, type EvaluationContext, type Evaluator } from '../../evaluate/index.js';
import type { ColumnRef, SortKey } from '../../expression/index.js';

/** Rows on their way through a sort: the input's columns, then those of the keys that must be computed. */
export class KeyedRows {
  readonly types: readonly DataType[];
  readonly directions: readonly Direction[];
  private readonly positions: readonly number[];
  private readonly compute: Evaluator;
  private readonly workspace = new Workspace();

  constructor(
    keys: readonly SortKey[],
    private readonly columns: readonly ColumnRef[],
    context: EvaluationContext,
  ) {
    const computed = keys.map(({ value }) => value).filter((value) => value.kind !== 'column');
    let next = columns.length;
    this.positions = keys.map(({ value }) =>
      value.kind === 'column' ? columns.findIndex(({ id }) => id === value.id) : next++,
    );
    this.types = typesOf([...columns, ...computed]);
    this.directions = keys;
    this.compute = compileExpressions(computed, columns, context);
  }

  withKeys(batch: Batch): Batch {
    return { length: batch.length, columns: [...batch.columns, ...this.compute(batch)] };
  }

  withoutKeys(batch: Batch): Batch {
    return { length: batch.length, columns: batch.columns.slice(0, this.columns.length) };
  }

  keysOf<B extends Batch>(batch: B): B['columns'][number][] {
    return this.positions.map((position) => batch.columns[position]);
  }

  order(a: FlatBatch, b: FlatBatch): RowOrder {
    return keyOrder(this.keysOf(a), this.keysOf(b), this.directions);
  }

  /** The rows in sorted order. Borrowed until the next call. */
  sort(batch: FlatBatch): Int32Array {
    this.workspace.reset();
    const keys: FlatColumn[] = this.keysOf(batch);
    return sortIndices(keys, this.directions, batch.length, this.workspace);
  }
}
