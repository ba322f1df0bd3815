import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { writeFileSync } from 'node:fs';
import { score } from 'pointframe';
import t from 'tap';
import { CLI, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

const warnings = [];
const pf = await session(t, { onWarning: (message) => warnings.push(message) });
t.beforeEach(() => void warnings.splice(0));

const box = (frame, cx, more) => ({
  frame,
  class: 'car',
  cx,
  cy: 0,
  cz: 0,
  length: 4,
  width: 2,
  height: 2,
  yaw: 0,
  ...more,
});
const frameOf = (rows) => pf.createDataFrame(rows);
const near = (t, found, wanted) => t.ok(Math.abs(found - wanted) < 1e-12, `${found} is ${wanted}`);

const truth = frameOf([box('a', 10), box('a', 20), box('b', 10), box('b', 40)]);
// By falling score: a hit, a second box on it, a hit with an IoU of 0.6, a miss, a hit.
const FOUND = [
  box('b', 40, { score: 0.5 }),
  box('a', 10, { score: 0.9 }),
  box('a', 10.5, { score: 0.8 }),
  box('a', 21, { score: 0.7 }),
  box('b', 25, { score: 0.6 }),
];
const found = frameOf(FOUND);

t.test('AP by IoU, worked out by hand', async (t) => {
  const scores = await score(truth, found, { metric: 'iou', iou: [0.6, 0.7] });
  const [car] = await scores.classes.collect();
  near(t, car.apByThreshold[0.6], (1 + 2 / 3 + 3 / 5) / 4);
  near(t, car.apByThreshold[0.7], (1 + 2 / 5) / 4);
  t.hasStrict(car, { truths: 4, detections: 5, tp: 3, precision: 0.6, recall: 0.75, bestScore: 0.5 });
  near(t, car.bestF1, 2 / 3);
  t.strictSame(await scores.errors.collect(), [
    { frame: 'a', truths: 2, tp: 2, fp: 1, fn: 0 },
    { frame: 'b', truths: 2, tp: 1, fp: 1, fn: 1 },
  ]);
  const wrong = scores.boxes.filter("outcome != 'tp'").select('frame', 'outcome', { x: 'volume.cx' });
  t.strictSame((await wrong.orderBy('x').collect()).map(Object.values), [
    ['b', 'fn', 10],
    ['a', 'fp', 10.5],
    ['b', 'fp', 25],
  ]);
  t.hasStrict(await scores.curves.filter("threshold = '0.6' AND recall = 0.5").collect(), [
    { precision: 2 / 3 },
  ]);
  const raised = found.withColumn('cz', 'cz + 5');
  t.equal((await score(truth, raised, { metric: 'iou' })).meanAp, 0);
  near(t, (await score(truth, raised, { metric: 'iou', bev: true })).meanAp, car.apByThreshold[0.6]);
});

t.test('nuScenes and Argoverse 2, worked out by hand', async (t) => {
  const one = frameOf([box('a', 10, { vx: 1, vy: 0, attribute: 'moving' }), box('a', 60)]);
  const off = { score: 0.9, length: 2, width: 4, yaw: 0.5, vx: 1, vy: 0.25, attribute: 'parked' };
  const [car] = await (
    await score(one, frameOf([box('a', 10.75, off)]), { metric: 'nuscenes' })
  ).classes.collect();
  for (const [name, value] of Object.entries({
    truths: 1,
    ap: 0.75,
    ate: 0.75,
    ase: 2 / 3,
    aoe: 0.5,
    ave: 0.25,
    aae: 1,
  })) {
    near(t, car[name], value);
  }

  const av2 = async (rows) =>
    (
      await score(frameOf([box('a', 10)]), frameOf(rows), { metric: 'av2', classes: { map: { car: 'BUS' } } })
    ).toJSON().classes.BUS;
  near(t, (await av2([box('a', 10.75, off)])).cds, (0.75 * (1 - 0.375 + 0.25 + 1 - 0.5 / Math.PI)) / 3);
  t.equal(
    (await av2([box('a', 30, { score: 0.9 }), box('a', 10, { score: 0.8 })])).ap,
    0,
    'a far claim uses the box up',
  );
  const crowd = Array.from({ length: 130 }, (_, i) => box('a', 10 + i, { score: 1 - i / 200 }));
  t.hasStrict(await av2(crowd.reverse()), { detections: 100, tp: 1 });
});

t.test('slices and requirements filter both sides before matching', async (t) => {
  const require = [
    "recall = 1 WHERE class = 'car' AND range > 15",
    "precision = 1 WHERE score > 0.85 AND range < 15 AND class = 'car'",
    'meanAp >= 0 WHERE range > 45',
    "ap >= 0 WHERE class = 'bus'",
  ];
  const scores = await score(truth, found, { metric: 'nuscenes', require });
  t.strictSame(
    scores.requirements.map(({ passed }) => passed),
    [true, true, false, false],
  );
  const sliced = await score(truth, found, { metric: 'iou', by: ['range < 20.5 AS near', 'class'] });
  t.hasStrict(await sliced.classes.collect(), [
    { near: false, truths: 1, detections: 3, tp: 1 },
    { near: true, truths: 3, detections: 2, tp: 1 },
  ]);
  const banded = await score(truth, found, { metric: 'iou', by: 'range' });
  t.hasStrict(await banded.classes.collect(), [
    { range_from: 10, truths: 2, detections: 2, tp: 1 },
    { range_from: 20, truths: 1, detections: 2, tp: 1 },
    { range_from: 40, truths: 1, detections: 1, tp: 1 },
  ]);
  await t.rejects(score(truth, found, { metric: 'iou', by: 'score' }), /both the truth and the detections/);
});

t.test('no detections score 0, and frames without any are counted', async (t) => {
  for (const metric of ['iou', 'nuscenes', 'av2', 'kitti']) {
    const classes = { map: { car: metric === 'av2' ? 'BUS' : 'car' } };
    const scores = await score(truth, found.limit(0), { metric, classes });
    t.hasStrict(scores.toJSON(), { meanAp: 0, truths: 4, frames: 2, framesWithoutDetections: 2 }, metric);
    t.equal(await scores.boxes.count(), 4);
  }
  t.match(warnings[0], /no detection, such as a: 2 of 2/);
  t.hasStrict(await score(truth.limit(0), found, { metric: 'iou' }), {
    meanAp: null,
    detectionsOfUnknownFrames: 5,
  });
});

t.test('unknown frames and classes are counted and named', async (t) => {
  const strays = frameOf([...FOUND, box('c', 1, { score: 1 }), box('a', 1, { score: 1, class: 'lorry' })]);
  t.hasStrict(await score(truth, strays, { metric: 'nuscenes' }), {
    detections: 5,
    detectionsOfUnknownFrames: 1,
  });
  t.match(warnings, [/such as c, are left out: 1/, /detected classes.*lorry \(1\)/]);
  const listed = await score(truth, strays, {
    metric: 'nuscenes',
    frames: ['b', 'c'],
    classes: { map: { lorry: 'truck' } },
  });
  t.hasStrict(
    listed,
    { frames: 2, truths: 2, detections: 3, detectionsOfUnknownFrames: 0 },
    'a listed frame may be empty',
  );
  await t.rejects(
    score(truth, frameOf([box('c', 1, { score: 1 })]), { metric: 'iou' }),
    /All detections.*such as c/,
  );
  const twoLogs = truth.withColumn('log', "'x'").union(truth.withColumn('log', "'y'"));
  await t.rejects(score(twoLogs, found, { metric: 'iou' }), /need a column log/);
  await t.rejects(score(truth, found.drop('frame'), { metric: 'iou' }), /need a column frame/);
  await t.rejects(score(truth, found, { metric: 'av2', iou: 0.3 }), /options of the metric iou/);
});

t.test('the command, on tables of cuboids', async (t) => {
  const [truthPath, foundPath, list] = ['truth.parquet', 'found.csv', 'frames.txt'].map((name) =>
    join(scratchFolder(t), name),
  );
  const timed = (boxes) =>
    boxes.withColumn('timestamp', 'bigint(ascii(frame)) + 1600000000000000000').drop('frame');
  await timed(truth).write(truthPath);
  await timed(found).write(foundPath);
  writeFileSync(list, '1600000000000000098\r\n');
  const args = [CLI, 'score', truthPath, foundPath, '--metric', 'iou'];
  const run = (...more) => spawnSync(process.execPath, [...args, ...more], { encoding: 'utf8' });
  t.hasStrict(JSON.parse(run('--json', '--frames', list).stdout), {
    meanAp: 0.25,
    frames: 1,
    classes: { car: { tp: 1 } },
  });
  t.match(run('--require', 'ap > 0.5'), { status: 0, stdout: /0.5667[^]*passed: ap > 0.5/ });
  t.notMatch(run().stdout, /meanApOfPresent/);
  t.match(run('--require', "ap > 0 WHERE class = 'CAR'"), { status: 3, stdout: /letter case/ });
  await timed(truth).write(foundPath, { overwrite: true });
  t.match(run(), { status: 1, stderr: /Is this the truth/ });
  // The one class that occurs is found perfectly, and nuScenes has nine more.
  await timed(truth.withColumn('score', '1')).write(foundPath, { overwrite: true });
  t.match(run('--metric', 'nuscenes').stdout, /0\.1000 [^]*meanApOfPresent.*\n.*\n\| +1 \| +1(\.0000)? \|/);
  t.match(
    run('--metric', 'nuscenes', '--by', 'range').stdout,
    /meanApOfPresent[^]*\| +40 \| +1 \| +1(\.0000)? \|/,
  );
  await timed(found.withColumn('score', 'nullif(score, 0.8)')).write(foundPath, { overwrite: true });
  t.match(run(), { status: 1, stderr: /found.csv: volume at row 2 .* has no finite score/ });
});
