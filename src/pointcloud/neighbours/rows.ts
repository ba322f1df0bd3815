/** Holding and ordering the rows of a cell, in a task. */
import {
  type Batch,
  BATCH_ROWS,
  BatchBuilder,
  batchBytes,
  concatBatches,
  type DataType,
  decodeBatch,
  fixedColumn,
  type FlatBatch,
  gatherBatch,
  INT32,
  selectRows,
  sortIndices,
} from '../../columnar/index.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import { PointTree, SEARCH_BYTES_PER_POINT, type Xyz } from '../../geometry/point-search.js';
import type { Packet, TaskContext } from '../../rdd/in-task.js';
import { ORDER } from './contract.js';

export const ASCENDING = [{ descending: false, nullsFirst: true }];

/** A null is NaN. */
export const positionsOf = ({ columns: [x, y, z] }: Batch): Xyz => [doublesOf(x), doublesOf(y), doublesOf(z)];

export const isPlaced = ([x, y, z]: Xyz, row: number): boolean =>
  Number.isFinite(x[row]) && Number.isFinite(y[row]) && Number.isFinite(z[row]);

export const withInts = ({ length, columns }: Batch, ...more: Int32Array[]): Batch => ({
  length,
  columns: [...columns, ...more.map((values) => fixedColumn(INT32, values))],
});

export async function collect(
  types: readonly DataType[],
  packets?: AsyncIterable<Packet>,
): Promise<FlatBatch> {
  const builder = new BatchBuilder(types);
  for await (const packet of packets ?? []) builder.append(decodeBatch(types, packet));
  return builder.build();
}

/** The rows in the order of their frame, and for each where it was. */
export function inFrameOrder(rows: FlatBatch): { rows: Batch; origins: Int32Array } {
  const origins = sortIndices([rows.columns[ORDER]], ASCENDING, rows.length);
  return { rows: gatherBatch(rows, origins), origins };
}

export function reserveFor(task: TaskContext, rows: Batch): void {
  task.reserve().resize(batchBytes(rows) + rows.length * SEARCH_BYTES_PER_POINT);
}

/** The points of one cell and its halo, in the order of their frame, with their tree. */
export class Tile {
  readonly rows: Batch;
  readonly tree: PointTree;
  private readonly origins: Int32Array | undefined;
  private readonly ownCount: number;

  constructor(task: TaskContext, own: FlatBatch, halo?: FlatBatch) {
    this.rows = own;
    this.ownCount = own.length;
    if (halo?.length) {
      const types = own.columns.map(({ type }) => type);
      ({ rows: this.rows, origins: this.origins } = inFrameOrder(concatBatches(types, [own, halo])));
    }
    reserveFor(task, this.rows);
    this.tree = new PointTree(positionsOf(this.rows));
  }

  /** The cell's own rows, near ones together. */
  *ownRows(): Generator<Batch> {
    const { origins, ownCount, tree } = this;
    const own = new Int32Array(ownCount + 1);
    for (let i = 0, count = 0, { order } = tree; i < order.length; i++) {
      own[count] = order[i];
      if (!origins || origins[order[i]] < ownCount) count++;
    }
    for (let start = 0; start < ownCount; start += BATCH_ROWS) {
      yield selectRows(this.rows, own.subarray(start, Math.min(ownCount, start + BATCH_ROWS)));
    }
  }
}

/** The packets' rows in long batches. */
export async function* batchesOf(
  types: readonly DataType[],
  packets: AsyncIterable<Packet>,
): AsyncGenerator<FlatBatch> {
  const builder = new BatchBuilder(types);
  for await (const packet of packets) {
    builder.append(decodeBatch(types, packet));
    if (builder.length < 2 * BATCH_ROWS) continue;
    yield builder.build();
    builder.clear();
  }
  if (builder.length > 0) yield builder.build();
}

/** The same, with near rows together in each batch. */
export async function* queryBatches(
  types: readonly DataType[],
  packets: AsyncIterable<Packet>,
): AsyncGenerator<Batch> {
  for await (const rows of batchesOf(types, packets)) {
    const tree = new PointTree(positionsOf(rows));
    const order = tree.order.slice();
    tree.release();
    yield selectRows(rows, order);
  }
}
