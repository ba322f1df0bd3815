/** The engine's steps that run the files of `tasks/`. */
import type { Batch } from '../../columnar/index.js';
import type { PlainData } from '../../plain-data.js';
import type { Dataset, Engine, JobOptions, Packet, Step } from '../../rdd/index.js';
import type { RouteParams } from '../tasks/route.js';
import type { SampleParams } from '../tasks/sample.js';
import { toArray } from '../to-array.js';
import { withUserCode } from '../user/shipping.js';

const SAMPLED_ROWS = 64_000;
const BUFFER_BYTES_PER_REDUCER = 128 << 10;

export function taskStep(file: string, name: string, params: PlainData): Step {
  return withUserCode({ name, fn: { module: `dataframe/tasks/${file}.js`, name, params } });
}

export function routeStep(engine: Engine, params: Omit<RouteParams, 'bufferBytes'>): Step {
  const bufferBytes = Math.min(
    Math.max(params.reducers * BUFFER_BYTES_PER_REDUCER, 1 << 20),
    engine.taskMemoryBytes / 4,
  );
  return taskStep('route', 'routeRows', { ...params, bufferBytes } satisfies RouteParams);
}

/** The packets of `sampleKeys`. */
export async function samplesOf(
  engine: Engine,
  input: Dataset<Batch>,
  params: Omit<SampleParams, 'size'>,
  options: JobOptions,
): Promise<Packet[]> {
  const size = Math.min(4096, Math.max(16, Math.ceil(SAMPLED_ROWS / input.partitions)));
  const sampled = engine.transform<Packet>([input], taskStep('sample', 'sampleKeys', { ...params, size }));
  return (await toArray(engine.run(sampled, options))).map(({ packet }) => packet);
}
