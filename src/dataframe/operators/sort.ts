import {
  Arena,
  type Batch,
  BATCH_ROWS,
  BatchBuilder,
  batchBytes,
  encodeBatch,
  gatherBatch,
  SORT_BYTES_PER_ROW,
  splitBatch,
  Workspace,
} from '../../columnar/index.js';
import type { SpillFile } from '../../rdd/in-task.js';
import type { Operator, OperatorContext, SortSpec } from '../physical/operator.js';
import { KeyedRows } from './sort/keyed-rows.js';
import { mergeRuns, type Run } from './sort/merge.js';
import { topRows } from './sort/top.js';

/** Sorting takes room on the kernels' heap, which is bounded and never given back. */
const MAX_RUN_ROWS = 1 << 22;

/** A merge holds a block of each run, so this many runs fit the memory that one of them took. */
const BLOCKS_PER_RUN = 128;

function spillRun(buffer: BatchBuilder, rows: KeyedRows, file: SpillFile): Run {
  const batch = buffer.build();
  const order = rows.sort(batch);
  const blockRows = Math.max(256, Math.ceil(batch.length / BLOCKS_PER_RUN));
  const workspace = new Workspace();
  const packets: number[] = [];
  for (let start = 0; start < order.length; start += blockRows) {
    workspace.reset();
    packets.push(
      file.append(encodeBatch(gatherBatch(batch, order.subarray(start, start + blockRows), workspace))),
    );
  }
  buffer.clear();
  return packets;
}

async function* sortRows(
  batches: AsyncIterable<Batch>,
  rows: KeyedRows,
  context: OperatorContext,
): AsyncGenerator<Batch> {
  const { task, memoryBytes } = context;
  const arena = new Arena();
  const buffer = new BatchBuilder(rows.types, 0, arena);
  const reservation = task.reserve();
  const runs: Run[] = [];
  let file: SpillFile | undefined;
  try {
    for await (const batch of batches) {
      buffer.append(rows.withKeys(batch));
      // The buffer's arrays grow by doubling.
      const bytes = 2 * batchBytes(buffer.build()) + buffer.length * SORT_BYTES_PER_ROW;
      reservation.resize(Math.max(reservation.bytes, Math.min(bytes, memoryBytes)));
      if ((bytes > memoryBytes && buffer.length > 0) || buffer.length >= MAX_RUN_ROWS)
        runs.push(spillRun(buffer, rows, (file ??= task.spillFile())));
    }
    if (!file) {
      const workspace = new Workspace(arena);
      const batch = buffer.build();
      const order = rows.sort(batch);
      for (let start = 0; start < order.length; start += BATCH_ROWS) {
        workspace.reset();
        yield gatherBatch(rows.withoutKeys(batch), order.subarray(start, start + BATCH_ROWS), workspace);
      }
      return;
    }
    if (buffer.length > 0) runs.push(spillRun(buffer, rows, file));
    for (const merged of mergeRuns(file, runs, rows)) yield* splitBatch(rows.withoutKeys(merged));
  } finally {
    file?.dispose();
    arena.release();
    reservation.resize(0);
  }
}

export const sort: Operator<SortSpec> = (spec, [input], context) => {
  const rows = new KeyedRows(spec.keys, input.columns, context.task);
  return spec.limit === undefined
    ? sortRows(input.batches(), rows, context)
    : topRows(input.batches(), spec.limit, rows);
};
