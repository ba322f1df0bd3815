/** The two steps that bring to a task the points of other cells that are among its queries' k nearest. */
import {
  type Batch,
  type DataType,
  fixedColumn,
  type FixedColumn,
  FLOAT64,
  selectRows,
  splitBatch,
} from '../../columnar/index.js';
import { CellFinder, type Cuts, regionOf } from '../../geometry/cells.js';
import type { Box } from '../../geometry/point-search.js';
import type { Packet, PartitionFunction } from '../../rdd/in-task.js';
import { QUESTION_TYPES } from './contract.js';
import { copiesFor } from './routing.js';
import { batchesOf, positionsOf, queryBatches, type TileParams, withInts, withTile } from './rows.js';

interface Params extends TileParams {
  readonly queryTypes?: readonly DataType[];
  readonly k: number;
}

interface AskParams extends Params {
  readonly cuts: Cuts;
  readonly boxes: readonly Box[];
  /** The cell of each task. */
  readonly cells: readonly number[];
}

/** Reads a cell's points, and its queries unless the points are those. */
export const askCells: PartitionFunction<AskParams, Packet, Batch> = function (
  params,
  [points, asking],
  task,
) {
  const { queryTypes, k } = params;
  const cell = params.cells[task.partition];
  const region = regionOf(params.cuts, cell);
  const finder = new CellFinder(params.boxes);
  return withTile(task, params, [points], async function* (tile) {
    for await (const batch of queryTypes ? queryBatches(queryTypes, asking) : tile.ownRows()) {
      tile.workspace.reset();
      const unsure = selectRows(batch, tile.tree.nearEdges(positionsOf(batch, tile.workspace), k, region));
      const [x, y, z] = positionsOf(unsure);
      const bounds = new Float64Array(unsure.length).fill(Infinity);
      for (const { first, offsets, squares } of k > tile.tree.size ? [] : tile.tree.nearest([x, y, z], k)) {
        task.checkCancelled();
        for (let i = 1; i < offsets.length; i++) bounds[first + i - 1] = squares[offsets[i] - 1];
      }
      const columns = [x, y, z, bounds].map((values) => fixedColumn(FLOAT64, values));
      const questions = withInts(
        { length: x.length, columns },
        new Int32Array(x.length).fill(task.partition),
      );
      yield* copiesFor(questions, (row, cells) => {
        // Identical queries follow each other, and share their answers.
        if (row > 0 && x[row] === x[row - 1] && y[row] === y[row - 1] && z[row] === z[row - 1]) return;
        const start = cells.length;
        finder.find(x[row], y[row], z[row], bounds[row], cells);
        const own = cells.indexOf(cell, start);
        if (own >= 0) cells.splice(own, 1);
      });
    }
  });
};

/** Reads a cell's points and the questions to it, which come task by task. Sends a point to a task at most once. */
export const answerCells: PartitionFunction<Params, Packet, Batch> = function (
  params,
  [points, questions],
  task,
) {
  const { k } = params;
  return withTile(task, params, [points], async function* ({ rows: own, tree }) {
    const sent: Batch = { length: own.length, columns: own.columns.slice(0, -1) };
    const lastSentTo = new Int32Array(own.length).fill(-1);
    for await (const batch of batchesOf(QUESTION_TYPES, questions)) {
      const [bounds, askers] = batch.columns.slice(3).map((column) => (column as FixedColumn).values);
      for (const { first, offsets, rows } of tree.nearest(positionsOf(batch), k, bounds as Float64Array)) {
        task.checkCancelled();
        const [chosen, tasks]: number[][] = [[], []];
        for (let i = 0; i + 1 < offsets.length; i++) {
          const asker = askers[first + i] as number;
          for (let at = offsets[i]; at < offsets[i + 1]; at++) {
            if (lastSentTo[rows[at]] === asker) continue;
            lastSentTo[rows[at]] = asker;
            chosen.push(rows[at]);
            tasks.push(asker);
          }
        }
        yield* splitBatch(withInts(selectRows(sent, new Int32Array(chosen)), new Int32Array(tasks)));
      }
    }
  });
};
