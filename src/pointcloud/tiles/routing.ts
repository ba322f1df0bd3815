/** Sending the held rows to their tiles and to the halos of others, and reading a tile. */
import {
  type Allocator,
  type Batch,
  BatchBuilder,
  batchBytes,
  BATCH_ROWS,
  type DataType,
  decodeBatch,
  fixedColumn,
  type FixedColumn,
  type FlatBatch,
  flatten,
  FLOAT64,
  FRESH,
  gatherArray,
  INT32,
  selectRows,
  UINT8,
  Workspace,
} from '../../columnar/index.js';
import { cellOf, type GroundSettings } from '../../geometry/ground.js';
import type { Xyz } from '../../geometry/point-search.js';
import { TileFinder, type Tiling } from '../../geometry/tiling.js';
import type { Packet, PartitionFunction, TaskContext } from '../../rdd/in-task.js';
import { positionsOf } from '../neighbours/rows.js';
import { type Held, ID, type Numbering, ROLE, SOURCE } from './contract.js';

export interface Routing {
  /** In metres. */
  readonly halo: number;
  /** The positions among the held columns of those that tiles need too. */
  readonly carried?: readonly number[];
  /** If given, a halo needs only the lowest points of these cells. */
  readonly lowestOf?: Pick<GroundSettings, 'cell' | 'origin'>;
}

const valuesAt = ({ columns }: Batch, position: number): FixedColumn['values'] =>
  (flatten(columns[position]) as FixedColumn).values;

export const rolesOf = (batch: Batch): Uint8Array => valuesAt(batch, ROLE) as Uint8Array;
export const idsOf = (batch: Batch): Float64Array => valuesAt(batch, ID) as Float64Array;

/** The held rows as a tile has them, but for the tile's number. */
export async function* numberedRows(
  { types, metres, blockRows, firstBlocks, carried = [] }: Held & Numbering & Pick<Routing, 'carried'>,
  packets: AsyncIterable<Packet>,
  task: TaskContext,
): AsyncGenerator<Batch> {
  const workspace = new Workspace();
  let id = firstBlocks[task.partition] * blockRows;
  for await (const packet of packets) {
    workspace.reset();
    const batch = decodeBatch(types, packet);
    const xyz = positionsOf(batch, workspace).map((values, axis) =>
      metres[axis] === 1 ? values : values.map((value) => value * metres[axis]),
    );
    const ids = workspace.take(Float64Array, batch.length);
    countFrom(id, ids);
    id += batch.length;
    const [x, y, z, idColumn] = [...xyz, ids].map((values) => fixedColumn(FLOAT64, values));
    const columns = [
      x,
      y,
      z,
      batch.columns[ROLE],
      idColumn,
      ...carried.map((position) => batch.columns[position]),
    ];
    yield { length: batch.length, columns };
  }
}

function countFrom(first: number, ids: Float64Array): void {
  for (let i = 0; i < ids.length; i++) ids[i] = first + i;
}

/** Remembers the lowest z so far of the cells that were met lately. */
class LowestPoints {
  private readonly slots = new Float64Array(3 << 16).fill(NaN);

  constructor(private readonly grid: NonNullable<Routing['lowestOf']>) {}

  mayBeLowest(x: number, y: number, z: number): boolean {
    const { slots, grid } = this;
    const column = cellOf(x, grid.origin[0], grid.cell);
    const row = cellOf(y, grid.origin[1], grid.cell);
    const at = 3 * (((column & 255) << 8) | (row & 255));
    if (slots[at] === column && slots[at + 1] === row && slots[at + 2] < z) return false;
    slots[at] = column;
    slots[at + 1] = row;
    slots[at + 2] = z;
    return true;
  }
}

/** Copies of rows, each with its tile and its role there. In a halo, a point is only a source. */
class Copies {
  count = 0;
  readonly rows: Int32Array;
  readonly tiles: Int32Array;
  readonly roles: Uint8Array;
  private readonly finder: TileFinder;
  private readonly lowest: LowestPoints | undefined;

