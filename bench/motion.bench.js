// The interpolated join beside `contains` on the same drive. Name `speed` or `memory` to run only that part.
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { median, printTable, printTargets, runOurs } from './support/measure.js';
import { generated, ROOT, runScript } from './support/peers.js';
import { tenfold } from './support/tenfold.js';

const THREADS = Math.min(2, availableParallelism());
const RUNS = 5;
const parts = process.argv.length > 2 ? process.argv.slice(2) : ['speed', 'memory'];
const data = generated('drive', (out) => runScript('generate_drive.py', ['--out', out]));
const [points, boxes] = [join(data, 'points'), join(data, 'boxes.parquet')];

// With this set, every Node process parses certificates before it starts.
delete process.env.NODE_EXTRA_CA_CERTS;

const job = (paths, options, runs) =>
  runOurs(join(ROOT, 'bench/support/motion-job.js'), [...paths, JSON.stringify(options), THREADS, runs]);

function commandSeconds(flags) {
  const start = performance.now();
  execFileSync(process.execPath, [
    join(ROOT, 'dist/cli/main.js'),
    'contains',
    points,
    boxes,
    '--threads',
    `${THREADS}`,
    ...flags,
  ]);
  return (performance.now() - start) / 1000;
}

if (parts.includes('speed')) {
  const ways = {
    'Equal timestamps': [[], {}],
    Interpolated: [['--interpolate'], { interpolate: true }],
    'Nearest timestamp': [['--nearest', '50ms'], { nearest: '50ms' }],
  };
  // The commands take turns, so that a change in the machine's speed meets all alike.
  const rounds = Array.from({ length: RUNS }, () =>
    Object.values(ways).map(([flags]) => commandSeconds(flags)),
  );
  const rows = Object.entries(ways).map(([name, [, options]], i) => {
    const { seconds, pairs } = job([points, boxes], options, RUNS);
    return [name, median(rounds.map((round) => round[i])), seconds, pairs];
  });
  const shuffled = job([points, boxes], { shuffle: true }, 1);
  if (shuffled.pairs !== rows[0][3])
    throw new Error(`The shuffled join found ${shuffled.pairs} pairs, not ${rows[0][3]}.`);
  printTable(
    ['Match', 'Command, seconds', 'Warm, seconds', 'Pairs'],
    [...rows, ['Equal timestamps, shuffled, one run', '', shuffled.seconds, shuffled.pairs]],
  );
  printTargets([
    { name: 'Interpolated against equal timestamps, the command', value: rows[1][1] / rows[0][1], atMost: 2 },
    { name: 'The same, warm', value: rows[1][2] / rows[0][2], atMost: 2 },
  ]);
}

if (parts.includes('memory')) {
  const longer = tenfold(data);
  const drives = {
    'The drive': [points, boxes],
    'Ten times the points and the boxes': [join(longer, 'points'), join(longer, 'boxes')],
  };
  const rows = Object.entries(drives).map(([name, paths]) => {
    const { peak_rss_mb, seconds, pairs } = job(paths, { interpolate: true }, 1);
    return [name, peak_rss_mb, seconds, pairs];
  });
  printTable(['Interpolated', 'Peak MB', 'Seconds', 'Pairs'], rows);
  printTargets(
    rows.slice(1).map(([name, peak]) => ({
      name: `${name}: peak memory against the drive's`,
      value: peak / rows[0][1],
      atMost: 1.25,
    })),
  );
}
