/** Keeps a scan from reading the slices whose keys, times or coordinates meet no volume. */
import {
  type Bound,
  type FlatColumn,
  isFloat,
  rangesOverlap,
  rowOrder,
  rowRange,
  stringReader,
  type ValueRange,
} from '../../../columnar/index.js';
import type { Expr } from '../../expression/index.js';
import type { SliceGuard, VolumeJoinSpec } from '../../physical/operator.js';
import type { VolumeTable } from './volume-table.js';

/** Reads values as statistics state them. Floats are left out, since NaN is in no range. */
function boundReader(column: FlatColumn): ((row: number) => Bound) | undefined {
  if (column.layout === 'fixed' && !isFloat(column.type)) return (row) => column.values[row];
  return column.layout === 'bytes' && column.type.kind === 'string' ? stringReader(column) : undefined;
}

const holds = (range: ValueRange, value: Bound): boolean => rangesOverlap(range, { min: value, max: value });

/** What a slice's ranges are compared with. A thread builds it once. */
export class VolumeReach {
  private readonly keyReaders: readonly (((group: number) => Bound) | undefined)[];
  /** The groups, by their first key. */
  private readonly order: Int32Array;
  private readonly boundsByGroup = new Map<number, Float64Array>();

  constructor(private readonly table: VolumeTable) {
    const keys = table.keys.keys();
    this.keyReaders = keys.map(boundReader);
    this.order = rowRange(0, table.groups.offsets.length - 1);
    if (this.keyReaders[0]) this.order.sort(rowOrder(keys[0], keys[0]));
  }

  guard({ probeKeys, point, time }: VolumeJoinSpec): SliceGuard {
    return (rangeOf) => {
      const known = (expr: Expr): ValueRange => (expr.kind === 'column' && rangeOf(expr)) || {};
      return this.meets(probeKeys.map(known), point.map(known), time ? known(time.point) : {});
    };
  }

  private meets(keys: readonly ValueRange[], space: readonly ValueRange[], time: ValueRange): boolean {
    const { keyReaders, order } = this;
    const [first] = keyReaders;
    const from = first ? this.search((group) => holds({ min: keys[0].min }, first(group))) : 0;
    const to = first ? this.search((group) => !holds({ max: keys[0].max }, first(group))) : order.length;
    const box = [
      ...space.map(({ min }) => Number(min ?? -Infinity)),
      ...space.map(({ max }) => Number(max ?? Infinity)),
    ];
    const { timeline } = this.table;
    const [earliest, latest] = [time.min ?? -Infinity, time.max ?? Infinity] as (number | bigint)[];
    const isNear = (group: number): boolean =>
      timeline ? timeline.holdsBetween(group, earliest, latest) : this.reaches(group, box);
    return order
      .subarray(from, to)
      .some((group) => keyReaders.every((read, k) => !read || holds(keys[k], read(group))) && isNear(group));
  }

  /** The first place in `order` from which `test` holds. */
  private search(test: (group: number) => boolean): number {
    let low = 0;
    for (let high = this.order.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (test(this.order[middle])) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  private reaches(group: number, [x0, y0, z0, x1, y1, z1]: readonly number[]): boolean {
    const all = this.boundsOf(group);
    for (let at = 0; at < all.length; at += 6) {
      const before = all[at + 3] < x0 || all[at + 4] < y0 || all[at + 5] < z0;
      if (!before && !(all[at] > x1 || all[at + 1] > y1 || all[at + 2] > z1)) return true;
    }
    return false;
  }

  private boundsOf(group: number): Float64Array {
    let bounds = this.boundsByGroup.get(group);
    if (!bounds) {
      const { offsets, rows } = this.table.groups;
      bounds = new Float64Array(6 * (offsets[group + 1] - offsets[group]));
      for (let i = 0; 6 * i < bounds.length; i++) {
        this.table.volumes.writeBounds(rows[offsets[group] + i], bounds, 6 * i);
      }
      this.boundsByGroup.set(group, bounds);
    }
    return bounds;
  }
}
