import {
  type Batch,
  BatchBuilder,
  flatten,
  gatherBatch,
  Ranks,
  selectRows,
  sliceBatch,
  splitBatch,
  Workspace,
} from '../../../columnar/index.js';
import type { KeyedRows } from './keyed-rows.js';

const MIN_CANDIDATES = 2048;

/** The first `count` rows in sorted order. Most rows leave after one comparison with the last of the best so far. */
export async function* topRows(
  batches: AsyncIterable<Batch>,
  count: number,
  rows: KeyedRows,
): AsyncGenerator<Batch> {
  if (count === 0) return;
  const candidates = new BatchBuilder(rows.types);
  const workspace = new Workspace();
  const ranks = new Ranks(rows.directions[0]);
  const ranksOf = (batch: Batch): Ranks => ranks.load(flatten(rows.keysOf(batch)[0], workspace));
  const best = (): Batch => gatherBatch(candidates.build(), rows.sort(candidates.build()).subarray(0, count));
  let threshold = Infinity;

  try {
    for await (const input of batches) {
      const batch = rows.withKeys(input);
      workspace.reset();
      const passing = ranksOf(batch).rowsUpTo(threshold);
      if (passing.length > 0) candidates.append(selectRows(batch, passing, workspace));
      if (candidates.length < Math.max(2 * count, MIN_CANDIDATES)) continue;
      const kept = best();
      candidates.clear();
      candidates.append(kept);
      threshold = ranksOf(sliceBatch(kept, count - 1, count)).values[0];
    }
  } finally {
    ranks.release();
  }
  yield* splitBatch(rows.withoutKeys(best()));
}
