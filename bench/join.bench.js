// The main job beside bench/peers/join.py. Every run of every engine reads the files again.
// `--quick` runs each engine twice and leaves out all peers but DuckDB 2, to prove that the suite works.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { median, printTable, printTargets, requireEqualChecksums, runOurs } from './support/measure.js';
import { dataSet, ROOT, runPeer, runScript } from './support/peers.js';

const quick = process.argv.includes('--quick');
const THREADS = Math.min(2, availableParallelism());
const RUNS = quick ? 2 : 6;
const PEERS = quick ? ['duckdb-node'] : ['duckdb-node', 'duckdb', 'polars', 'numba', 'spark', 'floor'];
const TARGETS = {
  'join-sparse': { fastest: 3, command: 1.5, raycast: 1.3 },
  'join-dense': { fastest: 5, command: 3, raycast: 4 },
};

// With this set, every Node process, ours and DuckDB's, parses certificates before it starts.
delete process.env.NODE_EXTRA_CA_CERTS;
const scratch = mkdtempSync(join(tmpdir(), 'pointframe-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));

const ours = (data, { threads = THREADS, method = 'auto', runs = RUNS } = {}) =>
  runOurs(join(ROOT, 'bench/support/join-job.js'), [data, threads, method, runs]);

/** The seconds from the start of `pointframe contains` to its exit. */
function commandSeconds(data, pairs, flags = []) {
  const args = [
    'contains',
    join(data, 'points'),
    join(data, 'boxes.parquet'),
    '--threads',
    `${THREADS}`,
    '--json',
  ];
  const times = Array.from({ length: RUNS - 1 }, () => {
    const start = performance.now();
    const totals = JSON.parse(
      execFileSync(process.execPath, [join(ROOT, 'dist/cli/main.js'), ...args, ...flags]),
    );
    if (totals.pairs !== pairs) throw new Error(`The command found ${totals.pairs} pairs, not ${pairs}.`);
    return (performance.now() - start) / 1000;
  });
  return median(times);
}

/** The same points ten times over, as links. */
function tenfold(data) {
  mkdirSync(join(scratch, 'points'));
  symlinkSync(join(data, 'boxes.parquet'), join(scratch, 'boxes.parquet'));
  for (const name of readdirSync(join(data, 'points'))) {
    for (let copy = 0; copy < 10; copy++) {
      symlinkSync(join(data, 'points', name), join(scratch, 'points', `${copy}-${name}`));
    }
  }
  return scratch;
}

function shuffled(data) {
  const folder = `${data}-shuffled`;
  if (!existsSync(folder)) {
    rmSync(`${folder}.partial`, { recursive: true, force: true });
    runScript('shuffle_points.py', [data, `${folder}.partial`]);
    renameSync(`${folder}.partial`, folder);
  }
  return folder;
}

for (const [name, target] of Object.entries(TARGETS)) {
  const data = dataSet(name);
  const peer = (engine) =>
    runPeer('join.py', ['--engine', engine, '--data', data, '--threads', THREADS, '--runs', RUNS]);
  // Ours runs first and alone once, so that no engine finds the files outside the page cache.
  ours(data, { runs: 1 });
  const results = { pointframe: ours(data) };
  for (const engine of PEERS) results[engine] = peer(engine);
  results['pointframe, in SQL'] = ours(data, { method: 'sql' });
  results['pointframe, one thread'] = ours(data, { threads: 1 });
  results['pointframe, ray casting'] = ours(data, { method: 'raycast' });
  if (!quick) results['pointframe, shuffled rows'] = ours(shuffled(data));
  const { floor, ...engines } = results;
  requireEqualChecksums(engines);

  const { pointframe, spark, numba } = results;
  const { pairs } = results['duckdb-node'];
  const command = commandSeconds(data, pairs);
  const withOutput = commandSeconds(data, pairs, ['--out', join(scratch, 'counts.parquet'), '--overwrite']);
  console.log(`### ${name}, ${THREADS} threads\n`);
  const row = (engine, { seconds, cold_seconds = '', peak_rss_mb }) => {
    return [engine, seconds, seconds / pointframe.seconds, cold_seconds, peak_rss_mb];
  };
  printTable(
    ['Engine', 'Warm seconds', 'Times ours', 'Whole process, seconds', 'Peak MB'],
    [
      ...Object.entries(engines).map(([engine, result]) => row(engine, result)),
      ...(floor ? [row('pyarrow, only decoding', floor)] : []),
      ['pointframe contains', '', '', command, ''],
      ['pointframe contains --out', '', '', withOutput, ''],
    ],
  );

  const least = (names, field) => Math.min(...names.map((engine) => results[engine]?.[field] ?? Infinity));
  const against = (seconds) => seconds / pointframe.seconds;
  const targets = [
    {
      name: 'Warm, against the fastest of DuckDB and Polars',
      value: against(least(['duckdb-node', 'duckdb', 'polars'], 'seconds')),
      atLeast: target.fastest,
    },
    spark && { name: 'Warm, against Spark SQL', value: against(spark.seconds), atLeast: 15 },
    numba && { name: 'Warm, against the numba kernel', value: against(numba.seconds), atLeast: 1 },
    {
      name: "The whole command, against the faster DuckDB's process",
      value: least(['duckdb-node', 'duckdb'], 'cold_seconds') / command,
      atLeast: target.command,
    },
    {
      name: 'Ray casting, against the cuboid test',
      value: against(results['pointframe, ray casting'].seconds),
      atMost: target.raycast,
    },
    { name: 'SQL, against the library', value: against(results['pointframe, in SQL'].seconds), atMost: 1.1 },
    {
      name: 'Two threads against one',
      value: against(results['pointframe, one thread'].seconds),
      atLeast: 1.7,
    },
  ];
  if (name === 'join-sparse') {
    targets.push(
      { name: 'Peak MB', value: pointframe.peak_rss_mb, atMost: 400 },
      {
        name: 'Peak MB at ten times the points',
        value: ours(tenfold(data), { runs: 1 }).peak_rss_mb,
        atMost: 400,
      },
    );
  }
  printTargets(targets.filter(Boolean));
}
