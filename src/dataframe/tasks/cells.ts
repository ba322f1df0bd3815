/** The tasks that place the points and the volumes of a join in the cells of `physical/cells.ts`. */
import {
  type Allocator,
  type Batch,
  BATCH_ROWS,
  type Column,
  fixedColumn,
  FLOAT64,
  hashColumns,
  INT32,
  INT64,
  selectRows,
  toDoubles,
  Workspace,
} from '../../columnar/index.js';
import type { Motions, Times } from '../../geometry/timeline.js';
import { isValidCuboid } from '../../geometry/volumes.js';
import type { PartitionFunction } from '../../rdd/in-task.js';
import { compileExpressions } from '../evaluate/index.js';
import type { ColumnRef } from '../expression/index.js';
import { type VolumeValues, volumeValuesReader } from '../operators/volume-join/volume-values.js';
import { type Cells, DIMENSIONS, type Extents, findCells, visitCells } from '../physical/cells.js';
import type { VolumeJoinSpec } from '../physical/operator.js';
import { doublesOf } from '../volume-columns.js';

export interface SideParams {
  readonly spec: VolumeJoinSpec;
  readonly columns: readonly ColumnRef[];
}

export interface CellParams extends SideParams {
  readonly cells: Cells;
}

function hashesOf(keys: readonly Column[], length: number, allocator: Allocator): Float64Array {
  const doubles = allocator.take(Float64Array, length).fill(0);
  if (keys.length === 0) return doubles;
  const hashes = allocator.take(Int32Array, length);
  hashColumns(keys, length, hashes);
  doubles.set(hashes);
  return doubles;
}

/** Rounding keeps the order of times, in which NaN comes last. */
function placesInTime(times: Float64Array, allocator: Allocator): Float64Array {
  const places = allocator.take(Float64Array, times.length);
  for (let i = 0; i < times.length; i++) places[i] = Number.isNaN(times[i]) ? Infinity : times[i];
  return places;
}

/** The box around the spheres of both ends, which hold the cuboid however it turns. */
function writeMotionBounds(motions: Motions, row: number, box: Float64Array): void {
  const { from, to } = motions;
  if (!isValidCuboid(from, row) || !isValidCuboid(to, row)) throw motions.refuse(row);
  const size = (k: number): number => Math.max(from[k][row], to[k][row]);
  const radius = Math.hypot(size(3), size(4), size(5)) / 2;
  for (let k = 0; k < 3; k++) {
    const [a, b] = [from[k][row], to[k][row]];
    const reach = radius + 2 ** -40 * (radius + Math.abs(a) + Math.abs(b));
    box[k] = Math.min(a, b) - reach;
    box[k + 3] = Math.max(a, b) + reach;
  }
}

/** Only the rows that are present have any. */
function extentsOf(values: VolumeValues, length: number, allocator: Allocator): Extents {
  const { keys, present, volumes, intervals, motions } = values;
  const hashes = hashesOf(keys, length, allocator);
  const timeOf = (times: Times | undefined, otherwise: number): Float64Array => {
    if (!times) return allocator.take(Float64Array, length).fill(otherwise);
    return placesInTime(
      toDoubles(fixedColumn(times instanceof Float64Array ? FLOAT64 : INT64, times), allocator),
      allocator,
    );
  };
  const [x0, y0, x1, y1] = [0, 1, 2, 3].map(() => allocator.take(Float64Array, length));
  const box = new Float64Array(6);
  for (const row of present) {
    if (motions) writeMotionBounds(motions, row, box);
    else volumes.writeBounds(row, box, 0);
    x0[row] = box[0];
    y0[row] = box[1];
    x1[row] = box[3];
    y1[row] = box[4];
  }
  return [
    hashes,
    timeOf(intervals?.starts, -Infinity),
    x0,
    y0,
    hashes,
    timeOf(intervals?.ends, Infinity),
    x1,
    y1,
  ];
}

/** Yields the volumes' extents. */
export const measureVolumes: PartitionFunction<SideParams, Batch, Batch> = async function* (
  { spec, columns },
  [batches],
) {
  const valuesOf = volumeValuesReader(spec, columns);
  const workspace = new Workspace();
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    workspace.reset();
    const values = valuesOf(batch);
    const extents = extentsOf(values, batch.length, workspace).map((array) => fixedColumn(FLOAT64, array));
    yield selectRows({ length: batch.length, columns: extents }, values.present, workspace);
  }
};

/** Yields each volume once for every cell that it touches, with that cell as a last column. */
export const placeVolumes: PartitionFunction<CellParams, Batch, Batch> = async function* (
  { spec, columns, cells },
  [batches],
) {
  const valuesOf = volumeValuesReader(spec, columns);
  const workspace = new Workspace();
  let [rows, found]: number[][] = [[], []];
  function visit(cell: number, row: number): void {
    rows.push(row);
    found.push(cell);
  }
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    workspace.reset();
    const values = valuesOf(batch);
    const extents = extentsOf(values, batch.length, workspace);
    for (let i = 0; i < values.present.length; [rows, found] = [[], []]) {
      while (i < values.present.length && rows.length < BATCH_ROWS)
        visitCells(cells, extents, values.present[i++], visit);
      const { length, columns: chosen } = selectRows(batch, Int32Array.from(rows));
      yield { length, columns: [...chosen, fixedColumn(INT32, Int32Array.from(found))] };
    }
  }
};

/** Yields the points with their cell as a last column. One with a null matches nothing, wherever it goes. */
export const placePoints: PartitionFunction<CellParams, Batch, Batch> = async function* (
  { spec, columns, cells },
  [batches],
  task,
) {
  const { point, time, probeKeys } = spec;
  const evaluate = compileExpressions(
    [time?.point ?? point[0], point[0], point[1], ...probeKeys],
    columns,
    task,
  );
  const workspace = new Workspace();
  for await (const batch of batches) {
    const { length } = batch;
    if (length === 0) continue;
    workspace.reset();
    const values = evaluate(batch);
    const [times, x, y] = values.slice(0, DIMENSIONS - 1).map((column) => doublesOf(column, workspace));
    const hashes = hashesOf(values.slice(DIMENSIONS - 1), length, workspace);
    const found = workspace.take(Int32Array, length);
    findCells(cells, [hashes, placesInTime(times, workspace), x, y], found);
    yield { length, columns: [...batch.columns, fixedColumn(INT32, found)] };
  }
};
