import { type Batch, BATCH_ROWS } from '../../columnar/index.js';
import { compileExpressions } from '../evaluate/index.js';
import type { Expr } from '../expression/index.js';
import type { OperatorInput, SliceGuard } from '../physical/operator.js';

/** Borrowed batches, from an operator or from disk. */
export type Batches = AsyncIterable<Batch> | Iterable<Batch>;

/** Over so few columns, handling a batch costs as much as a good share of its rows, so a scan is asked for longer ones. */
const NARROW_COLUMNS = 4;
const NARROW_BATCH_ROWS = 2 * BATCH_ROWS;

/** The values of expressions over an input, as batches. None is empty. */
export async function* evaluated(
  values: readonly Expr[],
  input: OperatorInput,
  partition: number,
  guard?: SliceGuard,
): AsyncGenerator<Batch> {
  const evaluate = compileExpressions(values, input.columns, { partition });
  for await (const batch of input.batches(
    guard,
    input.columns.length <= NARROW_COLUMNS ? NARROW_BATCH_ROWS : undefined,
  )) {
    if (batch.length > 0) yield { length: batch.length, columns: evaluate(batch) };
  }
}
