import type { Allocator, Batch, Column } from '../../columnar/index.js';

/** A compiled expression. The batch has at least one row. The result borrows from it and from `allocator`. */
export type Node = (batch: Batch, allocator: Allocator) => Column;

/** A compiled predicate: the rows for which it is true, ascending. The same terms hold as for a `Node`. */
export type Selector = (batch: Batch, allocator: Allocator) => Int32Array;

/** A quicker way to a result, which gives undefined for a batch that it cannot serve. */
export type Shortcut<Result> = (batch: Batch, allocator: Allocator) => Result | undefined;
