// Building a store of 20 million points and querying it, beside bench/peers/spatial.py.
// With --quick: few runs, and no sorted peer and no larger store, which proves the suite and measures little.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { printTable, printTargets, requireEqualChecksums, runOurs } from './support/measure.js';
import { dataSet, runPeer } from './support/peers.js';

const BUDGET_MB = 256;
const COPIES = 10;

const quick = process.argv.includes('--quick');
const threads = availableParallelism();
const data = dataSet('survey');
const scratch = mkdtempSync(join(tmpdir(), 'pointframe-bench-'));
const common = ['--data', data, '--threads', threads, '--runs', quick ? 2 : 4];

function ours(job, store, ...args) {
  const script = join(import.meta.dirname, 'support/store-job.js');
  return runOurs(script, ['--job', job, '--store', join(scratch, store), ...common, ...args]);
}

const peer = (engine) => runPeer('spatial.py', ['--engine', engine, ...common]);

function report(title, results) {
  requireEqualChecksums(results);
  const rows = Object.entries(results).map(([name, result]) => [name, result.seconds, result.peak_rss_mb]);
  printTable([`${title}, on ${threads} threads`, 'Seconds', 'Peak MB'], rows);
}

/** The peer runs one query after another. A join of the store with the boxes is the quicker way here. */
const WAYS = { 'one by one': 'ranges', 'as one join': 'joined' };
const queries = (store, suffix = '') =>
  Object.fromEntries(
    Object.entries(WAYS).map(([way, job]) => [`pointframe, ${way}${suffix}`, ours(job, store)]),
  );

try {
  const built = ours('index', 'survey');
  const ranges = { ...queries('survey'), DuckDB: peer('duckdb') };
  const targets = [];
  const secondsOf = (way, suffix = '') => ranges[`pointframe, ${way}${suffix}`].seconds;

  if (!quick) {
    const sorted = (ranges['DuckDB, sorted'] = peer('duckdb-sorted'));
    report('Sorting and writing', {
      pointframe: built,
      [`pointframe with ${BUDGET_MB} MB`]: ours('index', 'budgeted', '--memory', `${BUDGET_MB}MB`),
      DuckDB: { ...sorted, seconds: sorted.sort_seconds, checksum: built.checksum },
    });
    ours('index', 'larger', '--copies', COPIES);
    const larger = `, ${COPIES} times the points`;
    Object.assign(ranges, queries('larger', larger));
    targets.push({
      name: 'Index: speed against DuckDB',
      value: sorted.sort_seconds / built.seconds,
      atLeast: 1,
    });
    for (const way of Object.keys(WAYS)) {
      targets.push({
        name: `Ranges ${way}${larger}: time`,
        value: secondsOf(way, larger) / secondsOf(way),
        atMost: 1.5,
      });
    }
  }
  const fastest = Math.min(ranges.DuckDB.seconds, ranges['DuckDB, sorted']?.seconds ?? Infinity);
  for (const way of Object.keys(WAYS)) {
    targets.push({
      name: `Ranges ${way}: speed against DuckDB`,
      value: fastest / secondsOf(way),
      atLeast: 4,
    });
  }
  report('100 ranges', ranges);
  printTargets(targets);
} finally {
  rmSync(scratch, { recursive: true });
}
