// Six plain queries over 30 million points, beside bench/peers/relational.py. Every run reads the files again.
// With --quick: one cold run each of two queries, which proves the suite and measures nothing.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { printTable, printTargets, requireEqualChecksums, runOurs } from './support/measure.js';
import { dataSet, runPeer } from './support/peers.js';

const QUERIES = ['filter', 'group-few', 'group-many', 'hash-join', 'top-k', 'sort'];
const PEERS = { 'DuckDB 2': 'duckdb-node', Polars: 'polars', Spark: 'spark' };
const BUDGET_MB = 256;
/** What the budget does not govern: Node, and each thread's V8, scan buffers and arrays not yet collected. */
const overheadMb = (threads) => 100 + 75 * threads;

const quick = process.argv.includes('--quick');
const threads = availableParallelism();
const data = dataSet('join-dense');

function common(query, slow) {
  // The longer a run, the less its time varies.
  const runs = quick ? 1 : slow ? 3 : 6;
  return ['--query', query, '--data', data, '--threads', threads, '--runs', runs];
}

const isSlow = (query) => query === 'group-many' || query === 'sort';
const ours = (query, ...args) =>
  runOurs(join(import.meta.dirname, 'support/relational-job.js'), [...common(query, isSlow(query)), ...args]);

const results = new Map();
for (const query of quick ? ['filter', 'hash-join'] : QUERIES) {
  const byEngine = { pointframe: ours(query) };
  for (const [name, engine] of Object.entries(PEERS)) {
    byEngine[name] = runPeer('relational.py', [
      '--engine',
      engine,
      ...common(query, isSlow(query) || engine === 'spark'),
    ]);
  }
  requireEqualChecksums(byEngine);
  results.set(query, byEngine);
}

const speedUp = (query, peer) => results.get(query)[peer].seconds / results.get(query).pointframe.seconds;
const queries = [...results.keys()];
const peers = Object.keys(PEERS);
const meanSpeedUp = (peer) =>
  queries.reduce((product, query) => product * speedUp(query, peer), 1) ** (1 / queries.length);

console.log(`Warm seconds on ${threads} threads, and how many times as fast as each peer pointframe is.\n`);
printTable(
  ['Query', 'pointframe', ...peers, ...peers.map((peer) => `× ${peer}`)],
  [
    ...queries.map((query) => [
      query,
      ...Object.values(results.get(query)).map(({ seconds }) => seconds),
      ...peers.map((peer) => speedUp(query, peer)),
    ]),
    ['geometric mean', '', ...peers.map(() => ''), ...peers.map(meanSpeedUp)],
  ],
);

const limited = (quick ? ['hash-join'] : queries.filter(isSlow)).map((query) => {
  const [unlimited, budgeted] = [results.get(query).pointframe, ours(query, '--memory', `${BUDGET_MB}MB`)];
  requireEqualChecksums({ unlimited, budgeted });
  return { query, unlimited, budgeted };
});
printTable(
  ['Query', 'Seconds', `with ${BUDGET_MB} MB`, 'Peak MB', `with ${BUDGET_MB} MB`, 'DuckDB 2, peak MB'],
  limited.map(({ query, unlimited, budgeted }) => [
    query,
    unlimited.seconds,
    budgeted.seconds,
    unlimited.peak_rss_mb,
    budgeted.peak_rss_mb,
    results.get(query)['DuckDB 2'].peak_rss_mb,
  ]),
);

printTargets([
  { name: 'Speed against DuckDB 2, geometric mean', value: meanSpeedUp('DuckDB 2'), atLeast: 1 },
  ...queries.map((query) => ({
    name: `${query}: time against DuckDB 2`,
    value: 1 / speedUp(query, 'DuckDB 2'),
    atMost: 2,
  })),
  ...queries.map((query) => ({
    name: `${query}: speed against Spark`,
    value: speedUp(query, 'Spark'),
    atLeast: 3,
  })),
  ...limited.flatMap(({ query, unlimited, budgeted }) => [
    {
      name: `${query} with ${BUDGET_MB} MB: time against unlimited`,
      value: budgeted.seconds / unlimited.seconds,
      atMost: 2,
    },
    {
      name: `${query} with ${BUDGET_MB} MB: peak MB, ${overheadMb(threads)} of them overhead`,
      value: budgeted.peak_rss_mb,
      atMost: BUDGET_MB + overheadMb(threads),
    },
  ]),
]);
