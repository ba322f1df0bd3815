/** A task's side of `features` and `heightAboveGround`. */
import {
  Arena,
  ASCENDING,
  type Batch,
  fixedColumn,
  flatten,
  FLOAT64,
  type ListColumn,
  selectRows,
  sortIndices,
  type StructColumn,
  Workspace,
} from '../../columnar/index.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import { BOUNDARY_TOLERANCE, type FeatureRequest, type Shape } from '../../geometry/feature-names.js';
import { FeatureKernel, type Sorter } from '../../geometry/features.js';
import { type GroundSettings, heightsAboveGround } from '../../geometry/ground.js';
import { PointTree, type Xyz } from '../../geometry/point-search.js';
import type { Packet, PartitionFunction, RoutedPacket } from '../../rdd/in-task.js';
import { positionsOf } from '../neighbours/rows.js';
import { type Held, type Numbering, QUERY, type Returning, SOURCE, tileTypes } from '../tiles/contract.js';
import { ValueSender } from '../tiles/returning.js';
import {
  idsOf,
  numberedRows,
  positionsIn,
  positionsWith,
  readTile,
  rolesOf,
  rowsWith,
  valuesIn,
} from '../tiles/routing.js';

interface TileParams extends Returning {
  readonly request: FeatureRequest;
  readonly shape: Shape;
  /** The voxels to a radius, or 0 for the points themselves. */
  readonly divisions: number;
  readonly origin: readonly number[];
}

const WORK_BYTES_PER_POINT = 150;
/** The points of one call of the kernel, whose moments then stay in a core's cache. */
const QUERIES_AT_ONCE = 512;

const sort: Sorter = (keys) =>
  sortIndices(
    keys.map((values) => fixedColumn(FLOAT64, values)),
    keys.map(() => ASCENDING),
    keys[0].length,
  );

/** The rows in an order that keeps near points together. */
function inSpatialOrder(points: Xyz, rows: Int32Array): Int32Array {
  const tree = new PointTree(positionsIn(points, rows));
  try {
    return tree.order.map((place) => rows[place]);
  } finally {
    tree.release();
  }
}

export const describeTile: PartitionFunction<TileParams, Packet, RoutedPacket> = async function* (
  params,
  [packets],
  task,
) {
  const tile = await readTile(tileTypes([]), packets, task, WORK_BYTES_PER_POINT);
  const [points, ids] = [positionsOf(tile), idsOf(tile)];
  const queries = inSpatialOrder(points, rowsWith(tile, QUERY));
  if (queries.length === 0) return;
  const [kernel, arena, sender] = [new FeatureKernel(params.request), new Arena(), new ValueSender(params)];
  const workspace = new Workspace(arena);
  try {
    const sources = positionsWith(tile, SOURCE);
    if (params.divisions > 0) kernel.useVoxels(sources, params.divisions, params.origin, sort);
    else kernel.usePoints(sources, sort);
    for (let start = 0; start < queries.length; start += QUERIES_AT_ONCE) {
      task.checkCancelled();
      workspace.reset();
      const rows = queries.subarray(start, start + QUERIES_AT_ONCE);
      const values = kernel.within(positionsIn(points, rows, workspace), params.shape);
      yield* sender.add(valuesIn(ids, rows, workspace), values);
    }
    yield* sender.flush();
  } finally {
    kernel.release();
    arena.release();
  }
};

/**
 * The sources, as x, y and z in whole steps of the tolerance, then in metres, then the id or −1 for no query.
 * The search goes by the steps, in which points that are equally far stay so wherever the cloud is moved.
 */
export const searchedPoints: PartitionFunction<Held & Numbering, Packet, Batch> = async function* (
  params,
  [packets],
  task,
) {
  for await (const batch of numberedRows(params, packets, task)) {
    const [exact, roles] = [positionsOf(batch), rolesOf(batch)];
    const steps = exact.map((values) => values.map((value) => Math.round(value * (1 / BOUNDARY_TOLERANCE))));
    const ids = idsOf(batch).map((id, row) => (roles[row] & QUERY ? id : -1));
    const columns = [...steps, ...exact, ids].map((values) => fixedColumn(FLOAT64, values));
    yield selectRows({ length: batch.length, columns }, rowsWith(batch, SOURCE));
  }
};

/** Reads ids, each with the list of its nearest points. */
export const describeNearest: PartitionFunction<
  Returning & { request: FeatureRequest },
  Batch,
  RoutedPacket
> = async function* (params, [batches]) {
  const [kernel, sender] = [new FeatureKernel(params.request), new ValueSender(params)];
  try {
    for await (const { length, columns } of batches) {
      const ids = doublesOf(columns[0]);
      const { offsets, items } = flatten(columns[1]) as ListColumn;
      const neighbours = positionsOf({ length: items.length, columns: (items as StructColumn).children });
      for (let from = 0, to = 0; from < length; from = ++to) {
        while (to < length && ids[to] >= 0) to++;
        if (to > from)
          yield* sender.add(
            ids.subarray(from, to),
            kernel.ofNearest(offsets.subarray(from, to + 1), neighbours),
          );
      }
    }
    yield* sender.flush();
  } finally {
    kernel.release();
  }
};

interface GroundParams extends Returning {
  readonly settings: GroundSettings;
  /** For each value to send, 0 for the height and 1 for the flag. */
  readonly wanted: readonly number[];
}

export const filterTile: PartitionFunction<GroundParams, Packet, RoutedPacket> = async function* (
  params,
  [packets],
  task,
) {
  const { settings, wanted, width } = params;
  const tile = await readTile(tileTypes([]), packets, task, WORK_BYTES_PER_POINT);
  const rows = rowsWith(tile, QUERY);
  const queries = positionsIn(positionsOf(tile), rows);
  const both = heightsAboveGround(positionsWith(tile, SOURCE), queries, settings, () =>
    task.checkCancelled(),
  );
  const roles = rolesOf(tile);
  // Where the ground points are given, they are the sources.
  if (settings.window === 0) rows.forEach((row, i) => (both[2 * i + 1] = roles[row] & SOURCE));
  const values = new Float64Array(rows.length * width);
  wanted.forEach((value, place) => {
    for (let i = 0; i < rows.length; i++) values[i * width + place] = both[2 * i + value];
  });
  const sender = new ValueSender(params);
  yield* sender.add(valuesIn(idsOf(tile), rows), values);
  yield* sender.flush();
};
