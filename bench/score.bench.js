// nuScenes' mAP and NDS of 3 million detections against 200,000 boxes, beside bench/peers/score.py.
// With --quick: a hundredth of the frames, which measures nothing. With --ours: no peer.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { connect, score } from 'pointframe';
import { measure, printTable, printTargets, requireEqualChecksums } from './support/measure.js';
import { generated, runPeer, runScript } from './support/peers.js';

const frames = process.argv.includes('--quick') ? 60 : 6000;
const data = generated(`boxes-${frames}`, (folder) =>
  runScript('score.py', ['--engine', 'generate', '--data', folder, '--frames', frames]),
);
const threads = availableParallelism();
const pf = await connect({ threads });

async function scored(options) {
  const truth = await pf.readVolumes(join(data, 'truth.parquet'));
  return score(truth, await pf.readDetections(join(data, 'detections.parquet')), options);
}

const { result, ...timing } = await measure(() => scored({ metric: 'nuscenes' }), { runs: 6 });
const results = {
  pointframe: { ...timing, checksum: [result.meanAp, result.nds].map((figure) => figure.toFixed(9)) },
};
await pf.close();
if (!process.argv.includes('--ours'))
  results.NumPy = runPeer('score.py', ['--engine', 'numpy', '--data', data, '--runs', 1]);
requireEqualChecksums(results);

console.log(`${frames} frames of 500 detections, from Parquet, on ${threads} threads.\n`);
printTable(
  ['Engine', 'Warm seconds', 'Peak MB'],
  Object.entries(results).map(([engine, { seconds, peak_rss_mb }]) => [engine, seconds, peak_rss_mb]),
);
if (results.NumPy) {
  printTargets([
    { name: 'Scoring: speed against NumPy', value: results.NumPy.seconds / timing.seconds, atLeast: 20 },
  ]);
}
