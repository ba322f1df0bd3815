/** The stages for features of the k nearest. No radius bounds those, so the halos are those of the exact search. */
import { type Batch, FLOAT64, listOf, structOf } from '../../columnar/index.js';
import { newColumn, type Plan } from '../../dataframe/index.js';
import type { FeatureRequest } from '../../geometry/feature-names.js';
import type { Dataset, JobOptions, RoutedPacket } from '../../rdd/index.js';
import { added } from '../neighbours/index.js';
import { searchDataset } from '../neighbours/stages.js';
import { step } from '../step.js';
import type { HeldCloud } from '../tiles/stages.js';

export async function sendNearestFeatures(
  cloud: HeldCloud,
  request: FeatureRequest,
  tiles: number | undefined,
  options: JobOptions,
): Promise<Dataset<RoutedPacket>> {
  const { context } = cloud;
  const { engine } = context;
  const columns = ['x', 'y', 'z', 'true_x', 'true_y', 'true_z', 'id'].map((name) =>
    newColumn({ name, type: FLOAT64 }),
  );
  const rows = engine.transform<Batch>(
    [cloud.rows],
    step('features/in-task', 'searchedPoints', cloud.reading),
  );
  const plan: Plan = {
    kind: 'external',
    name: 'Held',
    output: columns,
    rows: cloud.points,
    dataset: () => Promise.resolve(rows),
  };
  const exact = columns.slice(3, 6);
  const found = await searchDataset(
    { ...context, partitions: tiles ?? context.partitions },
    { points: { plan, columns, hidden: [] }, reach: { k: request.scales.at(-1)! }, tiesByPosition: true },
    [
      { ...added('id', FLOAT64, 'query'), sources: columns.slice(6) },
      {
        ...added(
          'neighbours',
          listOf(structOf(exact.map(({ name, type }) => ({ name, type })))),
          'neighbours',
        ),
        sources: exact,
      },
    ],
    options,
  );
  return engine.transform(
    [found],
    step('features/in-task', 'describeNearest', { ...cloud.returning, request }),
  );
}
