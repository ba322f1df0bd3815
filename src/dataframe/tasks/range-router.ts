import {
  type Batch,
  decodeBatch,
  type FlatBatch,
  flatten,
  keyOrder,
  Ranks,
  type RowOrder,
  typesOf,
  Workspace,
} from '../../columnar/index.js';
import type { Packet } from '../../rdd/in-task.js';
import { compileExpressions, type EvaluationContext } from '../evaluate/index.js';
import type { ColumnRef, SortKey } from '../expression/index.js';

/** Sets the reducer of each row. */
export interface Router {
  route(batch: Batch, reducers: Int32Array): void;
  release?(): void;
}

/** Where a row's rank equals a bound's, only the whole keys can tell on which side of it the row lies. */
function settleTies(bounds: Float64Array, ranks: Float64Array, order: RowOrder, reducers: Int32Array): void {
  for (let i = 0; i < ranks.length; i++) {
    let low = reducers[i];
    if (low === bounds.length || bounds[low] !== ranks[i]) continue;
    for (let high = bounds.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (order(middle, i) < 0) low = middle + 1;
      else high = middle;
    }
    reducers[i] = low;
  }
}

/** `packet` holds the keys of the last row of each reducer but the last. */
export function rangeRouter(
  keys: readonly SortKey[],
  packet: Packet,
  columns: readonly ColumnRef[],
  context: EvaluationContext,
): Router {
  const values = keys.map(({ value }) => value);
  const evaluate = compileExpressions(values, columns, context);
  const bounds = decodeBatch(typesOf(values), packet) as FlatBatch;
  const ranks = new Ranks(keys[0]);
  const boundRanks = ranks.load(bounds.columns[0]).values.slice();
  const workspace = new Workspace();
  return {
    route(batch, reducers) {
      workspace.reset();
      const rows = evaluate(batch).map((column) => flatten(column, workspace));
      if (!ranks.load(rows[0]).countBelow(boundRanks, reducers)) return;
      settleTies(boundRanks, ranks.values, keyOrder(bounds.columns, rows, keys), reducers);
    },
    release: () => ranks.release(),
  };
}
