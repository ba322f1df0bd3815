/** Which of two volumes a point belongs to, where a join keeps one for each point. */
import { type Allocator, rowOrder, type RowOrder, sameType, type StructColumn, VOLUME } from '../../../columnar/index.js';
import { type Matches, sizeOfVolume, VolumeSet } from '../../../geometry/volumes.js';
import type { ColumnRef, Expr } from '../../expression/index.js';
import { volumeRowsOf } from '../../volume-columns.js';
import type { VolumeTable } from './volume-table.js';

/** Few volumes overlap, so each is measured when it first does. */
function bySize(column: StructColumn, { volumes: { rows } }: VolumeTable): RowOrder {
  let volumes: VolumeSet | undefined;
  const sizes = new Map<number, number>();
  const sizeOf = (row: number): number => {
    let size = sizes.get(row);
    if (size !== undefined) return size;
    volumes ??= new VolumeSet(volumeRowsOf(column, (at) => rows.name(at)));
    sizes.set(row, (size = sizeOfVolume(volumes, row)));
    return size;
  };
  return (a, b) => sizeOf(a) - sizeOf(b);
}

/** What lasts as long as a thread's table does. */
interface Kept {
  /** By the column's position. */
  readonly orders: Map<number, RowOrder>;
  /** Each row's place among the volumes of the batch at hand, or 0. */
  readonly placeOf: Int32Array;
}

const kept = new WeakMap<VolumeTable, Kept>();

export class Preference {
  private readonly orders: readonly RowOrder[];
  private readonly placeOf: Int32Array;

  /** Prefers the row that is least in `keys`, which are columns of the table, and then the earlier. Volumes go by size. */
  constructor(
    keys: readonly Expr[],
    columns: readonly ColumnRef[],
    private readonly table: VolumeTable,
  ) {
    if (!kept.has(table)) kept.set(table, { orders: new Map(), placeOf: new Int32Array(table.length) });
    const { orders, placeOf } = kept.get(table)!;
    this.placeOf = placeOf;
    this.orders = keys.map((key) => {
      const at = columns.findIndex(({ id }) => key.kind === 'column' && key.id === id);
      const column = table.columns[at];
      const isVolume = sameType(column.type, VOLUME);
      if (!orders.has(at)) orders.set(at, isVolume ? bySize(column as StructColumn, table) : rowOrder(column, column));
      return orders.get(at)!;
    });
  }

  /** The table's rows that the points `from .. to` take, the row of nulls first, and each point's place among them. */
  choose(
    { pointRows, volumeRows, count }: Matches,
    from: number,
    to: number,
    allocator: Allocator,
  ): Record<'volumes' | 'places', Int32Array> {
    const { placeOf } = this;
    const places = allocator.take(Int32Array, to - from).fill(0);
    const volumes = allocator.take(Int32Array, count + 1);
    volumes[0] = this.table.length;
    let used = 1;
    try {
      for (let pair = 0; pair < count; ) {
        const point = pointRows[pair];
        let best = volumeRows[pair++];
        for (; pair < count && pointRows[pair] === point; pair++) {
          if (this.isBefore(volumeRows[pair], best)) best = volumeRows[pair];
        }
        if (placeOf[best] === 0) volumes[(placeOf[best] = used++)] = best;
        places[point - from] = placeOf[best];
      }
    } finally {
      for (let i = 1; i < used; i++) placeOf[volumes[i]] = 0;
    }
    return { volumes: volumes.subarray(0, used), places };
  }

  private isBefore(a: number, b: number): boolean {
    for (const order of this.orders) {
      const sign = order(a, b);
      if (sign !== 0) return sign < 0;
    }
    return a < b;
  }
}
