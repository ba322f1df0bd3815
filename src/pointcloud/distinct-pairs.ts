/** A task's side of clipping by labelled volumes. */
import {
  type Batch,
  type FixedColumn,
  flatten,
  selectRows,
  toDoubles,
  wordsOf,
  Workspace,
} from '../columnar/index.js';
import type { PartitionFunction } from '../rdd/in-task.js';

/**
 * The first two columns are a point's number and a label's rank, and are dropped. A point's rows come
 * together, and of those with one label the first is kept.
 */
export const distinctPairs: PartitionFunction<undefined, Batch, Batch> = async function* (_, [batches]) {
  const workspace = new Workspace();
  /** By rank: the last point that had it, counted from 1. */
  const lastWith: number[] = [];
  let point = 0;
  let [low, high] = [-1, -1];
  for await (const { length, columns } of batches) {
    workspace.reset();
    const ids = wordsOf((flatten(columns[0], workspace) as FixedColumn).values);
    const ranks = toDoubles(flatten(columns[1], workspace) as FixedColumn, workspace);
    const rows = workspace.take(Int32Array, length);
    let kept = 0;
    for (let row = 0; row < length; row++) {
      if (ids[2 * row] !== low || ids[2 * row + 1] !== high) point++;
      low = ids[2 * row];
      high = ids[2 * row + 1];
      if (lastWith[ranks[row]] !== point) rows[kept++] = row;
      lastWith[ranks[row]] = point;
    }
    if (kept > 0) yield selectRows({ length, columns: columns.slice(2) }, rows.subarray(0, kept), workspace);
  }
};
