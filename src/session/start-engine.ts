/** Starting the backend. This loads nothing of the DataFrame, so that threads can boot while that loads. */
import { UsageError } from '../errors.js';
import { createLocalEngine, type Engine, type EngineSettings } from '../rdd/index.js';
import { parseSize } from './sizes.js';

export interface ConnectOptions extends Pick<EngineSettings, 'onWarning' | 'onProgress'> {
  /** By default one for each core. With 0, tasks run in the driver, where a debugger can stop them. */
  readonly threads?: number;
  /** What caches, shuffles, sorts, aggregations and joins may hold before they spill: bytes, or text such as `4GB`. */
  readonly memory?: number | string;
  /** The partitions of every DataFrame shuffle. By default their number follows the size of the data. */
  readonly partitions?: number;
  /** @internal Off only to test that the optimizer changes no answer. */
  readonly optimize?: boolean;
}

function checkCount(name: string, value: number | undefined, least: number, most: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return;
  throw new UsageError(
    'BAD_OPTION',
    `The number of ${name} is a whole number from ${least} to ${most}, not ${value}.`,
  );
}

export async function startEngine(options: ConnectOptions): Promise<Engine> {
  const { threads, memory, onWarning, onProgress } = options;
  checkCount('threads', threads, 0, 1024);
  checkCount('partitions', options.partitions, 1, 65_535);
  const memoryBytes = memory === undefined ? undefined : parseSize(memory);
  return createLocalEngine({ threads, memoryBytes, onWarning, onProgress });
}
