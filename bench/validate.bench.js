// `validate` beside `contains` on the main job's drives, whose points' classification serves as the prediction.
// Arguments may name the parts to run: join-sparse, join-dense, memory.
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { median, printTable, printTargets, requireEqualChecksums, runOurs } from './support/measure.js';
import { dataSet, ROOT } from './support/peers.js';
import { tenfold } from './support/tenfold.js';

const THREADS = Math.min(2, availableParallelism());
const RUNS = 6;
const parts = process.argv.length > 2 ? process.argv.slice(2) : ['join-sparse', 'join-dense', 'memory'];
const FLAGS = {
  contains: [],
  validate: ['--predicted', 'classification', '--classes', join(ROOT, 'bench/support/validate-classes.json')],
};

const warm = (data, boxes, runs, ...jobs) =>
  runOurs(join(ROOT, 'bench/support/validate-job.js'), [
    join(data, 'points'),
    join(data, boxes),
    THREADS,
    runs,
    ...jobs,
  ]);

function commandSeconds(data, command) {
  const paths = [join(data, 'points'), join(data, 'boxes.parquet')];
  const start = performance.now();
  execFileSync(process.execPath, [
    join(ROOT, 'dist/cli/main.js'),
    command,
    ...paths,
    ...FLAGS[command],
    '--threads',
    `${THREADS}`,
    '--json',
  ]);
  return (performance.now() - start) / 1000;
}

// With this set, every Node process parses certificates before it starts.
delete process.env.NODE_EXTRA_CA_CERTS;

for (const name of parts.filter((part) => part !== 'memory')) {
  const data = dataSet(name);
  const { results } = warm(data, 'boxes.parquet', RUNS, 'contains', 'validate', 'by-range');
  requireEqualChecksums(results);
  const times = Array.from({ length: RUNS - 1 }, () =>
    Object.keys(FLAGS).map((command) => commandSeconds(data, command)),
  );
  const whole = [0, 1].map((k) => median(times.map((pair) => pair[k])));
  console.log(`### ${name}, ${THREADS} threads\n`);
  printTable(
    ['Job', 'Warm seconds', 'Whole command, seconds'],
    Object.entries(results).map(([job, { seconds }], k) => [job, seconds, whole[k] ?? '']),
  );
  printTargets([
    { name: 'The command validate, against contains', value: whole[1] / whole[0], atMost: 1.5 },
    { name: 'The same, warm', value: results.validate.seconds / results.contains.seconds, atMost: 1.5 },
  ]);
}

if (parts.includes('memory')) {
  const data = dataSet('join-dense');
  const [once, tenTimes] = [
    [data, 'boxes.parquet'],
    [tenfold(data), 'boxes'],
  ].map((paths) => warm(...paths, 1, 'validate').peak_rss_mb);
  console.log(`### Memory of validate: ${once} MB, and ${tenTimes} MB at ten times the points and boxes\n`);
  printTargets([
    {
      name: 'Peak memory at ten times the points and boxes, against once',
      value: tenTimes / once,
      atMost: 1.25,
    },
  ]);
}
