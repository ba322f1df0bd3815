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

try {
  const [plain, sorted] = [peer('duckdb'), quick ? undefined : peer('duckdb-sorted')];
  const built = ours('index', 'survey');
  const queried = ours('ranges', 'survey');
  const fastest = Math.min(plain.seconds, sorted?.seconds ?? Infinity);
  const targets = [{ name: 'Ranges: speed against DuckDB', value: fastest / queried.seconds, atLeast: 4 }];
  const ranges = { pointframe: queried, DuckDB: plain };

  if (!quick) {
    const budgeted = ours('index', 'budgeted', '--memory', `${BUDGET_MB}MB`);
    const peerBuilt = { ...sorted, seconds: sorted.sort_seconds, checksum: built.checksum };
    report('Sorting and writing', {
      pointframe: built,
      [`pointframe with ${BUDGET_MB} MB`]: budgeted,
      DuckDB: peerBuilt,
    });
    ours('index', 'larger', '--copies', COPIES);
    const larger = ours('ranges', 'larger');
    Object.assign(ranges, { 'DuckDB, sorted': sorted, [`pointframe, ${COPIES} times the points`]: larger });
    targets.push(
      {
        name: `Ranges: time with ${COPIES} times the points`,
        value: larger.seconds / queried.seconds,
        atMost: 1.5,
      },
      { name: 'Index: speed against DuckDB', value: sorted.sort_seconds / built.seconds, atLeast: 1 },
    );
  }
  report('100 ranges', ranges);
  printTargets(targets);
} finally {
  rmSync(scratch, { recursive: true });
}
