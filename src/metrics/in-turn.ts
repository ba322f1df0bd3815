/** For queries that would take too much memory together, and whose results are small. */
import { BatchBuilder } from '../columnar/index.js';
import { type ActionOptions, DataFrame, local } from '../dataframe/index.js';

/** The rows of frames with the same columns, each computed by a job of its own and kept in the driver. */
export async function computeInTurn(
  frames: readonly DataFrame[],
  options: ActionOptions,
): Promise<DataFrame> {
  const [{ context, relation }] = frames;
  const rows = new BatchBuilder(relation.columns.map(({ type }) => type));
  for (const frame of frames) for await (const batch of frame.batches('piece', options)) rows.append(batch);
  const plan = local(
    relation.columns.map(({ name, type }) => ({ name, type })),
    rows.build(),
  );
  return new DataFrame(context, { plan, columns: plan.output, hidden: [] });
}
