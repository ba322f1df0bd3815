/** Samples a partition's sort keys, for the bounds of a shuffle by range. */
import {
  type Batch,
  BatchBuilder,
  constantColumn,
  encodeBatch,
  finishHash,
  fixedColumn,
  FLOAT64,
  gatherBatch,
  rowRange,
  selectRows,
  typesOf,
} from '../../columnar/index.js';
import type { Packet, PartitionFunction } from '../../rdd/in-task.js';
import { compileExpressions } from '../evaluate/index.js';
import type { ColumnRef, Expr } from '../expression/index.js';

export interface SampleParams {
  readonly columns: readonly ColumnRef[];
  readonly keys: readonly Expr[];
  /** The sample has at least this many rows if the partition does, and under twice as many. */
  readonly size: number;
}

/** Yields one packet, or none for no rows: the keys, then the number of rows that each sampled row stands for. */
export const sampleKeys: PartitionFunction<SampleParams, Batch, Packet> = async function* (
  params,
  [batches],
  task,
) {
  const evaluate = compileExpressions(params.keys, params.columns, task);
  const sample = new BatchBuilder(typesOf(params.keys));
  let rows = 0;
  let stride = 1;
  let next = 0;

  for await (const batch of batches) {
    const chosen: number[] = [];
    // Steps vary about the stride, since a fixed one could keep meeting the same laser of a sweep.
    for (; next < rows + batch.length; next += 1 + ((finishHash(next) >>> 0) % (2 * stride - 1)))
      chosen.push(next - rows);
    rows += batch.length;
    if (chosen.length === 0) continue;
    const picked = selectRows(batch, Int32Array.from(chosen));
    sample.append({ length: picked.length, columns: evaluate(picked) });
    for (; sample.length >= 2 * params.size; stride *= 2) {
      const half = gatherBatch(
        sample.build(),
        rowRange(0, sample.length >>> 1).map((i) => 2 * i + (i & 1)),
      );
      sample.clear();
      sample.append(half);
    }
  }
  if (rows === 0) return;
  const { length, columns } = sample.build();
  const weight = constantColumn(fixedColumn(FLOAT64, Float64Array.of(rows / length)), length);
  yield encodeBatch({ length, columns: [...columns, weight] });
};
