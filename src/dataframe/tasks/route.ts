/** The map side of a shuffle: chooses each row's reducer, and packs the rows by reducer. */
import {
  type Batch,
  BatchBuilder,
  batchBytes,
  bucketRows,
  decodeBatch,
  encodeBatch,
  type FlatBatch,
  flatten,
  gatherBatch,
  grown,
  hashColumns,
  keyOrder,
  roughRanks,
  FRESH,
  Workspace,
} from '../../columnar/index.js';
import type { Packet, PartitionFunction, RoutedPacket, TaskContext } from '../../rdd/in-task.js';
import { compileExpressions } from '../evaluate/index.js';
import type { ColumnRef, Expr, SortKey } from '../expression/index.js';

export interface RouteParams {
  readonly columns: readonly ColumnRef[];
  readonly reducers: number;
  /** How many bytes of rows to collect before packing them. */
  readonly bufferBytes: number;
  readonly by:
    | { readonly kind: 'even' }
    | { readonly kind: 'hash'; readonly keys: readonly Expr[] }
    /** `bounds` holds the keys of the last row of each reducer but the last. */
    | { readonly kind: 'range'; readonly keys: readonly SortKey[]; readonly bounds: Packet };
}

type Router = (batch: Batch, reducers: Int32Array) => void;

function evenRouter(count: number, { partition }: TaskContext): Router {
  let next = partition % count;
  return (_, reducers) => {
    for (let i = 0; i < reducers.length; i++, next = next + 1 === count ? 0 : next + 1) reducers[i] = next;
  };
}

function hashRouter(
  keys: readonly Expr[],
  { columns, reducers: count }: RouteParams,
  task: TaskContext,
): Router {
  const evaluate = compileExpressions(keys, columns, task);
  return (batch, reducers) => {
    hashColumns(evaluate(batch), batch.length, reducers);
    // The high bits choose, which leaves the low ones to the reducer's hash table.
    for (let i = 0; i < reducers.length; i++) reducers[i] = (Math.imul(reducers[i] >>> 16, count) >>> 16) | 0;
  };
}

/** For each rank, how many of the sorted `bounds` lie below it. Their number is one less than a power of two. */
function countBelow(bounds: Float64Array, ranks: Float64Array, counts: Int32Array): void {
  const firstStep = (bounds.length + 1) >>> 1;
  for (let i = 0; i < ranks.length; i++) {
    const rank = ranks[i];
    let at = 0;
    // No branch: the comparisons cannot be predicted.
    for (let step = firstStep; step > 0; step >>>= 1) at += step & -+(bounds[at + step - 1] < rank);
    counts[i] = at;
  }
}

function rangeRouter(
  keys: readonly SortKey[],
  packet: Packet,
  { columns }: RouteParams,
  task: TaskContext,
): Router {
  const values = keys.map(({ value }) => value);
  const evaluate = compileExpressions(values, columns, task);
  const bounds = decodeBatch(
    values.map(({ type }) => type),
    packet,
  ) as FlatBatch;
  const boundRanks = new Float64Array(2 ** (32 - Math.clz32(bounds.length)) - 1).fill(Infinity);
  boundRanks.set(roughRanks(bounds.columns[0], keys[0], FRESH));
  const workspace = new Workspace();

  return (batch, reducers) => {
    workspace.reset();
    const rows = evaluate(batch).map((column) => flatten(column, workspace));
    const ranks = roughRanks(rows[0], keys[0], workspace);
    const order = keyOrder(bounds.columns, rows, keys);
    countBelow(boundRanks, ranks, reducers);
    for (let i = 0; i < ranks.length; i++) {
      let low = reducers[i];
      if (low === bounds.length || boundRanks[low] !== ranks[i]) continue;
      for (let high = bounds.length; low < high;) {
        const middle = (low + high) >>> 1;
        if (order(middle, i) < 0) low = middle + 1;
        else high = middle;
      }
      reducers[i] = low;
    }
  };
}

export const routeRows: PartitionFunction<RouteParams, Batch, RoutedPacket> = async function* (
  params,
  [batches],
  task,
) {
  const { by } = params;
  let route: Router;
  if (by.kind === 'even') route = evenRouter(params.reducers, task);
  else
    route =
      by.kind === 'hash' ? hashRouter(by.keys, params, task) : rangeRouter(by.keys, by.bounds, params, task);

  const buffer = new BatchBuilder(params.columns.map(({ type }) => type));
  const reservation = task.reserve();
  const [sorting, workspace] = [new Workspace(), new Workspace()];
  let reducers = new Int32Array(0);

  function* flush(): Generator<RoutedPacket> {
    const buffered = buffer.build();
    reservation.resize(buffer.byteLength + 2 * reducers.byteLength);
    sorting.reset();
    const { offsets, rows } = bucketRows(reducers.subarray(0, buffered.length), params.reducers, sorting);
    for (let reducer = 0; reducer < params.reducers; reducer++) {
      const own = rows.subarray(offsets[reducer], offsets[reducer + 1]);
      workspace.reset();
      if (own.length > 0) yield { reducer, packet: encodeBatch(gatherBatch(buffered, own, workspace)) };
    }
    buffer.clear();
  }

  for await (const batch of batches) {
    const end = buffer.length + batch.length;
    reducers = grown(reducers, end);
    route(batch, reducers.subarray(buffer.length, end));
    buffer.append(batch);
    if (batchBytes(buffer.build()) + 8 * end >= params.bufferBytes) yield* flush();
  }
  yield* flush();
};
