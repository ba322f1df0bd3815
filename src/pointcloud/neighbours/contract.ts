/**
 * What the driver and the tasks of a neighbour search agree on. The rows of either side begin with x, y and z
 * as float64. Those of a side searched for the k nearest go on with a number that rises along their frame.
 */
import { type DataType, FLOAT64, INT32 } from '../../columnar/index.js';
import type { ColumnRef, Relation } from '../../dataframe/index.js';

export const ORDER = 3;

/** x, y, z, the squared distance of the k-th nearest so far, the task that asks, and the cell that is asked. */
export const QUESTION_TYPES = [FLOAT64, FLOAT64, FLOAT64, FLOAT64, INT32, INT32];

/**
 * Where an output column comes from. `query` and `neighbour` copy one column, and `neighbours` lists structs
 * of several. `meanDistance` leaves out the nearest, which is the point itself.
 */
export type Origin =
  'query' | 'neighbour' | 'distance' | 'rank' | 'neighbours' | 'distances' | 'meanDistance';

export interface OutputColumn {
  readonly column: ColumnRef;
  readonly origin: Origin;
  readonly sources: readonly ColumnRef[];
}

export interface Windows {
  readonly a: number;
  readonly curves: number;
}

export type Reach = { readonly k: number } | { readonly radius: number };

export interface Search {
  readonly points: Relation;
  /** With them there is a row for each pair. Without, the points are the queries, and each has one row. */
  readonly queries?: Relation;
  readonly reach: Reach;
  readonly windows?: Windows;
  /** Whether ties go by x, y and z in place of the frame's order. Only without `queries` and `windows`. */
  readonly tiesByPosition?: boolean;
}

/** An `OutputColumn` for tasks, which know columns by position. */
export interface Made {
  readonly type: DataType;
  readonly origin: Origin;
  readonly positions: readonly number[];
}
