/** The entry file for operations of upper floors that run stages of their own around a plan. */
import {
  type Batch,
  concatBatches,
  type DataType,
  decodeBatch,
  type FlatBatch,
  FLOAT64,
  typesOf,
} from '../columnar/index.js';
import type { Dataset, Engine, JobOptions, RoutedPacket, Shuffle } from '../rdd/index.js';
import type { QueryContext } from './context.js';
import { define, type Expr, newColumn } from './expression/index.js';
import { datasetOf } from './physical/execute.js';
import { routeStep, samplesOf } from './physical/steps.js';
import { type Plan, project } from './plan/index.js';

export { datasetOf };
export { batchesOf } from './physical/execute.js';
export { aggregateCall } from './aggregates/index.js';
export { renamedRight } from './api/join-verbs.js';
export { partitionsFor } from './physical/partitioning.js';
export { rangeBounds } from './physical/range-bounds.js';
export { aggregate, estimateRows, inputsOf, planOf, rowBytes } from './plan/index.js';

/** The values in a sample of the plan's rows, and last the number of rows that each stands for. */
export async function sampleOf(
  context: QueryContext,
  plan: Plan,
  values: readonly Expr[],
  options: JobOptions,
): Promise<FlatBatch> {
  const definitions = values.map((value) => define('value', value));
  const columns = definitions.map(({ column }) => column);
  const rows = await datasetOf(context, project(plan, definitions), options);
  const packets = await samplesOf(context.engine, rows, { columns, keys: columns }, options);
  const types = [...typesOf(values), FLOAT64];
  return concatBatches(
    types,
    packets.map((packet) => decodeBatch(types, packet)),
  );
}

/** Sends each row to the reducer that its last column, an int32, names. */
export function shuffleByLastColumn(
  engine: Engine,
  rows: Dataset<Batch>,
  types: readonly DataType[],
  reducers: number,
): Shuffle {
  const columns = types.map((type) => newColumn({ name: 'value', type }));
  const step = routeStep(engine, { columns, reducers, by: { kind: 'lastColumn' } });
  return engine.shuffle(engine.transform<RoutedPacket>([rows], step), reducers);
}
