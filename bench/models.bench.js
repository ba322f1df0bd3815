// Our forest beside scikit-learn's and our boosting beside LightGBM's, on the feature table of bench/peers/forest.py.
// As there, a run trains on three tiles and predicts the fourth. With `forest` or `boosting`: only that.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, evaluate, gradientBoosting, randomForest } from 'pointframe';
import { digest, measure, printTable, printTargets, requireEqualChecksums } from './support/measure.js';
import { ROOT, runScript } from './support/peers.js';

const SAMPLES = process.env.POINTFRAME_TEST_DATA ?? join(ROOT, '../shared/data');
const TILES = join(SAMPLES, 'airborne/ign-lidarhd-dense');
const threads = availableParallelism();

const CONTESTS = {
  forest: {
    estimator: randomForest({ trees: 100, maxDepth: 20, featuresPerSplit: 4, seed: 1 }),
    peer: { name: 'scikit-learn', engine: 'sklearn', runs: 1 },
    targets: (ours, theirs) => [
      { name: 'Forest: speed against scikit-learn', value: theirs.seconds / ours.seconds, atLeast: 5 },
      { name: 'Forest: accuracy less theirs', value: ours.accuracy - theirs.accuracy, atLeast: -0.01 },
    ],
  },
  boosting: {
    estimator: gradientBoosting({ rounds: 100 }),
    peer: { name: 'LightGBM', engine: 'lightgbm-boosted', runs: 2 },
    targets: (ours, theirs) => [
      { name: 'Boosting: time against LightGBM', value: ours.seconds / theirs.seconds, atMost: 1.5 },
      { name: 'Boosting: accuracy less theirs', value: ours.accuracy - theirs.accuracy, atLeast: 0 },
    ],
  },
};

async function runOurs(pf, estimator, path) {
  const table = await pf.read(path);
  const [train, test] = ['NOT test', 'test'].map((part) => table.filter(part).drop('test').cache());
  const lines = [];
  for (const part of [train, test]) {
    const counts = await part.groupBy('label').count().orderBy('label').collect();
    lines.push(`${counts.map(({ count }) => count).join(',')}\n`);
  }
  const { result, seconds } = await measure(
    async () =>
      evaluate((await estimator.fit(train)).transform(test), { truth: 'label', predicted: 'predicted' }),
    { runs: 2 },
  );
  return {
    seconds,
    accuracy: result.overallAccuracy,
    mean_iou: result.meanIou,
    checksum: digest(lines.join('')),
  };
}

if (!existsSync(TILES)) {
  console.log(`Skipped: this needs the sample files in ${SAMPLES}.`);
  process.exit(0);
}

const folder = mkdtempSync(join(tmpdir(), 'pointframe-bench-'));
const pf = await connect({ threads });
try {
  const [rows, targets] = [[], []];
  const table = join(folder, 'table.parquet');
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CONTESTS)) {
    const { estimator, peer } = CONTESTS[name];
    const args = ['--engine', peer.engine, '--data', TILES, '--threads', threads, '--runs', peer.runs];
    const theirs = JSON.parse(
      runScript('forest.py', [...args, '--table', table])
        .trim()
        .split('\n')
        .at(-1),
    );
    const results = { pointframe: await runOurs(pf, estimator, table), [peer.name]: theirs };
    requireEqualChecksums(results);
    for (const [engine, { seconds, accuracy, mean_iou }] of Object.entries(results)) {
      rows.push([name, engine, seconds, accuracy, mean_iou]);
      console.error(rows.at(-1).join(' '));
    }
    targets.push(...CONTESTS[name].targets(results.pointframe, theirs));
  }
  console.log(`Training on three tiles and predicting the fourth, from memory, on ${threads} threads.\n`);
  printTable(['Model', 'Engine', 'Seconds', 'Accuracy', 'Mean IoU'], rows);
  printTargets(targets);
} finally {
  await pf.close();
  rmSync(folder, { recursive: true, force: true });
}
