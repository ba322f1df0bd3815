// The main job through the Spark backend against Spark SQL, on one standalone cluster of two one-core workers.
import { join } from 'node:path';
import { printTable, printTargets, requireEqualChecksums, runOurs } from './support/measure.js';
import { dataSet, peerPython, runScript } from './support/peers.js';
import { sparkEnvironment, startSparkCluster } from './support/spark-cluster.js';

const RUNS = 6;

const data = dataSet('join-dense');
const environment = sparkEnvironment(peerPython());
const { url, stop } = await startSparkCluster(environment);
try {
  Object.assign(process.env, environment, { PEER_SPARK_MASTER: url });
  const ours = runOurs(join(import.meta.dirname, 'support/join-job.js'), [data, url, 'auto', RUNS]);
  // Not `runPeer`, which would take the executors for a disturbance.
  const printed = runScript('join.py', ['--engine', 'spark', '--data', data, '--runs', RUNS]);
  const sql = JSON.parse(printed.trim().split('\n').at(-1));
  requireEqualChecksums({ ours, sql });
  printTable(
    ['Warm seconds', 'pointframe on Spark', 'Spark SQL'],
    [['join-dense', ours.seconds, sql.seconds]],
  );
  printTargets([{ name: 'Speed against Spark SQL', value: sql.seconds / ours.seconds, atLeast: 3 }]);
} finally {
  await stop();
}
