/** The steps that send rows to cells. Each adds the cell as a last column. */
import {
  type Batch,
  BATCH_ROWS,
  bytesOf,
  type DataType,
  decodeBatch,
  rowRange,
  selectRows,
} from '../../columnar/index.js';
import { CellFinder, type Cuts, emptyBox, enclose, locate } from '../../geometry/cells.js';
import { type Box, squareOf } from '../../geometry/point-search.js';
import type { Packet, PartitionFunction } from '../../rdd/in-task.js';
import { isPlaced, positionsOf, withInts } from './rows.js';

export const toOwnCell: PartitionFunction<{ cuts: Cuts; keepsUnplaced: boolean }, Batch, Batch> =
  async function* ({ cuts, keepsUnplaced }, [batches], task) {
    let seed = task.partition << 16;
    for await (const batch of batches) {
      const xyz = positionsOf(batch);
      const cells = new Int32Array(batch.length);
      locate(cuts, xyz, seed++, cells);
      const routed = withInts(batch, cells);
      let placed = keepsUnplaced ? batch.length : 0;
      while (placed < batch.length && isPlaced(xyz, placed)) placed++;
      if (placed === batch.length) yield routed;
      else
        yield selectRows(
          routed,
          rowRange(0, batch.length).filter((row) => isPlaced(xyz, row)),
        );
    }
  };

/** A copy of each row for every cell that `cellsOf` adds for it. */
export function* copiesFor(batch: Batch, cellsOf: (row: number, cells: number[]) => void): Generator<Batch> {
  for (let row = 0; row < batch.length;) {
    const [rows, cells]: number[][] = [[], []];
    for (; row < batch.length && cells.length < BATCH_ROWS; row++) {
      cellsOf(row, cells);
      while (rows.length < cells.length) rows.push(row);
    }
    yield withInts(selectRows(batch, new Int32Array(rows)), new Int32Array(cells));
  }
}

/** A point lies in one cell, so each pair is found once. */
export const toCellsInReach: PartitionFunction<{ boxes: readonly Box[]; radius: number }, Batch, Batch> =
  async function* ({ boxes, radius }, [batches]) {
    const finder = new CellFinder(boxes);
    const square = squareOf(radius);
    for await (const batch of batches) {
      const xyz = positionsOf(batch);
      const [x, y, z] = xyz;
      yield* copiesFor(batch, (row, cells) => {
        if (isPlaced(xyz, row)) finder.find(x[row], y[row], z[row], square, cells);
      });
    }
  };

/** Yields the box around a cell's points, as six doubles. */
export const measureCell: PartitionFunction<{ types: readonly DataType[] }, Packet, Packet> =
  async function* ({ types }, [packets]) {
    const box = emptyBox();
    for await (const packet of packets) enclose(box, positionsOf(decodeBatch(types, packet)));
    yield bytesOf(new Float64Array(box));
  };
