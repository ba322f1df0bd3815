/** Compiled expressions. Each is made for one stream of batches, and owns the arrays that it returns. */
import type { Batch, Column } from '../../columnar/index.js';

export interface EvaluationContext {
  /** Seeds random functions. */
  readonly partition: number;
}

/**
 * A column for each expression, borrowed until the next call. A bare column comes back as it is, in
 * whatever layout it has, so that runs and shared dictionary indices reach the operators.
 */
export type Evaluator = (batch: Batch) => Column[];

/** The rows for which a predicate is true, ascending. Borrowed until the next call. */
export type RowFilter = (batch: Batch) => Int32Array;
