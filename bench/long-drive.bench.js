// The main job on a drive of 362 million points (4.7 GB), in recorded seconds a second.
// With --quick, it runs on `join-sparse`, to prove that the suite works.
import { join } from 'node:path';
import { printTable, requireEqualChecksums, runOurs } from './support/measure.js';
import { withCluster } from './support/own-cluster.js';
import { dataSet } from './support/peers.js';

const [name, recordedSeconds] = process.argv.includes('--quick') ? ['join-sparse', 100] : ['long-drive', 319];
const WAYS = [
  ['Cuboids', 'cuboid', 4],
  ['Ray casting', 'raycast', 4],
  ['Cuboids, with no bounding boxes', 'every-cuboid', 1],
  ['Ray casting, with no bounding boxes', 'every-ray', 1],
];

const run = (where, method, runs) =>
  runOurs(join(import.meta.dirname, 'support/join-job.js'), [dataSet(name), where, method, runs]);

// This also brings the files into the page cache.
const reference = run(2, 'auto', 1);
const rows = await withCluster([], ({ url }) =>
  WAYS.map(([way, method, runs]) => {
    const [threads, workers] = [2, url].map((where) => run(where, method, runs));
    requireEqualChecksums({ reference, threads, workers });
    const figures = [threads, workers].flatMap(({ seconds }) => [seconds, recordedSeconds / seconds]);
    return [way, ...figures, threads.peak_rss_mb];
  }),
);
printTable(
  ['Test', 'Two threads, seconds', 'Rate', 'Two workers, seconds', 'Rate', 'Peak MB on threads'],
  rows,
);
