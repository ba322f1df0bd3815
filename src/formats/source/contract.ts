/** What a scan reads from. A source prunes itself, so the optimizer knows nothing of files or stores. */
import type { Batch, ColumnRanges, Schema, ValueRange } from '../../columnar/index.js';
import type { FunctionRef, PlainData } from '../../plain-data.js';
import type { Warn } from '../contract.js';

export interface ScanRequest {
  /** Names from `schema` or `hidden`, in the order wanted. With none, batches carry only their length. */
  readonly columns: readonly string[];
  /** Rows with a null or a value outside one of these will be filtered out, and so need not be read. */
  readonly ranges: ColumnRanges;
}

export interface ScanPlan {
  /** One for each task. They depend on the files and the request alone, never on threads or memory. */
  readonly splits: readonly PlainData[];
  /** Names a `SplitReader`. */
  readonly reader: FunctionRef;
  /** The rows that the splits hold, estimated where headers do not tell. */
  readonly rows: number;
  /** For `explain`, such as `3 of 32 row groups`. */
  readonly summary: string;
}

export interface Source {
  /** For `explain` and errors, such as `parquet drive/points/*.parquet`. */
  readonly description: string;
  readonly schema: Schema;
  /** Columns that appear only when they are asked for, such as `_file` and `_row`. */
  readonly hidden: Schema;
  /** Reads nothing. May keep a split with no match; never drops one with a match. */
  plan(request: ScanRequest): ScanPlan;
}

export interface SplitContext {
  /** The size of batch that the consumer would like, if not the usual one. */
  readonly batchRows?: number;
  readonly warn: Warn;
  setInputFile(path: string | undefined): void;
  /** Whether a slice with these ranges, one for each requested column, can matter to the query. */
  mayMatter(ranges: readonly (ValueRange | undefined)[]): boolean;
}

/** Runs in a task. Yields the same rows in the same order on every call. */
export type SplitReader<Params, Split> = (
  params: Params,
  split: Split,
  context: SplitContext,
) => AsyncIterable<Batch>;
