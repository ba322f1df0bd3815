// reduceByKey (a million keys) and sortBy on 10 million pairs of numbers, beside PySpark's RDDs.
// With --quick: one cold run on 100,000 pairs, which proves the suite and measures nothing.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { printTable, printTargets, requireEqualChecksums, runOurs } from './support/measure.js';
import { runPeer } from './support/peers.js';

const quick = process.argv.includes('--quick');
const threads = availableParallelism();
const pairs = quick ? 100_000 : 10_000_000;

const results = ['reduceByKey', 'sortBy'].map((job) => {
  const args = ['--job', job, '--pairs', pairs, '--threads', threads, '--runs', quick ? 1 : 2];
  const ours = runOurs(join(import.meta.dirname, 'support/rdd-job.js'), args);
  const spark = runPeer('rdd.py', args);
  requireEqualChecksums({ ours, spark });
  return { job, ours, spark };
});

console.log(`Warm seconds for ${pairs.toLocaleString('en')} pairs on ${threads} threads.\n`);
printTable(
  ['Job', 'pointframe', 'PySpark', 'pointframe, peak MB', 'PySpark, peak MB'],
  results.map(({ job, ours, spark }) => [
    job,
    ours.seconds,
    spark.seconds,
    ours.peak_rss_mb,
    spark.peak_rss_mb,
  ]),
);
printTargets(
  results.map(({ job, ours, spark }) => ({
    name: `${job}: speed against PySpark`,
    value: spark.seconds / ours.seconds,
    atLeast: 2,
  })),
);
