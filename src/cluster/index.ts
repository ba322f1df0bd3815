import type { Engine } from '../rdd/index.js';
import type { ClusterSettings } from './driver/cluster-engine.js';
import type { Master, MasterOptions } from './master/master.js';
import type { SparkSettings } from './spark/spark-engine.js';
import type { Worker, WorkerOptions } from './worker/worker.js';

export type { ClusterSettings, Master, MasterOptions, Worker, WorkerOptions };
export { clientToken, masterToken } from './token.js';

/** An engine whose tasks run on a master's workers. It fails at once if the master cannot be reached. */
export async function connectToCluster(settings: ClusterSettings): Promise<Engine> {
  return (await import('./driver/cluster-engine.js')).createClusterEngine(settings);
}

/** Whether `master` is one of the forms that `spark-submit --master` takes. */
export const isSparkMaster = (master: string): boolean =>
  /^(spark:\/\/|k8s:\/\/|yarn$|local$|local(-cluster)?\[)/.test(master);

/** An engine whose tasks run in a Spark application of its own. Settles when that has started. */
export async function connectToSpark(settings: SparkSettings): Promise<Engine> {
  return (await import('./spark/spark-engine.js')).createSparkEngine(settings);
}

export async function startMaster(options: MasterOptions): Promise<Master> {
  return (await import('./master/master.js')).Master.start(options);
}

/** Settles once the worker has joined. It waits for a master that is not there yet. */
export async function startWorker(options: WorkerOptions): Promise<Worker> {
  return (await import('./worker/worker.js')).Worker.start(options);
}
