import type { Batch } from '../../columnar/index.js';
import { compileExpressions } from '../evaluate/index.js';
import type { Expr } from '../expression/index.js';
import type { OperatorInput, SliceGuard } from '../physical/operator.js';

/** Borrowed batches, from an operator or from disk. */
export type Batches = AsyncIterable<Batch> | Iterable<Batch>;

/** The values of expressions over an input, as batches. None is empty. */
export async function* evaluated(
  values: readonly Expr[],
  input: OperatorInput,
  partition: number,
  guard?: SliceGuard,
): AsyncGenerator<Batch> {
  const evaluate = compileExpressions(values, input.columns, { partition });
  for await (const batch of input.batches(guard)) {
    if (batch.length > 0) yield { length: batch.length, columns: evaluate(batch) };
  }
}
