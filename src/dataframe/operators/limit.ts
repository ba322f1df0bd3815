import { type Batch, sliceBatch } from '../../columnar/index.js';
import type { LimitSpec, Operator } from '../physical/operator.js';

/** `count` rows after the first `offset`. It pulls no batch that it does not need. */
export async function* limitRows(
  batches: AsyncIterable<Batch>,
  count: number,
  offset: number,
): AsyncGenerator<Batch> {
  if (count === 0) return;
  let seen = 0;
  for await (const batch of batches) {
    const start = Math.max(0, offset - seen);
    const end = Math.min(batch.length, offset + count - seen);
    if (start < end) yield sliceBatch(batch, start, end);
    seen += batch.length;
    if (seen >= offset + count) return;
  }
}

export const limit: Operator<LimitSpec> = (spec, [input]) =>
  limitRows(input.batches(), spec.count, spec.offset);
