// The scheduler alone, on 1,000 simulated workers: its time and memory as tasks grow, and as a shuffle's blocks do.
import { join } from 'node:path';
import { printTable, printTargets, requireEqualChecksums, runOurs } from './support/measure.js';

function run(tasks, spread) {
  const result = runOurs(join(import.meta.dirname, 'support/many-tasks.js'), [tasks, 1000, spread]);
  requireEqualChecksums({ launched: result, expected: { checksum: tasks } });
  return { ...result, tasks, blocks: spread === 'all' ? (tasks / 2) ** 2 : tasks / 2 };
}

const [few, many] = [250_000, 1_000_000].map((tasks) => run(tasks, 'one'));
const [sparse, dense] = ['one', 'all'].map((spread) => run(40_000, spread));
printTable(
  ['Tasks', 'Shuffle blocks', 'Microseconds a task', 'Peak MB'],
  [few, many, sparse, dense].map((each) => [
    each.tasks,
    each.blocks,
    (1e6 * each.seconds) / each.tasks,
    each.peak_rss_mb,
  ]),
);
printTargets([
  { name: 'Time for four times the tasks', value: many.seconds / few.seconds, atMost: 5 },
  { name: 'Memory for four times the tasks', value: many.peak_rss_mb / few.peak_rss_mb, atMost: 4 },
  { name: 'Memory for 20,000 times the blocks', value: dense.peak_rss_mb / sparse.peak_rss_mb, atMost: 2 },
]);
