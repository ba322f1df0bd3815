/** The entry file for operations of upper floors that run stages of their own around a plan. */
import { concatBatches, decodeBatch, type FlatBatch, FLOAT64 } from '../columnar/index.js';
import type { JobOptions } from '../rdd/index.js';
import type { QueryContext } from './context.js';
import { define, type Expr } from './expression/index.js';
import { datasetOf } from './physical/execute.js';
import { samplesOf } from './physical/lineage.js';
import { type Plan, project } from './plan/index.js';

export { datasetOf };
export { partitionsFor } from './physical/partitioning.js';
export { rangeBounds } from './physical/range-bounds.js';
export { estimateRows, inputsOf, planOf, rowBytes } from './plan/index.js';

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
  const types = [...values.map(({ type }) => type), FLOAT64];
  return concatBatches(
    types,
    packets.map((packet) => decodeBatch(types, packet)),
  );
}
