// How good is a detector, and where does it fail? Scores its boxes, splits them by range, and writes a report.
//
//   node examples/validate-detections.js [DRIVE [DETECTIONS]]
//
// DRIVE is a data set's folder, such as an Argoverse 2 log. Without it, the script makes up a street.
// Without DETECTIONS, it spoils the true boxes as a detector might. The report goes to detection-report/.
import { connect, score } from 'pointframe';
import { street } from './support/street.js';

const [drivePath, detectionsPath] = process.argv.slice(2);
const pf = await connect();

// 1. The truth. Its points serve only the report's pictures.
function madeUpDrive() {
  const { volumes, points } = street();
  return { volumes: pf.createDataFrame(volumes), points: pf.createDataFrame(points) };
}
const drive = drivePath ? await pf.readDrive(drivePath) : madeUpDrive();

// 2. The detections. This detector misses more, and aims worse, the farther it looks. It also sees ghosts.
function noisy(volumes) {
  // Without `volume`, a box is made anew from its numbers.
  const boxes = volumes
    .select(...volumes.columns.filter((name) => name !== 'volume'))
    .withColumn('far', 'least(sqrt(cx * cx + cy * cy) / 100, 1)');
  const seen = boxes.filter('rand(1) > 0.03 + 0.5 * far').withColumns({
    cx: 'cx + randn(2) * length * (0.02 + 0.1 * far)',
    cy: 'cy + randn(3) * width * (0.02 + 0.1 * far)',
    score: '1 - 0.4 * far - 0.4 * rand(4)',
  });
  const ghosts = boxes
    .filter('rand(5) < 0.15')
    .withColumns({ cx: 'cx + 6 * randn(6)', cy: 'cy + 3 * randn(7)', score: '0.7 * rand(8)' });
  return seen.union(ghosts).drop('far');
}
const detections = detectionsPath ? await pf.readDetections(detectionsPath) : noisy(drive.volumes);

// 3. Score them: by the data set's own rules if it has any, and otherwise by IoU.
const scores = await score(drive, detections, {
  metric: ['av2', 'nuscenes', 'kitti'].includes(drive.dataSet) ? drive.dataSet : 'iou',
  by: "CASE WHEN range < 30 THEN '0-30 m' WHEN range < 60 THEN '30-60 m' ELSE '60 m or more' END AS band",
  require: 'recall >= 0.8 WHERE truths >= 100 AND range < 30',
  report: 'detection-report',
  title: `${detectionsPath ? 'Detections' : 'Noisy copies of the truth'}, by range`,
  overwrite: true,
});
console.log(`mAP ${scores.meanAp.toFixed(3)} over ${scores.frames} frames`);

// 4. Every result is a DataFrame, so ask on.
console.log('Recall by range:');
await scores.classes
  .groupBy('band')
  .agg({ truths: 'sum(truths)', recall: 'round(sum(tp) / sum(truths), 3)' })
  .orderBy('band')
  .show();

console.log('The frames with the most errors:');
await scores.errors.orderBy('fp + fn DESC', 'timestamp').show(3);

// 5. The verdict. The command `score` would exit with 3 if one failed.
for (const { require, passed } of scores.requirements)
  console.log(`${passed ? 'passed' : 'FAILED'}: ${require}`);
console.log('Open detection-report/report.html, or send it on: it needs no other file.');

await pf.close();