  constructor({ tiling, halo, lowestOf }: Routing & { tiling: Tiling }) {
    const most = 2 * BATCH_ROWS + tiling.cuts.length + 1;
    [this.rows, this.tiles, this.roles] = [new Int32Array(most), new Int32Array(most), new Uint8Array(most)];
    this.finder = new TileFinder(tiling, halo);
    this.lowest = lowestOf && new LowestPoints(lowestOf);
  }

  /** Replaces the copies by those of the rows from `row` on that there is room for. Returns the next row. */
  fill([x, y, z]: Xyz, given: Uint8Array, row: number): number {
    const { rows, tiles, roles, finder, lowest } = this;
    let count = 0;
    for (; row < given.length && count < 2 * BATCH_ROWS; row++) {
      if (given[row] === 0) continue;
      rows[count] = row;
      roles[count] = given[row];
      tiles[count++] = finder.find(x[row], y[row]);
      if (finder.haloCount === 0 || !(given[row] & SOURCE)) continue;
      if (lowest && !lowest.mayBeLowest(x[row], y[row], z[row])) continue;
      for (let i = 0; i < finder.haloCount; i++) {
        rows[count] = row;
        roles[count] = SOURCE;
        tiles[count++] = finder.halos[i];
      }
    }
    this.count = count;
    return row;
  }
}

export const toTiles: PartitionFunction<Held & Numbering & Routing & { tiling: Tiling }, Packet, Batch> =
  async function* (params, [packets], task) {
    const copies = new Copies(params);
    for await (const batch of numberedRows(params, packets, task)) {
      for (let row = 0; row < batch.length;) {
        row = copies.fill(positionsOf(batch), rolesOf(batch), row);
        const { count, rows, roles, tiles } = copies;
        const { columns } = selectRows(batch, rows.subarray(0, count));
        const withRoles = columns.with(ROLE, fixedColumn(UINT8, roles.subarray(0, count)));
        yield { length: count, columns: [...withRoles, fixedColumn(INT32, tiles.subarray(0, count))] };
      }
    }
  };

/** A tile's rows and its halo's, in the order of their frame. The task reserves `workBytes` more for each. */
export async function readTile(
  types: readonly DataType[],
  packets: AsyncIterable<Packet>,
  task: TaskContext,
  workBytes: number,
): Promise<FlatBatch> {
  const batches: Batch[] = [];
  for await (const packet of packets) batches.push(decodeBatch(types, packet));
  const length = batches.reduce((sum, batch) => sum + batch.length, 0);
  task.reserve().resize(batches.reduce((sum, batch) => sum + batchBytes(batch), length * workBytes));
  const builder = new BatchBuilder(types, length);
  for (const batch of batches) builder.append(batch);
  return builder.build();
}

/** The rows whose role has this bit. */
export function rowsWith(batch: Batch, bit: number): Int32Array {
  const roles = rolesOf(batch);
  const rows = new Int32Array(roles.length);
  let count = 0;
  for (let row = 0; row < roles.length; row++) if (roles[row] & bit) rows[count++] = row;
  return rows.subarray(0, count);
}

export function valuesIn(values: Float64Array, rows: Int32Array, allocator: Allocator = FRESH): Float64Array {
  const chosen = allocator.take(Float64Array, rows.length);
  gatherArray(values, rows, chosen);
  return chosen;
}

export const positionsIn = ([x, y, z]: Xyz, rows: Int32Array, allocator?: Allocator): Xyz => [
  valuesIn(x, rows, allocator),
  valuesIn(y, rows, allocator),
  valuesIn(z, rows, allocator),
];

/** The positions of the rows whose role has this bit. */
export function positionsWith(batch: Batch, bit: number): Xyz {
  const rows = rowsWith(batch, bit);
  return rows.length === batch.length ? positionsOf(batch) : positionsIn(positionsOf(batch), rows);
}
