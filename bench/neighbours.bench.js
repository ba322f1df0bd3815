// Exact 16-NN of 5 million points beside bench/peers/spatial.py, then the recall and time of the approximate
// method on a real tile.
//   node bench/neighbours.bench.js [exact] [recall]
import { existsSync, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { connect, count, knn, sum } from 'pointframe';
import {
  digest,
  measure,
  printTable,
  printTargets,
  requireEqualChecksums,
  runParts,
} from './support/measure.js';
import { dataSet, ROOT, runPeer } from './support/peers.js';

const K = 16;
const TILES = 4;
const SAMPLES = process.env.POINTFRAME_TEST_DATA ?? join(ROOT, '../shared/data');
const REAL_TILE = join(SAMPLES, 'airborne/ign-lidarhd-reference');

const threads = availableParallelism();
const pf = await connect({ threads });

/** As in spatial.py: the number of points, and the sum of the k-th distances' squares in cm². */
async function checksumOf(points, approximate) {
  const { n, total } = await knn(points, { k: K, approximate })
    .select({ centimetres: `distances[${K - 1}] * 100` })
    .agg({ n: count(), total: sum('bigint(rint(centimetres * centimetres))') })
    .first();
  return digest(`${n},${total}\n`);
}

async function exactBesideScipy() {
  const data = dataSet('survey');
  const names = readdirSync(join(data, 'points')).filter((name) => name.endsWith('.parquet'));
  const files = names
    .sort()
    .slice(0, TILES)
    .map((name) => join(data, 'points', name));
  const { result, ...timing } = await measure(async () => checksumOf(await pf.read(files)), {
    runs: 3,
  });
  const results = {
    pointframe: { ...timing, checksum: result },
    SciPy: runPeer('spatial.py', ['--engine', 'scipy', '--data', data, '--threads', threads, '--runs', 2]),
  };
  requireEqualChecksums(results);
  console.log(`Exact ${K}-NN of every point of ${TILES} tiles on ${threads} threads, from the files.\n`);
  printTable(
    ['Engine', 'Warm seconds', 'Peak MB'],
    Object.entries(results).map(([engine, { seconds, peak_rss_mb }]) => [engine, seconds, peak_rss_mb]),
  );
  printTargets([
    { name: 'Exact 16-NN: speed against SciPy', value: results.SciPy.seconds / timing.seconds, atLeast: 2 },
  ]);
}

/** A neighbour is right if it is no farther than the true k-th, so that ties do not count against it. */
async function recallAgainstTime() {
  if (!existsSync(REAL_TILE))
    return console.log(`The recall table was skipped: it needs the sample files in ${SAMPLES}.`);
  const file = join(
    REAL_TILE,
    readdirSync(REAL_TILE).find((name) => /\.la[sz]$/.test(name)),
  );
  const points = (await pf.read(file)).select('x', 'y', 'z', { id: '_row' }).cache();
  const exact = knn(points, { k: K })
    .select('id', { farthest: `distances[${K - 1}]` })
    .cache();
  const rows = await exact.count();
  const timed = async (approximate) =>
    (await measure(() => checksumOf(points, approximate), { runs: 2 })).seconds;
  const table = [['exact', '', 1, await timed()]];
  for (const a of [1, 2, 4]) {
    for (const curves of [1, 2, 3, 4]) {
      const found = knn(points, { k: K, approximate: { a, curves } }).join(exact, 'id').explode('distances');
      const right = await found.filter('distances <= farthest').count();
      table.push([a, curves, right / (rows * K), await timed({ a, curves })]);
    }
  }
  console.log(`${K}-NN of the ${rows.toLocaleString('en-US')} points of a LiDAR HD tile, from memory.\n`);
  printTable(['a', 'Curves', 'Recall', 'Warm seconds'], table);
}

try {
  await runParts({ exact: exactBesideScipy, recall: recallAgainstTime }, process.argv.slice(2));
} finally {
  await pf.close();
}
