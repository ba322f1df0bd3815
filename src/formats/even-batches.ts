import {
  type Batch,
  BatchBuilder,
  batchBytes,
  type FlatBatch,
  type Schema,
  sliceBatch,
  typesOf,
} from '../columnar/index.js';

const LARGEST_BYTES = 16 << 20;

/**
 * The same rows in flat, borrowed batches of `rows()` rows, so that a file's pages do not depend on how the
 * rows came. The last is shorter, and so is one that is large in bytes.
 */
export async function* evenBatches(
  batches: AsyncIterable<Batch>,
  schema: Schema,
  rows: () => number,
): AsyncGenerator<FlatBatch> {
  const builder = new BatchBuilder(typesOf(schema));
  const isLarge = (): boolean =>
    builder.byteLength > LARGEST_BYTES && batchBytes(builder.build()) > LARGEST_BYTES;
  for await (const batch of batches) {
    // An estimate, and too low for a view of something larger.
    const step = Math.max(64, Math.floor((LARGEST_BYTES * batch.length) / (1 + batchBytes(batch))));
    for (let start = 0; start < batch.length;) {
      const end = Math.min(batch.length, start + step, start + rows() - builder.length);
      builder.append(sliceBatch(batch, start, end));
      start = end;
      if (builder.length < rows() && !isLarge()) continue;
      yield builder.build();
      builder.clear();
    }
  }
  if (builder.length > 0) yield builder.build();
}
