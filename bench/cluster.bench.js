// The cluster against local threads, the cost of a task against Spark's, and a shuffle that outgrows its memory.
// With --quick, everything is smaller and runs fewer times.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, count, max } from 'pointframe';
import { printTable, printTargets, requireEqualChecksums, runOurs } from './support/measure.js';
import { withCluster } from './support/own-cluster.js';
import { dataSet, runPeer } from './support/peers.js';

const quick = process.argv.includes('--quick');
const TASKS = quick ? 1000 : 10_000;
const BUDGET_MB = 56;
/** What a worker's process may take beyond its budget, as docs/cluster.md states: a base, and a part for each thread. */
const OVERHEAD_MB = 100 + 100;

const script = (name) => join(import.meta.dirname, 'support', name);
const targets = [];

function mainJob({ url }) {
  const rows = [];
  for (const name of ['join-sparse', 'join-dense']) {
    const run = (where) => runOurs(script('join-job.js'), [dataSet(name), where, 'auto', quick ? 3 : 12]);
    const [threads, workers] = [run(2), run(url)];
    requireEqualChecksums({ threads, workers });
    rows.push([name, threads.seconds, workers.seconds]);
    targets.push({
      name: `${name}: two workers' time over two threads'`,
      value: workers.seconds / threads.seconds,
      atMost: 1.25,
    });
  }
  printTable(['Main job, warm seconds', 'Two threads', 'Two workers'], rows);
}

function emptyTasks({ url }) {
  const runs = quick ? 2 : 3;
  const spark = runPeer('scheduling.py', ['--tasks', TASKS, '--runs', runs]);
  const [threads, workers] = [2, url].map((where) => runOurs(script('empty-tasks.js'), [where, TASKS, runs]));
  requireEqualChecksums({ spark, threads, workers });
  const micros = [spark, threads, workers].map(({ seconds }) => (1e6 * seconds) / TASKS);
  printTable(
    [`${TASKS} empty tasks`, 'Spark, local[2]', 'Two threads', 'Two workers'],
    [['Microseconds a task', ...micros]],
  );
  targets.push({
    name: "A task's cost on threads over Spark's",
    value: threads.seconds / spark.seconds,
    atMost: 0.1,
  });
}

async function largeShuffle({ url, statusUrl }, workers) {
  const pf = await connect({ master: url, memory: `${BUDGET_MB}MB` });
  const points = await pf.read(join(dataSet('join-dense'), 'points'));
  const summary = (frame) =>
    frame.agg({ n: count(), t: max('timestamp'), x: max('x'), y: max('y'), z: max('z') }).collect();
  const checksum = async (frame) => ({ checksum: Object.values((await summary(frame))[0]).join() });
  const start = performance.now();
  const shuffled = await checksum(points.repartition(32, 'x'));
  const seconds = (performance.now() - start) / 1000;
  requireEqualChecksums({ shuffled, direct: await checksum(points) });
  const { jobs } = await (
    await fetch(`${statusUrl}status.json`, {
      headers: { authorization: `Bearer ${process.env.POINTFRAME_TOKEN}` },
    })
  ).json();
  await pf.close();

  const shuffledMb = Math.max(...jobs.map(({ shuffleBytes }) => shuffleBytes)) / 2 ** 20;
  const peakOf = ({ pid }) => /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
  const peakMb = Math.max(...workers.map(peakOf));
  printTable(
    ['Shuffled MB', "Each of two workers' budget, MB", "The larger worker's peak, MB", 'Seconds'],
    [[shuffledMb, BUDGET_MB, peakMb, seconds]],
  );
  targets.push(
    { name: "The shuffle over both workers' budgets", value: shuffledMb / (2 * BUDGET_MB), atLeast: 5 },
    { name: "A worker's peak beyond its budget, MB", value: peakMb - BUDGET_MB, atMost: OVERHEAD_MB },
  );
}

await withCluster([], async (master) => {
  mainJob(master);
  emptyTasks(master);
});
await withCluster(['--memory', `${BUDGET_MB}MB`], largeShuffle);
printTargets(targets);
