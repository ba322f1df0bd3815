/** A segment's index: a record of ten 8-byte numbers for each row group, by curve and then in order. */
import type { ValueRange } from '../../columnar/index.js';
import type { CodeRange } from '../../geometry/morton.js';

/** Every point of a row group lies within its codes and its box. NaN and null count as +∞. */
export interface Group extends CodeRange {
  readonly rows: number;
  readonly bytes: number;
  /** The least x, y and z, and the greatest. */
  readonly box: readonly number[];
}

const FIELDS = 10;
const [FIRST, LAST, ROWS, BYTES, BOX] = [0, 1, 2, 3, 4];

export function encodeGroup({ first, last, rows, bytes, box }: Group): Uint8Array {
  const { buffer } = Float64Array.of(0, 0, rows, bytes, ...box);
  new BigInt64Array(buffer).set([first, last]);
  return new Uint8Array(buffer);
}

/** The row groups of one curve. */
export class GroupIndex {
  private readonly codes: BigInt64Array;
  private readonly numbers: Float64Array;

  constructor(
    records: Uint8Array,
    start: number,
    readonly length: number,
  ) {
    const view = [records.buffer, records.byteOffset + 8 * FIELDS * start, FIELDS * length] as const;
    this.codes = new BigInt64Array(...view);
    this.numbers = new Float64Array(...view);
  }

  /** A copy of some groups' records, for a task. */
  recordsOf(groups: readonly number[]): Uint8Array {
    const copy = new BigInt64Array(FIELDS * groups.length);
    groups.forEach((group, i) =>
      copy.set(this.codes.subarray(FIELDS * group, FIELDS * (group + 1)), FIELDS * i),
    );
    return new Uint8Array(copy.buffer);
  }

  rows(group: number): number {
    return this.numbers[FIELDS * group + ROWS];
  }

  bytes(group: number): number {
    return this.numbers[FIELDS * group + BYTES];
  }

  min(group: number, axis: number): number {
    return this.numbers[FIELDS * group + BOX + axis];
  }

  max(group: number, axis: number): number {
    return this.numbers[FIELDS * group + BOX + 3 + axis];
  }

  /** Over `count` groups from `first`. Nothing is promised of 64-bit integers that a float rounds. */
  range(first: number, axis: number, count = 1): ValueRange | undefined {
    let min = Infinity;
    let max = -Infinity;
    for (let group = first; group < first + count; group++) {
      min = Math.min(min, this.min(group, axis));
      max = Math.max(max, this.max(group, axis));
    }
    return Math.max(-min, max) < 2 ** 53 ? { min, max } : undefined;
  }

  /** In order: the groups that meet both the ranges, which are in order, and the box. */
  meeting(ranges: readonly CodeRange[], min: readonly number[], max: readonly number[]): number[] {
    const { codes, length } = this;
    const found: number[] = [];
    let group = 0;
    for (const { first, last } of ranges) {
      for (let end = length; group < end;) {
        const middle = (group + end) >>> 1;
        if (codes[FIELDS * middle + LAST] < first) group = middle + 1;
        else end = middle;
      }
      for (; group < length && codes[FIELDS * group + FIRST] <= last; group++) {
        let axis = 0;
        while (axis < 3 && min[axis] <= this.max(group, axis) && this.min(group, axis) <= max[axis]) axis++;
        if (axis === 3) found.push(group);
      }
    }
    return found;
  }

  /** The distance from a point to the nearest corner or face of a group's box, or to its farthest corner. */
  distance(group: number, point: readonly number[], to: 'nearest' | 'farthest'): number {
    let squares = 0;
    for (let axis = 0; axis < 3; axis++) {
      const below = this.min(group, axis) - point[axis];
      const above = point[axis] - this.max(group, axis);
      squares += (to === 'nearest' ? Math.max(0, below, above) : Math.min(below, above)) ** 2;
    }
    return Math.sqrt(squares);
  }
}
