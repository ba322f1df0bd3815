/** Starting the backend. This loads nothing of the DataFrame, so that threads can boot while that loads. */
import { checkKeys, checkWhole } from '../checks.js';
import { UsageError } from '../errors.js';
import { createLocalEngine, type Engine, type JobProgress } from '../rdd/index.js';
import { parseSize } from './sizes.js';

export interface ConnectOptions {
  /**
   * A pointframe master, `ws://host:port` or `wss://host:port`; or a Spark master, such as `spark://host:7077`,
   * `yarn` or `k8s://…`. Without it, tasks run on this machine.
   */
  readonly master?: string;
  /** The master's token. By default, `POINTFRAME_TOKEN`. */
  readonly token?: string;
  /** How long a job waits while its cluster has no worker, or no master, before it fails. By default, 60; on Spark, no limit. */
  readonly waitSeconds?: number;
  /** Spark's settings, such as `{ 'spark.executor.memory': '4g' }`. Other backends ignore them. */
  readonly sparkConf?: Readonly<Record<string, string | number | boolean>>;
  /** By default one for each core. With 0, tasks run in the driver, where a debugger can stop them. */
  readonly threads?: number;
  /** What caches, shuffles, sorts, aggregations and joins may hold before they spill: bytes, or text such as `4GB`. */
  readonly memory?: number | string;
  /** The partitions of every DataFrame shuffle. By default their number follows the size of the data. */
  readonly partitions?: number;
  /** Receives warnings, which otherwise go to standard error. */
  readonly onWarning?: (message: string) => void;
  readonly onProgress?: (progress: JobProgress) => void;
  /** @internal Off only to test that the optimizer changes no answer. */
  readonly optimize?: boolean;
}

/** Threads load these while the driver loads its own half and plans. */
const USUAL_TASK_MODULES = [
  'dataframe/tasks/fragment.js',
  'dataframe/tasks/packets.js',
  'dataframe/operators/aggregate.js',
  'dataframe/operators/project.js',
  'dataframe/operators/volume-join.js',
  'dataframe/aggregates/sums.js',
  'formats/source/read-split.js',
  'formats/parquet/reader.js',
  'formats/parquet/row-group.js',
];

const OPTIONS: readonly (keyof ConnectOptions)[] = [
  'master',
  'token',
  'waitSeconds',
  'sparkConf',
  'threads',
  'memory',
  'partitions',
  'onWarning',
  'onProgress',
];

export async function startEngine(options: ConnectOptions): Promise<Engine> {
  checkKeys('connect', options, OPTIONS, ['optimize']);
  const { threads, memory, onWarning, onProgress } = options;
  if (threads !== undefined) checkWhole('The number of threads', threads, 0, 1024);
  if (options.partitions !== undefined) checkWhole('The number of partitions', options.partitions, 1, 65_535);
  const memoryBytes = memory === undefined ? undefined : parseSize(memory);
  const { master, token, waitSeconds, sparkConf } = options;
  const settings = { memoryBytes, onWarning, onProgress };
  if (master === undefined) return createLocalEngine({ ...settings, threads, preload: USUAL_TASK_MODULES });

  if (waitSeconds !== undefined && !(waitSeconds >= 0))
    throw new UsageError('BAD_OPTION', `The time to wait must be 0 or more seconds, not ${waitSeconds}.`);
  const { connectToCluster, connectToSpark, isSparkMaster } = await import('../cluster/index.js');
  const engine = isSparkMaster(master)
    ? await connectToSpark({ ...settings, master, sparkConf, waitSeconds })
    : await connectToCluster({ ...settings, master, token, waitSeconds });
  if (threads !== undefined) engine.warn('On a cluster, each worker sets its own number of threads.');
  return engine;
}
