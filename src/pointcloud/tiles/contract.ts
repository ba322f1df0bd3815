/**
 * What the driver and the tasks of work on tiles agree on. The input is evaluated once and held, as rows of
 * x, y and z in float64, a role, and the columns that are carried along.
 */
import { type DataType, FLOAT64, INT32, UINT8 } from '../../columnar/index.js';

/** The bits of a role. A point may be a neighbour of others, and may have something computed for it. */
export const SOURCE = 1;
export const QUERY = 2;

export const ROLE = 3;
/** In a tile, the coordinates are metres, and a row's id follows its role. */
export const ID = 4;

export const heldTypes = (carried: readonly DataType[]): DataType[] => [
  FLOAT64,
  FLOAT64,
  FLOAT64,
  UINT8,
  ...carried,
];

/** The last is the tile's number. */
export const tileTypes = (carried: readonly DataType[]): DataType[] =>
  heldTypes([FLOAT64, ...carried, INT32]);

/** The reducers of the shuffle that holds the input. */
export const ROWS = 0;
export const SUMMARIES = 1;

/** A partition's summary is doubles: its rows, those with a role, their box, and a sample as x, y and weight. */
export const SUMMARY_HEAD = 8;

/** How to read the held rows. */
export interface Held {
  readonly types: readonly DataType[];
  readonly metres: readonly number[];
}

/** Computed values return to their rows in blocks. The ids of a partition's rows begin with a block, and count up. */
export interface Numbering {
  readonly blockRows: number;
  /** For each partition, and last the number of blocks. */
  readonly firstBlocks: readonly number[];
}

export interface Returning {
  readonly blockRows: number;
  /** The values for each row. */
  readonly width: number;
  readonly isSingle: boolean;
}

/** An output column: one of the held rows, or a computed one. NaN is null, or 0 where the type is not a float. */
export type Attached = { readonly held: number } | { readonly value: number; readonly type: DataType };
