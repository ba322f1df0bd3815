/** Holding and ordering the rows of a cell, in a task. */
import {
  type Allocator,
  Arena,
  ASCENDING,
  type Batch,
  BATCH_ROWS,
  BatchBuilder,
  batchBytes,
  type DataType,
  decodeBatch,
  fixedColumn,
  type FlatBatch,
  gatherBatch,
  INT32,
  selectRows,
  sortIndices,
  Workspace,
} from '../../columnar/index.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import { PointTree, SEARCH_BYTES_PER_POINT, type Xyz } from '../../geometry/point-search.js';
import type { Packet, TaskContext } from '../../rdd/in-task.js';
import { ORDER } from './contract.js';

/** A null is NaN. */
export const positionsOf = ({ columns: [x, y, z] }: Batch, allocator?: Allocator): Xyz => [
  doublesOf(x, allocator),
  doublesOf(y, allocator),
  doublesOf(z, allocator),
];

export const isPlaced = ([x, y, z]: Xyz, row: number): boolean =>
  Number.isFinite(x[row]) && Number.isFinite(y[row]) && Number.isFinite(z[row]);

export const withInts = ({ length, columns }: Batch, ...more: Int32Array[]): Batch => ({
  length,
  columns: [...columns, ...more.map((values) => fixedColumn(INT32, values))],
});

/** The rows in the order that breaks ties, by default that of their frame, and for each where it was. */
export function inTieOrder(
  rows: FlatBatch,
  allocator: Allocator,
  byPosition = false,
): { rows: Batch; origins: Int32Array } {
  const keys = rows.columns.slice(byPosition ? 0 : ORDER, ORDER + 1);
  const origins = sortIndices(
    keys,
    keys.map(() => ASCENDING),
    rows.length,
    allocator,
  );
  return { rows: gatherBatch(rows, origins, allocator), origins };
}

export function reserveFor(task: TaskContext, rows: Batch): void {
  task.reserve().resize(2 * batchBytes(rows) + rows.length * SEARCH_BYTES_PER_POINT);
}

export interface TileParams {
  readonly types: readonly DataType[];
  readonly tiesByPosition?: boolean;
}

/** The points of one cell and its halo, in the order that breaks ties, with their tree. */
export interface Tile {
  readonly rows: Batch;
  readonly tree: PointTree;
  /** For the arrays that go with one batch of queries. */
  readonly workspace: Workspace;
  /** The cell's own rows, near ones together. */
  ownRows(): Generator<Batch>;
}

function ownOf(order: Int32Array, origins: Int32Array, own: Int32Array): Int32Array {
  for (let i = 0, count = 0; count < own.length; i++)
    if (origins[order[i]] < own.length) own[count++] = order[i];
  return own;
}

/** Yields what `use` yields, for which the tile stays in the kernels' memory. */
export async function* withTile(
  task: TaskContext,
  { types, tiesByPosition }: TileParams,
  [own, halo]: readonly (AsyncIterable<Packet> | undefined)[],
  use: (tile: Tile) => AsyncIterable<Batch> | Iterable<Batch>,
): AsyncGenerator<Batch> {
  const arena = new Arena();
  let tree: PointTree | undefined;
  try {
    const builder = new BatchBuilder(types, 0, arena);
    for await (const packet of own ?? []) builder.append(decodeBatch(types, packet));
    const ownCount = builder.length;
    for await (const packet of halo ?? []) builder.append(decodeBatch(types, packet));
    const all = builder.build();
    reserveFor(task, all);
    const sorted =
      tiesByPosition || all.length > ownCount ? inTieOrder(all, arena, tiesByPosition) : undefined;
    const rows = sorted?.rows ?? all;
    const { order } = (tree = new PointTree(positionsOf(rows, arena)));
    const workspace = new Workspace(arena);
    function* ownRows(): Generator<Batch> {
      const chosen = sorted ? ownOf(order, sorted.origins, arena.take(Int32Array, ownCount)) : order;
      for (let start = 0; start < ownCount; start += BATCH_ROWS) {
        yield selectRows(rows, chosen.subarray(start, start + BATCH_ROWS));
      }
    }
    yield* use({ rows, tree, workspace, ownRows });
  } finally {
    tree?.release();
    arena.release();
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
