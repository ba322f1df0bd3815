/** The map side of a shuffle: chooses each row's reducer, and packs the rows by reducer. */
import {
  Arena,
  type Batch,
  BatchBuilder,
  batchBytes,
  bucketRows,
  encodeShortened,
  type FixedColumn,
  flatten,
  gather,
  sliceFlat,
  sortIntoBuckets,
  hashIntoParts,
  typesOf,
  Workspace,
} from '../../columnar/index.js';
import type { Packet, PartitionFunction, RoutedPacket, TaskContext } from '../../rdd/in-task.js';
import { compileExpressions } from '../evaluate/index.js';
import type { ColumnRef, Expr, SortKey } from '../expression/index.js';
import { rangeRouter, type Router } from './range-router.js';

export interface RouteParams {
  readonly columns: readonly ColumnRef[];
  readonly reducers: number;
  /** How many bytes of rows to collect before packing them. */
  readonly bufferBytes: number;
  readonly by:
    | { readonly kind: 'even' }
    | { readonly kind: 'lastColumn' }
    | { readonly kind: 'hash'; readonly keys: readonly Expr[] }
    | { readonly kind: 'range'; readonly keys: readonly SortKey[]; readonly bounds: Packet };
}

function routerOf({ by, columns, reducers: count }: RouteParams, task: TaskContext): Router {
  if (by.kind === 'range') return rangeRouter(by.keys, by.bounds, columns, task);
  if (by.kind === 'lastColumn') {
    return {
      route: (batch, reducers) =>
        reducers.set((flatten(batch.columns.at(-1)!) as FixedColumn).values as Int32Array),
    };
  }
  if (by.kind === 'even') {
    let next = task.partition % count;
    return {
      route(_, reducers) {
        for (let i = 0; i < reducers.length; i++, next = next + 1 === count ? 0 : next + 1)
          reducers[i] = next;
      },
    };
  }
  const evaluate = compileExpressions(by.keys, columns, task);
  return { route: (batch, reducers) => hashIntoParts(evaluate(batch), count, reducers) };
}

export const routeRows: PartitionFunction<RouteParams, Batch, RoutedPacket> = async function* (
  params,
  [batches],
  task,
) {
  const router = routerOf(params, task);
  const arena = new Arena();
  const buffer = new BatchBuilder(typesOf(params.columns), 0, arena);
  const reservation = task.reserve();
  const [sorting, workspace] = [new Workspace(arena), new Workspace(arena)];
  let reducers = new Int32Array(0);

  function* flush(): Generator<RoutedPacket> {
    const buffered = buffer.build();
    reservation.resize(buffer.byteLength + 4 * reducers.byteLength);
    sorting.reset();
    const ids = reducers.subarray(0, buffered.length);
    const fixed = buffered.columns.filter((column) => column.layout === 'fixed');
    const arrays = fixed.flatMap(({ values, validity }) => (validity ? [values, validity] : [values]));
    const offsets = sortIntoBuckets(arrays, ids, params.reducers, sorting);
    const rows = fixed.length < buffered.columns.length && bucketRows(ids, params.reducers, sorting).rows;
    for (let reducer = 0; reducer < params.reducers; reducer++) {
      const [start, end] = [offsets[reducer], offsets[reducer + 1]];
      if (start === end) continue;
      workspace.reset();
      const columns = buffered.columns.map((column) =>
        rows && column.layout !== 'fixed'
          ? gather(column, rows.subarray(start, end), workspace)
          : sliceFlat(column, start, end),
      );
      yield { reducer, packet: encodeShortened({ length: end - start, columns }, workspace) };
    }
    buffer.clear();
  }

  try {
    for await (const batch of batches) {
      const end = buffer.length + batch.length;
      reducers = arena.grown(reducers, end);
      router.route(batch, reducers.subarray(buffer.length, end));
      buffer.append(batch);
      if (batchBytes(buffer.build()) + 8 * end >= params.bufferBytes) yield* flush();
    }
    yield* flush();
  } finally {
    router.release?.();
    arena.release();
  }
};
