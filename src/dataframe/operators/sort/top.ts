import {
  type Batch,
  BatchBuilder,
  flatten,
  gatherBatch,
  roughRanks,
  selectRows,
  sliceBatch,
  splitBatch,
  Workspace,
} from '../../../columnar/index.js';
import type { KeyedRows } from './keyed-rows.js';

const MIN_CANDIDATES = 2048;

function rowsUpTo(ranks: Float64Array, threshold: number, rows: Int32Array): Int32Array {
  let count = 0;
  for (let i = 0; i < ranks.length; i++) if (ranks[i] <= threshold) rows[count++] = i;
  return rows.subarray(0, count);
}

/** The first `count` rows in sorted order. Most rows leave after one comparison with the last of the best so far. */
export async function* topRows(
  batches: AsyncIterable<Batch>,
  count: number,
  rows: KeyedRows,
): AsyncGenerator<Batch> {
  if (count === 0) return;
  const candidates = new BatchBuilder(rows.types);
  const workspace = new Workspace();
  const ranksOf = (batch: Batch): Float64Array =>
    roughRanks(flatten(rows.keysOf(batch)[0], workspace), rows.directions[0], workspace);
  const best = (): Batch => gatherBatch(candidates.build(), rows.sort(candidates.build()).subarray(0, count));
  let threshold = Infinity;

  for await (const input of batches) {
    const batch = rows.withKeys(input);
    workspace.reset();
    const passing = rowsUpTo(ranksOf(batch), threshold, workspace.take(Int32Array, batch.length));
    if (passing.length > 0) candidates.append(selectRows(batch, passing, workspace));
    if (candidates.length < Math.max(2 * count, MIN_CANDIDATES)) continue;
    const kept = best();
    candidates.clear();
    candidates.append(kept);
    threshold = ranksOf(sliceBatch(kept, count - 1, count))[0];
  }
  yield* splitBatch(rows.withoutKeys(best()));
}
