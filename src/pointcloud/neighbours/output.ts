/** Neighbours as batches: a row for each query, or for each pair. No value is copied until it is read. */
import {
  type Batch,
  type Column,
  fixedColumn,
  FLOAT64,
  gather,
  INT32,
  listColumn,
  type ListType,
  selectRows,
  sliceColumn,
  splitBatch,
  structColumn,
} from '../../columnar/index.js';
import { type Neighbours, takeRoots } from '../../geometry/point-search.js';
import type { Made } from './contract.js';

function meansOf(offsets: Int32Array, distances: Float64Array): Column {
  const means = new Float64Array(offsets.length - 1);
  for (let i = 0; i < means.length; i++) {
    let sum = offsets[i] === offsets[i + 1] ? NaN : 0;
    for (let at = offsets[i] + 1; at < offsets[i + 1]; at++) sum += distances[at];
    means[i] = sum / Math.max(1, offsets[i + 1] - offsets[i] - 1);
  }
  return fixedColumn(FLOAT64, means);
}

export function rowsOfQueries(
  made: readonly Made[],
  queries: Batch,
  points: Batch,
  found: Neighbours,
): Batch {
  const { first, offsets, rows } = found;
  const length = offsets.length - 1;
  const distances = takeRoots(found);
  const columns = made.map(({ type, origin, positions }): Column => {
    if (origin === 'query') return sliceColumn(queries.columns[positions[0]], first, first + length);
    if (origin === 'meanDistance') return meansOf(offsets, distances);
    if (origin === 'distances') return listColumn(type, offsets, fixedColumn(FLOAT64, distances));
    const fields = positions.map((position) => gather(points.columns[position], rows));
    return listColumn(type, offsets, structColumn((type as ListType).element, rows.length, fields));
  });
  return { length, columns };
}

export function rowsOfPairs(
  made: readonly Made[],
  queries: Batch,
  points: Batch,
  found: Neighbours,
): Iterable<Batch> {
  const { first, offsets, rows } = found;
  const [askers, ranks] = [new Int32Array(rows.length), new Int32Array(rows.length)];
  for (let i = 0; i + 1 < offsets.length; i++) {
    for (let start = offsets[i], end = offsets[i + 1], at = start; at < end; at++) {
      askers[at] = first + i;
      ranks[at] = at - start + 1;
    }
  }
  const sides = { query: selectRows(queries, askers), neighbour: selectRows(points, rows) };
  const columns = made.map(({ origin, positions }): Column => {
    if (origin === 'query' || origin === 'neighbour') return sides[origin].columns[positions[0]];
    return origin === 'rank' ? fixedColumn(INT32, ranks) : fixedColumn(FLOAT64, takeRoots(found));
  });
  return splitBatch({ length: rows.length, columns });
}
