// Building a store of 20 million points and querying it, beside bench/peers/spatial.py.
//   node bench/store.bench.js [index] [ranges] [larger] [--stores FOLDER]
// `larger` builds a store of 200 million points. With --stores, the queries' stores stay for the next run.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { printTable, printTargets, requireEqualChecksums, runOurs, runParts } from './support/measure.js';
import { dataSet, runPeer } from './support/peers.js';

const BUDGET_MB = 256;
const COPIES = 10;
/** The peer runs one query after another. A join of the store with the boxes is the quicker way here. */
const WAYS = { 'one by one': 'ranges', 'as one join': 'joined' };

const { values, positionals } = parseArgs({
  options: { stores: { type: 'string' } },
  allowPositionals: true,
});
const threads = availableParallelism();
const scratch = mkdtempSync(join(tmpdir(), 'pointframe-bench-'));
const common = ['--data', dataSet('survey'), '--threads', threads, '--runs', 6];

function ours(job, store, ...args) {
  const script = join(import.meta.dirname, 'support/store-job.js');
  return runOurs(script, ['--job', job, '--store', store, ...common, ...args]);
}

const peer = (engine, ...args) => runPeer('spatial.py', ['--engine', engine, ...common, ...args]);

function storeOf(copies) {
  const store = join(values.stores ?? scratch, `survey-${copies}`);
  if (!existsSync(join(store, 'manifests'))) {
    const { seconds, peak_rss_mb } = ours('index', store, '--copies', copies);
    console.log(`Indexed ${copies} × the survey in ${seconds.toFixed(1)} s and ${peak_rss_mb} MB.\n`);
  }
  return store;
}

const queries = (name, store) =>
  Object.fromEntries(Object.entries(WAYS).map(([way, job]) => [`${name}, ${way}`, ours(job, store)]));

function report(title, results) {
  const rows = Object.entries(results).map(([name, result]) => [name, result.seconds, result.peak_rss_mb]);
  printTable([`${title}, on ${threads} threads`, 'Seconds', 'Peak MB'], rows);
}

/** Each sorted copy is checked by the answers that it gives. */
function index() {
  const build = (name, ...args) => ({
    ...ours('index', join(scratch, name), ...args),
    checksum: ours('joined', join(scratch, name), '--runs', 1).checksum,
  });
  const sorted = peer('duckdb-sorted', '--runs', 1);
  const results = {
    pointframe: build('plain'),
    'pointframe, with Snappy': build('snappy', '--compression', 'snappy'),
    [`pointframe, with ${BUDGET_MB} MB`]: build('budgeted', '--memory', `${BUDGET_MB}MB`),
    'DuckDB, with Snappy': { ...sorted, seconds: sorted.sort_seconds },
  };
  requireEqualChecksums(results);
  report('Sorting and writing', results);
  const value = sorted.sort_seconds / results.pointframe.seconds;
  printTargets([{ name: 'Index: speed against DuckDB', value, atLeast: 1 }]);
}

function ranges() {
  const peers = { DuckDB: peer('duckdb', '--runs', 3), 'DuckDB, sorted': peer('duckdb-sorted') };
  const results = queries('pointframe', storeOf(1));
  requireEqualChecksums({ ...results, ...peers });
  report('100 ranges', { ...results, ...peers });
  const fastest = Math.min(...Object.values(peers).map(({ seconds }) => seconds));
  printTargets(
    Object.keys(WAYS).map((way) => ({
      name: `Ranges ${way}: speed against DuckDB`,
      value: fastest / results[`pointframe, ${way}`].seconds,
      atLeast: 4,
    })),
  );
}

function larger() {
  const [small, large] = [1, COPIES].map(storeOf);
  const results = { ...queries('The survey', small), ...queries(`${COPIES} surveys`, large) };
  requireEqualChecksums(results);
  report('100 ranges', results);
  printTargets(
    Object.keys(WAYS).map((way) => ({
      name: `Ranges ${way}: time on ${COPIES} times the points`,
      value: results[`${COPIES} surveys, ${way}`].seconds / results[`The survey, ${way}`].seconds,
      atMost: 1.5,
    })),
  );
}

try {
  await runParts({ index, ranges, larger }, positionals);
} finally {
  rmSync(scratch, { recursive: true });
}
