/** Tiles with all their columns, for a user's function. */
import { type Batch, BOOLEAN, type DataType, fixedColumn, gatherBatch } from '../../columnar/index.js';
import type { Packet, PartitionFunction } from '../../rdd/in-task.js';
import { ID, QUERY, tileTypes } from './contract.js';
import { readTile, rolesOf, rowsWith } from './routing.js';

const WORK_BYTES_PER_POINT = 100;

/** One batch, unless the tile has no points: its own rows and then its halo's, with a last column that marks those. */
export const wholeTile: PartitionFunction<{ types: readonly DataType[] }, Packet, Batch> = async function* (
  { types },
  [packets],
  task,
) {
  const tile = await readTile(tileTypes(types), packets, task, WORK_BYTES_PER_POINT);
  const own = rowsWith(tile, QUERY);
  if (own.length === 0) return;
  const order = new Int32Array(tile.length);
  order.set(own);
  let count = own.length;
  rolesOf(tile).forEach((role, row) => {
    if (!(role & QUERY)) order[count++] = row;
  });
  const { columns } = gatherBatch({ ...tile, columns: tile.columns.slice(ID + 1, -1) }, order);
  const isHalo = new Uint8Array(tile.length).fill(1, own.length);
  yield { length: tile.length, columns: [...columns, fixedColumn(BOOLEAN, isHalo)] };
};
