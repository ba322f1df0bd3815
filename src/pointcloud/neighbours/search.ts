/** The last step of a search, in a task that holds every point that its queries can find. */
import {
  ASCENDING,
  type Batch,
  BatchBuilder,
  type DataType,
  fixedColumn,
  type FixedColumn,
  INT64,
  OFF_HEAP,
  selectRows,
  sortIndices,
} from '../../columnar/index.js';
import { encodeMorton, mortonCurve, mortonGrid } from '../../geometry/morton.js';
import { CurveWindows, type Xyz } from '../../geometry/point-search.js';
import type { Packet, PartitionFunction } from '../../rdd/in-task.js';
import type { Made, Reach, Windows } from './contract.js';
import { rowsOfPairs, rowsOfQueries } from './output.js';
import {
  inTieOrder,
  isPlaced,
  positionsOf,
  queryBatches,
  reserveFor,
  type TileParams,
  withTile,
} from './rows.js';

interface Params extends TileParams {
  readonly made: readonly Made[];
}

const GRID_SAMPLE = 1024;

export const searchCell: PartitionFunction<Params & { k: number }, Packet, Batch> = (
  { made, k, ...params },
  inputs,
  task,
) =>
  withTile(task, params, inputs, function* (tile) {
    for (const queries of tile.ownRows()) {
      tile.workspace.reset();
      for (const found of tile.tree.nearest(positionsOf(queries, tile.workspace), k)) {
        yield rowsOfQueries(made, queries, tile.rows, found);
      }
    }
  });

export const joinCell: PartitionFunction<
  Params & Reach & { queryTypes: readonly DataType[] },
  Packet,
  Batch
> = (params, [asking, ...inputs], task) =>
  withTile(task, params, inputs, async function* ({ rows, tree }) {
    for await (const queries of queryBatches(params.queryTypes, asking)) {
      const xyz = positionsOf(queries);
      for (const found of 'k' in params ? tree.nearest(xyz, params.k) : tree.within(xyz, params.radius)) {
        yield* rowsOfPairs(params.made, queries, rows, found);
      }
    }
  });

/** The rows in the order of curve `curve`, which is a shifted grid over these points. */
function alongCurve(xyz: Xyz, curve: number): Int32Array {
  const { length } = xyz[0];
  const count = Math.min(length, GRID_SAMPLE);
  const [x, y, z] = xyz.map((values) =>
    Array.from({ length: count }, (_, i) => values[Math.floor((i * length) / count)]),
  );
  const codes = new BigInt64Array(length);
  encodeMorton(mortonCurve(mortonGrid(x, y, z), curve), ...xyz, codes);
  return sortIndices([fixedColumn(INT64, codes)], [ASCENDING], length);
}

function kept(rows: Int32Array, keeps: (row: number, place: number) => boolean): Int32Array {
  const result = new Int32Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (keeps(rows[i], i)) result[count++] = rows[i];
  return result.subarray(0, count);
}

/** Reads a partition in Morton order, whose last column marks the rows that it shares with others. */
export const searchWindows: PartitionFunction<Params & Windows & { k: number }, Batch, Batch> =
  async function* ({ types, made, k, a, curves }, [batches], task) {
    const builder = new BatchBuilder(types);
    for await (const batch of batches) builder.append(batch);
    const sorted = builder.build();
    reserveFor(task, sorted);
    const { rows: points, origins } = inTieOrder(sorted, OFF_HEAP);
    const first = new Int32Array(origins.length);
    for (let row = 0; row < origins.length; row++) first[origins[row]] = row;
    const xyz = positionsOf(points);
    const orders = Array.from({ length: curves }, (_, curve) =>
      kept(curve === 0 ? first : alongCurve(xyz, curve), (row) => isPlaced(xyz, row)),
    );
    const isCopy = (sorted.columns.at(-1) as FixedColumn).values;
    const own = kept(first, (_, place) => isCopy[place] === 0);
    const queries = selectRows(points, own);
    const windows = new CurveWindows(xyz, orders);
    try {
      for (const found of windows.nearest(own, k, a * k)) yield rowsOfQueries(made, queries, points, found);
    } finally {
      windows.release();
    }
  };
