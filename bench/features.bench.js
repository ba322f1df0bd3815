// The peers' four features at three radii beside bench/peers/features.py, then on ever more of `survey`.
// `peers` or `survey` runs one part. With --quick: one cold run of each on little data, which measures nothing.
import { existsSync, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { printTable, printTargets, runOurs } from './support/measure.js';
import { dataSet, ROOT, runPeer } from './support/peers.js';

const SAMPLES = process.env.POINTFRAME_TEST_DATA ?? join(ROOT, '../shared/data');
const REAL_TILES = join(SAMPLES, 'airborne/ign-lidarhd-dense');

const quick = process.argv.includes('--quick');
const parts = process.argv.slice(2).filter((name) => name !== '--quick');
const threads = availableParallelism();

const filesIn = (folder, extension) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(extension))
    .sort()
    .map((name) => join(folder, name));
const ours = (files, runs) =>
  runOurs(join(ROOT, 'bench/support/features-job.js'), [threads, quick ? 1 : runs, ...files]);

/** PDAL has been seen to crash when it runs on several threads, so a crash gets one more try. */
function peer(engine, runs) {
  const args = ['--engine', engine, '--data', REAL_TILES, '--threads', threads, '--runs', quick ? 1 : runs];
  try {
    return runPeer('features.py', args);
  } catch (error) {
    if (error.signal !== 'SIGSEGV') throw error;
    console.log(`${engine} crashed, and runs again.\n`);
    return runPeer('features.py', args);
  }
}

/** Every fourth mean is of verticality, for which the peers have another formula. */
function requireEqualMeans(results) {
  const { means } = results.pointframe;
  for (const [engine, result] of Object.entries(results)) {
    if (means.every((mean, i) => i % 4 === 3 || Math.abs(mean - result.means[i]) < 2e-6)) continue;
    throw new Error(`The means differ: pointframe ${means.join()}, ${engine} ${result.means.join()}`);
  }
}

function besidePeers() {
  if (!existsSync(REAL_TILES))
    return console.log(`The peers were skipped: they need the sample files in ${SAMPLES}.\n`);
  const results = {
    pointframe: ours(filesIn(REAL_TILES, '.laz'), 6),
    numba: peer('numba', 6),
    PDAL: peer('pdal', 2),
  };
  requireEqualMeans(results);
  const { seconds, points } = results.pointframe;
  console.log(
    `Four features at three radii of ${points.toLocaleString('en-US')} points in memory, on ${threads} threads.\n`,
  );
  printTable(
    ['Engine', 'Warm seconds', 'Peak MB'],
    Object.entries(results).map(([engine, result]) => [engine, result.seconds, result.peak_rss_mb]),
  );
  printTargets([
    { name: 'Features: speed against PDAL', value: results.PDAL.seconds / seconds, atLeast: 12 },
    { name: 'Features: time against the numba kernel', value: seconds / results.numba.seconds, atMost: 2 },
  ]);
}

function onSurvey() {
  const files = filesIn(join(dataSet('survey'), 'points'), '.parquet');
  const results = (quick ? [1] : [1, 4, 16]).map((tiles) => ours(files.slice(0, tiles), 1));
  const microseconds = ({ seconds, points }) => (1e6 * seconds) / points;
  console.log(`The same of \`survey\`, from Parquet, in one cold run with a budget of 1 GB.\n`);
  printTable(
    ['Points', 'Seconds', 'µs a point', 'Peak MB'],
    results.map((result) => [result.points, result.seconds, microseconds(result), result.peak_rss_mb]),
  );
  const [least, most] = [results.at(-2) ?? results[0], results.at(-1)];
  printTargets([
    {
      name: 'Features: time a point, all against a quarter',
      value: microseconds(most) / microseconds(least),
      atMost: 1.25,
    },
    { name: 'Features: peak MB on all', value: most.peak_rss_mb, atMost: 1024 },
  ]);
}

for (const [name, run] of Object.entries({ peers: besidePeers, survey: onSurvey })) {
  if (parts.length === 0 || parts.includes(name)) run();
}
