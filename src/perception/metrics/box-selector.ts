/** Checks the boxes of a batch, of either side, and picks those that are scored. */
import {
  type Allocator,
  Arena,
  type Batch,
  type Column,
  columnToValues,
  type DataType,
  type FixedColumn,
  type FlatColumn,
  flatten,
  gatherArray,
  KeyTable,
} from '../../columnar/index.js';
import { doublesOf, singlesOf, storedVolumeName } from '../../dataframe/volume-columns.js';
import { DataError } from '../../errors.js';
import { badVolume, CUBOID_FIELDS, cuboidFault, firstInvalidCuboid } from '../../geometry/volumes.js';
import type { Ranges } from './contract.js';
import { cuboidsOf, FIELDS_WITH_YAW, type Floats } from './cuboid-fields.js';
import { HeapArrays, kernel } from './scoring-kernel.js';

/** Both sides have these columns, then a box's fields, and then the keys of its group: the class, and the slice's. */
export const BOX_COLUMNS = [
  '_frame',
  '_wanted',
  '_score',
  '_extra',
  '_vx',
  '_vy',
  '_attribute',
  '_file',
  '_row',
];

/** Boxes with no larger number need no closer look. */
const ORDINARY = 1e38;

export const integersOf = (column: Column, allocator?: Allocator): Int32Array =>
  (flatten(column, allocator) as FixedColumn).values as Int32Array;

export const floatsOf = (column: Column, allocator: Allocator): Floats =>
  column.type.kind === 'float32' ? singlesOf(column, allocator) : doublesOf(column, allocator);

/** All its arrays are on the heap. */
export interface Selection {
  /** The scored rows of the batch, with the frame, the group and the score of each. */
  readonly rows: Int32Array;
  readonly frame: Int32Array;
  readonly group: Int32Array;
  readonly score: Float64Array;
  /** The keys of the batch's groups, and how many scored boxes each has. */
  readonly keys: FlatColumn[];
  readonly counts: Int32Array;
  /** Of all rows. */
  readonly fields: readonly Floats[];
  readonly xs: Float64Array;
  readonly ys: Float64Array;
  /** The scored frames that have any box, perhaps more than once, and the number of boxes in unknown frames. */
  readonly met: Int32Array;
  readonly unknown: number;
}

const areWithin = (values: Floats, low: number): boolean =>
  kernel(
    values instanceof Float32Array ? 'areSinglesWithin' : 'areDoublesWithin',
    values,
    values.length,
    low,
    ORDINARY,
  ) !== 0;

function areOrdinary(fields: readonly Floats[], scores: Floats): boolean {
  const mayLackRotation = fields.length > FIELDS_WITH_YAW && fields[6].includes(0);
  const isSize = (field: number): boolean => field >= 3 && field < 6;
  return (
    !mayLackRotation &&
    areWithin(scores, -ORDINARY) &&
    fields.every((values, field) => areWithin(values, isSize(field) ? 0 : -ORDINARY))
  );
}

/** Refuses the first box that is no cuboid, or has no score. */
function checkBoxes({ columns }: Batch, fields: readonly Floats[], scores: Floats, what: string): void {
  const [file, position] = columns.slice(BOX_COLUMNS.indexOf('_file'));
  const nameOf = (row: number): string => {
    const stored = storedVolumeName(file, position, undefined, row);
    return stored.startsWith('undefined') ? `One of the ${what}` : stored;
  };
  const cuboids = cuboidsOf(fields);
  const odd = firstInvalidCuboid(cuboids);
  if (odd >= 0) {
    const hasYaw = fields.length === FIELDS_WITH_YAW;
    const absent = fields.findIndex(
      (_, field) => flatten(columns[BOX_COLUMNS.length + field]).validity?.[odd] === 0,
    );
    if (absent >= 0) {
      const field = hasYaw && absent === 6 ? 'yaw' : CUBOID_FIELDS[absent];
      throw new DataError('BAD_BOX', `${nameOf(odd)} has no ${field}, and only whole cuboids can be scored.`);
    }
    const isYaw = hasYaw && !Number.isFinite(fields[6][odd]);
    throw badVolume(
      nameOf(odd),
      isYaw ? `its yaw is ${fields[6][odd]}, which is not a finite number` : cuboidFault(cuboids, odd),
    );
  }
  const unscored = scores.findIndex((score) => !Number.isFinite(score));
  if (unscored >= 0) throw new DataError('BAD_BOX', `${nameOf(unscored)} has no finite score.`);
}

/** Its owner must call `release`. */
export class BoxSelector {
  /** For whatever else lasts as long as a selection. */
  readonly heap = new HeapArrays();
  private readonly arena = new Arena();
  private readonly groups: KeyTable;

  /** `egos` is on the heap, and has the vehicle's x and y in each frame. */
  constructor(
    private readonly what: string,
    private readonly keyTypes: readonly DataType[],
    private readonly ranges: Ranges | undefined,
    private readonly egos: Float64Array,
  ) {
    this.groups = new KeyTable(keyTypes, this.arena);
  }

  /** The result lasts until the next call. */
  select(batch: Batch): Selection {
    const { heap, groups, ranges } = this;
    const { length, columns } = batch;
    heap.reset();
    const fieldColumns = columns.slice(BOX_COLUMNS.length, -this.keyTypes.length);
    const fields = fieldColumns.map((column) => heap.hold(floatsOf(column, heap)));
    const scores = heap.hold(doublesOf(columns[2], heap));
    if (!areOrdinary(fields, scores)) checkBoxes(batch, fields, scores, this.what);

    const integers = (count: number): Int32Array => heap.take(Int32Array, count);
    const [own, rows, met, tally] = [length, length, length, 2].map(integers);
    groups.clear();
    groups.insert(columns.slice(-this.keyTypes.length), length, own);
    const keys = groups.keys();
    const limits = Float64Array.from(columnToValues(keys[0]) as (string | null)[], (name) =>
      this.rangeOf(name),
    );
    const counts = integers(groups.size).fill(0);
    const frames = heap.hold(integersOf(columns[0], heap));
    const wanted = heap.hold((flatten(columns[1], heap) as FixedColumn).values as Uint8Array);
    const [xs, ys, zs = 0] = fieldColumns
      .slice(0, ranges?.isSpatial ? 3 : 2)
      .map((column) => heap.hold(doublesOf(column, heap)));
    const places = [xs, ys, zs, this.egos, heap.hold(limits)];
    const kept = kernel('selectScored', length, frames, own, wanted, ...places, rows, counts, met, tally);

    const scored = rows.subarray(0, kept);
    const [frame, group, score] = [integers(kept), integers(kept), heap.take(Float64Array, kept)];
    gatherArray(frames, scored, frame);
    gatherArray(own, scored, group);
    gatherArray(scores, scored, score);
    const seen = { met: met.subarray(0, tally[0]), unknown: tally[1] };
    return { rows: scored, frame, group, score, keys, counts, fields, xs, ys, ...seen };
  }

  release(): void {
    this.heap.release();
    this.arena.release();
  }

  private rangeOf(name: string | null): number {
    if (name === null) return 0;
    if (!this.ranges) return Infinity;
    return Object.hasOwn(this.ranges.byClass, name) ? this.ranges.byClass[name] : this.ranges.other;
  }
}
