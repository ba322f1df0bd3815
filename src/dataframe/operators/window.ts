/** Window functions. Rows are held until their partition has ended, and all ended partitions are computed together. */
import {
  type Batch,
  BATCH_ROWS,
  BatchBuilder,
  type FlatBatch,
  type FlatColumn,
  sliceBatch,
  typesOf,
  Workspace,
} from '../../columnar/index.js';
import { aggregateInputs, loadAccumulator } from '../aggregates/implementations.js';
import { compileExpressions } from '../evaluate/index.js';
import { type AggregateCall, type Expr, nullLiteral, sameExpr } from '../expression/index.js';
import { call } from '../functions/index.js';
import type { Operator, WindowSpec } from '../physical/operator.js';
import { aggregateOverFrames } from './window/aggregate.js';
import { foldOverFrames } from './window/fold.js';
import { isNavigation, navigate } from './window/navigate.js';
import { lastChange, Partitions, type Results } from './window/partitions.js';
import { isRanking, rank } from './window/rank.js';

/** The arrays of positions that a chunk takes for each row, roughly. */
const WORKING_BYTES_PER_ROW = 48;

/** The call's arguments, then its filter. A row that the filter drops cannot make an argument fail. */
function inputsOf(own: AggregateCall): readonly Expr[] {
  if (isRanking(own) || isNavigation(own)) return own.args;
  const { filter } = own;
  if (!filter) return aggregateInputs(own);
  return [...aggregateInputs(own).map((arg) => call('if', [filter, arg, nullLiteral(arg.type)])), filter];
}

export const window: Operator<WindowSpec> = async function* ({ calls }, [input], { task }) {
  const { partitionBy, orderBy } = calls[0];
  const computed: Expr[] = [];
  /** Where a value stands among the held columns, which are the input's and then the computed ones. */
  const placeOf = (expr: Expr): number => {
    const place = [...input.columns, ...computed].findIndex((other) => sameExpr(other, expr));
    return place >= 0 ? place : input.columns.length + computed.push(expr) - 1;
  };
  const partitionPlaces = partitionBy.map(placeOf);
  const orderPlaces = orderBy.map(({ value }) => placeOf(value));
  const inputPlaces = calls.map((own) => inputsOf(own.call).map(placeOf));
  const evaluate = compileExpressions(computed, input.columns, task);
  const accumulators = await Promise.all(
    calls.map(async (own) =>
      isRanking(own.call) || isNavigation(own.call) ? undefined : loadAccumulator(own.call, task),
    ),
  );
  const workspace = new Workspace();

  function* compute(chunk: Batch): Generator<Batch> {
    workspace.reset();
    const columnsAt = (places: readonly number[]): FlatColumn[] =>
      places.map((i) => (chunk as FlatBatch).columns[i]);
    const partitions = new Partitions(
      chunk.length,
      columnsAt(partitionPlaces),
      columnsAt(orderPlaces),
      orderBy,
      workspace,
    );
    const results = calls.map((own, i): Results => {
      const columns = columnsAt(inputPlaces[i]);
      if (isRanking(own.call)) return rank(own.call, partitions);
      if (isNavigation(own.call)) return navigate(own, columns, partitions);
      const rows = partitions.counted(own.call.filter ? columns.pop() : undefined);
      return (
        foldOverFrames(own, columns, rows, partitions) ??
        aggregateOverFrames(own, columns, rows, partitions, accumulators[i]!)
      );
    });
    for (let start = 0; start < chunk.length; start += BATCH_ROWS) {
      task.checkCancelled();
      const end = Math.min(chunk.length, start + BATCH_ROWS);
      const own = sliceBatch({ ...chunk, columns: chunk.columns.slice(0, input.columns.length) }, start, end);
      yield { length: own.length, columns: [...own.columns, ...results.map((result) => result(start, end))] };
    }
  }

  const types = typesOf([...input.columns, ...computed]);
  let [rows, spare] = [new BatchBuilder(types), new BatchBuilder(types)];
  const reservation = task.reserve();
  try {
    for await (const batch of input.batches()) {
      const seen = rows.length;
      rows.append({ length: batch.length, columns: [...batch.columns, ...evaluate(batch)] });
      reservation.resize(rows.byteLength + spare.byteLength + rows.length * WORKING_BYTES_PER_ROW);
      const all = rows.build();
      const open = lastChange(
        partitionPlaces.map((i) => all.columns[i]),
        seen,
        all.length,
      );
      if (open === 0) continue;
      yield* compute(sliceBatch(all, 0, open));
      spare.append(sliceBatch(all, open, all.length));
      rows.clear();
      [rows, spare] = [spare, rows];
    }
    if (rows.length > 0) yield* compute(rows.build());
  } finally {
    reservation.resize(0);
  }
};
