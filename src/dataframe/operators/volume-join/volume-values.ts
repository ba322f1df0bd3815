/** What a volume join computes from the rows of its volumes. */
import {
  type Batch,
  type Column,
  type FixedColumn,
  type FlatColumn,
  flatten,
  rowRange,
  type StructColumn,
} from '../../../columnar/index.js';
import type { Intervals, Motions, Times } from '../../../geometry/timeline.js';
import { isValidCuboid, VolumeSet } from '../../../geometry/volumes.js';
import { compileExpressions } from '../../evaluate/index.js';
import type { ColumnRef } from '../../expression/index.js';
import { notACuboid } from '../../functions/motion-kernels.js';
import type { VolumeJoinSpec } from '../../physical/operator.js';
import { storedVolumeName, volumeRowsOf } from '../../volume-columns.js';

export interface VolumeValues {
  /** As they were computed, and flat. */
  readonly keys: readonly Column[];
  readonly flatKeys: readonly FlatColumn[];
  /** The rows with no null among these values. The others match nothing. */
  readonly present: Int32Array;
  readonly volumes: VolumeSet;
  readonly intervals?: Intervals;
  readonly motions?: Motions;
}

function rowsWithoutNulls(columns: readonly FlatColumn[], length: number): Int32Array {
  return columns.reduce(
    (rows, { validity }) => (validity?.includes(0) ? rows.filter((row) => validity[row]) : rows),
    rowRange(0, length),
  );
}

const timesOf = (column: FlatColumn): Times => (column as FixedColumn).values as Times;

/** The result of each call is borrowed from its batch, and until the next. */
export function volumeValuesReader(
  { volume, buildKeys, time, method }: VolumeJoinSpec,
  columns: readonly ColumnRef[],
): (batch: Batch) => VolumeValues {
  const { interval, motion } = time ?? {};
  const timed = [
    ...(motion ? [motion.to, motion.fromTime, motion.toTime] : []),
    ...(interval ? [interval.start, interval.end] : []),
  ];
  const evaluate = compileExpressions([...buildKeys, volume, ...timed], columns, { partition: 0 });
  return (batch) => {
    const values = evaluate(batch);
    const flat = values.map((column) => flatten(column));
    const [file, position, id] = ['_file', '_row', 'id'].map(
      (name): Column | undefined => batch.columns[columns.findIndex((column) => column.name === name)],
    );
    const name = (row: number): string =>
      file && position ? storedVolumeName(file, position, id, row) : `Row ${row} of the join's volumes`;
    const [own, next, fromTimes, toTimes] = flat.slice(buildKeys.length);
    const volumes = new VolumeSet(volumeRowsOf(own as StructColumn, name), method);
    const [from, to] = [volumes.rows.cuboids, motion ? volumeRowsOf(next as StructColumn, name).cuboids : []];
    const refuse = (row: number): Error =>
      isValidCuboid(from, row)
        ? notACuboid(to, row, `${name(row)} moves to a volume that`, 'be interpolated')
        : notACuboid(from, row, name(row), 'be interpolated');
    return {
      keys: values.slice(0, buildKeys.length),
      flatKeys: flat.slice(0, buildKeys.length),
      present: rowsWithoutNulls(flat, batch.length),
      volumes,
      intervals: interval && { ...interval, starts: timesOf(flat.at(-2)!), ends: timesOf(flat.at(-1)!) },
      motions: motion && { from, to, fromTimes: timesOf(fromTimes), toTimes: timesOf(toTimes), refuse },
    };
  };
}
