/** A task's side of `withNeighbours`. */
import {
  type Batch,
  BatchBuilder,
  bucketRows,
  type DataType,
  dictionaryColumn,
  type FlatColumn,
  gather,
  KeyTable,
  rowOrder,
  sortWithinBuckets,
  valueReader,
} from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import type { PartitionFunction } from '../../rdd/in-task.js';

/** Positions among the input's columns. */
export interface LinkParams {
  readonly fields: readonly { readonly name: string; readonly type: DataType }[];
  /** A row whose last key is null is in no track. */
  readonly track: readonly number[];
  readonly time: number;
  readonly volume: number;
  /** A guess at the rows of a partition. */
  readonly rows: number;
  /** Past the input's columns come the next volume, the next time and the previous time. */
  readonly output: readonly number[];
}

/** The times of other rows, with null where that is the row itself. */
function timesAt(times: FlatColumn, others: Int32Array): FlatColumn {
  const validity = new Uint8Array(others.length);
  for (let row = 0; row < others.length; row++) validity[row] = Number(others[row] !== row);
  return { ...gather(times, others), validity };
}

function link(
  { fields, track, time, volume, output }: LinkParams,
  columns: readonly FlatColumn[],
  length: number,
): Batch {
  const keys = new KeyTable(track.map((at) => fields[at].type));
  const ids = new Int32Array(length);
  keys.insert(
    track.map((at) => columns[at]),
    length,
    ids,
  );
  for (const { validity } of [columns[track.at(-1)!], columns[time], columns[volume]]) {
    if (validity?.includes(0)) validity.forEach((valid, row) => valid || (ids[row] = -1));
  }
  const { rows } = sortWithinBuckets(bucketRows(ids, keys.size), columns[time]);
  const compare = rowOrder(columns[time], columns[time]);
  const [next, previous] = [new Int32Array(length), new Int32Array(length)];
  for (let row = 0; row < length; row++) next[row] = previous[row] = row;
  for (let i = 1; i < rows.length; i++) {
    const earlier = rows[i - 1];
    const later = rows[i];
    if (ids[earlier] !== ids[later]) continue;
    if (compare(earlier, later) === 0) {
      const place = [...track, time].map(
        (at) => `${fields[at].name.replace(/^_/, '')} ${valueReader(columns[at])(later) as string}`,
      );
      throw new DataError('BAD_TRACK', `A track has two volumes at one time for ${place.join(', ')}.`);
    }
    next[earlier] = later;
    previous[later] = earlier;
  }
  const all = [
    ...columns,
    dictionaryColumn(columns[volume], next),
    timesAt(columns[time], next),
    timesAt(columns[time], previous),
  ];
  return { length, columns: output.map((at) => all[at]) };
}

export const linkTracks: PartitionFunction<LinkParams, Batch, Batch> = async function* (
  params,
  [batches],
  task,
) {
  const rows = new BatchBuilder(
    params.fields.map(({ type }) => type),
    params.rows,
  );
  const reservation = task.reserve();
  for await (const batch of batches) {
    rows.append(batch);
    reservation.resize(rows.byteLength);
  }
  if (rows.length > 0) yield link(params, rows.build().columns, rows.length);
};
