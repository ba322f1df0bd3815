// The commands on a data set whose parts are named apart, mixed or incomplete.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { count, validate } from 'pointframe';
import t from 'tap';
import { countPoints, openInputs } from '#dist/perception/index.js';
import { sceneOfInputs, validateScene } from '#dist/perception/labels/index.js';
import { piecesOf } from '#dist/perception/pieces.js';
import {
  BOX,
  kittiFiles,
  probes,
  runCommand,
  sweepBytes,
  turnedNuScenes,
  warnedSession,
  writeFiles,
} from '../support/drives.js';
import { scratchFolder } from '../support/environment.js';

const { pf, warnings } = await warnedSession(t);
const sweep = sweepBytes(probes(), 1);
const xyz = ([x, y, z]) => ({ x, y, z });
const psr = { position: xyz(BOX.centre), scale: xyz(BOX.size), rotation: xyz([0, 0, Math.PI / 6]) };
const cwd = writeFiles(scratchFolder(t), {
  ...kittiFiles('kitti'),
  'kitti/velodyne/000008.bin': sweep,
  'frames/lidar/1.bin': sweep,
  'frames/lidar/2.bin': sweep,
  'frames/label/1.json': [{ psr, obj_type: 'Car', obj_id: 4 }],
  'names.json': { names: { 3: 'Car' } },
});
const open = (paths, options = {}) =>
  openInputs(
    pf.context,
    paths.map((path) => join(cwd, path)),
    options,
  );

t.test('a sweep that nobody labelled is never background, however the parts are named', async (t) => {
  for (const paths of [
    ['kitti', 'kitti'],
    ['kitti/velodyne', 'kitti/label_2'],
    ['kitti/velodyne/000007.bin', 'kitti'],
    ['kitti/velodyne/000007.bin', 'kitti/label_2/000007.txt'],
    ['frames/lidar', 'frames'],
    ['frames/lidar', 'frames/label'],
  ]) {
    const scene = sceneOfInputs(await open(paths, { labelledOnly: true }));
    const result = await validateScene(scene, { predicted: "'Car'" });
    t.strictSame([result.rows, result.overallAccuracy], [32, 8 / 32], paths.join(' '));
  }
  warnings.length = 0;
  await pf.readVolumes(join(cwd, 'kitti'));
  t.match(warnings, [/1 sweep has no file of labels/]);
});

t.test('data sets of two kinds in one folder, and times that a data set lacks, are refused', async (t) => {
  await t.rejects(pf.readDrive(cwd), /several kinds: kitti, frames/);
  const { points, volumes } = await open(['kitti']);
  await t.rejects(countPoints(points, volumes, { interpolate: true }), /have no times/);
});

t.test('label writes codes where a format holds no text', async (t) => {
  const { stdout } = runCommand(cwd, 'label', 'kitti', '--out', 'a.ply', '--classes', 'names.json', '--json');
  t.strictSame(JSON.parse(stdout), { rows: 64, codes: { 3: 'Car', 4: 'background' } });
  const counts = (await pf.read(join(cwd, 'a.ply'))).groupBy('class', 'id').agg({ n: count() });
  t.strictSame(await counts.orderBy('n').collect(), [
    { class: 3, id: 1, n: 8 },
    { class: 4, id: -1, n: 24 },
    { class: -1, id: -1, n: 32 },
  ]);
});

t.test("a drive's metrics split by hour and by range, in evaluate too", async (t) => {
  const folder = writeFiles(scratchFolder(t), turnedNuScenes());
  const drive = await pf.readDrive(folder);
  const { summary } = await validate(drive, { predicted: "'background'", by: 'hour' });
  t.match(await summary.collect(), [{ hour: new Date(1532402927647).getUTCHours(), rows: 32 }]);
  await t.rejects(validate(drive, { predicted: '0', by: 'minute(timestamp)' }), /timestamp_nanos/);

  const flags = ['--truth', 'ring', '--predicted', 'ring', '--by', 'range', '--json'];
  const { slices } = JSON.parse(runCommand(folder, 'evaluate', '.', ...flags).stdout);
  const near = probes().filter(([x, y]) => Math.hypot(y + 1, x) < 10).length;
  t.match(slices, [
    { range_from: 0, rows: near },
    { range_from: 10, rows: 32 - near },
  ]);
});

t.test('many logs are counted a few at a time, and logs with the same times stay apart', async (t) => {
  const folder = scratchFolder(t);
  // Log k has a box at each x = 0, 2, 4, …, and a point in its first k + 1 boxes. The last has no boxes.
  const logs = ['a', 'b', 'é', '😀', '\uffee'];
  const times = pf.createDataFrame({ timestamp: Int32Array.of(0, 1) });
  const boxes = pf
    .createDataFrame({ id: Int32Array.from({ length: 22_000 }, (_, i) => i) })
    .crossJoin(times)
    .withColumns({ class: "'car'", cx: 'id * 2', cy: '0', cz: '0', yaw: '0' })
    .withColumns({ length: '1', width: '1', height: '1' });
  for (const [k, log] of logs.entries()) {
    const points = Array.from({ length: 10 }, (_, i) => ({
      x: 2 * i,
      y: i <= k ? 0 : 5,
      z: 0,
      timestamp: 0,
    }));
    for (const side of ['points', 'boxes']) mkdirSync(join(folder, side, `log=${log}`), { recursive: true });
    const cast = pf.createDataFrame(points).withColumn('timestamp', 'CAST(timestamp AS int32)');
    await cast.write(join(folder, `points/log=${log}/0.parquet`));
    if (k < 4) await boxes.write(join(folder, `boxes/log=${log}/0.parquet`));
  }
  const inputs = await openInputs(pf.context, [join(folder, 'points'), join(folder, 'boxes')], {});
  const { points, volumes } = inputs;
  t.equal(piecesOf(points, volumes, {}).length, 2);
  t.equal(piecesOf(points, volumes, { on: ['timestamp'] }).length, 0);
  t.hasStrict(await countPoints(points, volumes, { interpolate: true }), { pairs: 10, pointsInside: 10 });
  let filled;
  const withCounts = async (counts) => (filled = await counts.filter('points = 1').count());
  t.hasStrict(await countPoints(points, volumes, { withCounts }), { pairs: 10, volumes: 176_000 });
  t.equal(filled, 10);
  const { summary } = await validateScene(sceneOfInputs(inputs), { predicted: "'car'", by: 'log' });
  t.strictSame(
    (await summary.collect()).map(({ log, rows, overallAccuracy }) => [log, rows * overallAccuracy]),
    [0, 1, 2, 4, 3].map((k) => [logs[k], k < 4 ? k + 1 : 0]),
  );
});
