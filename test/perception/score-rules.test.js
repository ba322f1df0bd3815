// Seeded crowds of boxes with tied scores, against the rules written out as plain loops.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { score } from 'pointframe';
import t from 'tap';
import { needsPeers, needsSamples, python, ROOT, samplePath, scratchFolder } from '../support/environment.js';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';

t.setTimeout(180_000);
const pf = await session(t, { onWarning: () => {} });
const near = (t, found, wanted, what) =>
  t.ok(Math.abs(found - wanted) < 1e-9, `${what}: ${found} is ${wanted}`);

/** Of boxes that are not turned, in the axes given as pairs of a centre and a size. */
function overlap(a, b, axes) {
  const shared = axes.reduce((product, [at, size]) => {
    const span = (a[size] + b[size]) / 2 - Math.abs(a[at] - b[at]);
    return product * Math.max(0, Math.min(span, a[size], b[size]));
  }, 1);
  const whole = (box) => axes.reduce((product, [, size]) => product * box[size], 1);
  return shared / (whole(a) + whole(b) - shared);
}
const FLAT = [
  ['cx', 'length'],
  ['cy', 'width'],
];
const SOLID = [...FLAT, ['cz', 'height']];

function crowd(random, count, more) {
  return Array.from({ length: count }, () => ({
    frame: `00000${random.int(6)}`,
    ...{ cx: random.between(10, 13), cy: random.between(0, 0.5), cz: random.between(0, 0.3) },
    ...{ length: random.between(3.6, 4.4), width: 2, height: 2, yaw: 0 },
    ...more(),
  }));
}

function plainAp(truth, found, threshold) {
  const free = new Set(truth);
  const hits = found
    .toSorted((a, b) => b.score - a.score)
    .map((box) => {
      const choices = [...free].filter(
        (other) => other.frame === box.frame && overlap(box, other, SOLID) >= threshold,
      );
      return free.delete(choices.sort((a, b) => overlap(box, b, SOLID) - overlap(box, a, SOLID))[0]);
    });
  const precisions = hits.map((_, i) => hits.slice(0, i + 1).filter(Boolean).length / (i + 1));
  return hits.reduce((sum, hit, i) => sum + (hit ? Math.max(...precisions.slice(i)) : 0), 0) / truth.length;
}

t.test('AP by IoU, where detections contend for boxes', async (t) => {
  for (let seed = 0; seed < cases(6, 200); seed++) {
    const random = seeded(seed);
    const truth = crowd(random, 90, () => ({ class: random.pick(['a', 'b']) }));
    const found = crowd(random, 200, () => ({
      class: random.pick(['a', 'b']),
      score: random.int(4 + 20 * seed) - 2,
    }));
    const options = { metric: 'iou', iou: [0.4, 0.7] };
    const { classes } = (await score(pf.createDataFrame(truth), pf.createDataFrame(found), options)).toJSON();
    for (const name of ['a', 'b']) {
      const own = [truth, found].map((boxes) => boxes.filter((box) => box.class === name));
      for (const at of options.iou)
        near(t, classes[name].apByThreshold[at], plainAp(...own, at), `seed ${seed}`);
    }
  }
});

t.test("nuScenes on threads agrees with the benchmarks' NumPy scorer", needsPeers, async (t) => {
  const folder = scratchFolder(t);
  const [meanAp, nds] = python(
    `import json, pathlib, sys
sys.path.insert(0, sys.argv[1])
import score
folder = pathlib.Path(sys.argv[2])
score.generate(folder, 80)
print(json.dumps(score.score(folder)))`,
    join(ROOT, 'bench/peers'),
    folder,
  );
  const threaded = await session(t, { threads: 2 });
  const truth = await threaded.readVolumes(join(folder, 'truth.parquet'));
  const scores = await score(truth, await threaded.readDetections(join(folder, 'detections.parquet')), {
    metric: 'nuscenes',
  });
  near(t, scores.meanAp, meanAp, 'mAP');
  near(t, scores.nds, nds, 'NDS');
});

/** A line of KITTI's, for a box in coordinates with x ahead and z up. */
const kittiLine = (box) =>
  [
    ...[box.class, box.truncated ?? -1, box.occluded ?? -1, 0, 0, 100, 50, 100 + box.pixels],
    ...[box.height, box.width, box.length, -box.cy, box.height / 2 - box.cz, box.cx, -box.yaw - Math.PI / 2],
    ...(box.score === undefined ? [] : [box.score]),
  ].join(' ');

async function scoreKitti(t, truth, found) {
  const folder = scratchFolder(t);
  const calibration = 'R0_rect: 1 0 0 0 1 0 0 0 1\nTr_velo_to_cam: 0 -1 0 0.1 0 0 -1 0.2 1 0 0 0.3\n';
  const lines = (boxes, frame) =>
    boxes
      .filter((box) => box.frame === frame)
      .map(kittiLine)
      .join('\n');
  for (const name of ['training/label_2', 'training/calib', 'results'])
    mkdirSync(join(folder, name), { recursive: true });
  for (const frame of new Set([...truth, ...found].map((box) => box.frame))) {
    writeFileSync(join(folder, `training/label_2/${frame}.txt`), lines(truth, frame));
    writeFileSync(join(folder, `training/calib/${frame}.txt`), calibration);
    writeFileSync(join(folder, `results/${frame}.txt`), lines(found, frame));
  }
  const drive = await pf.readDrive(join(folder, 'training'));
  return (await score(drive, await pf.readDetections(join(folder, 'results')), { metric: 'kitti' })).toJSON();
}

t.test('KITTI, worked out by hand', async (t) => {
  const car = (i, more) => ({
    ...{ frame: '000001', class: 'Car', truncated: 0, occluded: 0, pixels: 50 },
    ...{ cx: 10 * i, cy: 3, cz: 0, length: 4, width: 2, height: 2, yaw: 0.5, ...more },
  });
  const truth = [
    ...Array.from({ length: 80 }, (_, i) => car(i)),
    car(90, { class: 'Van' }),
    car(91, { occluded: 2 }),
  ];
  // Sliding 0.6 m along its heading leaves an IoU of 0.74. With the heading mirrored, it would be under 0.7.
  const slid = (i) =>
    car(i, { cx: 10 * i + 0.6 * Math.cos(0.5), cy: 3 + 0.6 * Math.sin(0.5), score: 0.9 - i / 100 });
  const neutral = [car(90, { score: 1 }), car(91, { score: 1 }), car(95, { score: 1, pixels: 24 })];
  const half = Array.from({ length: 40 }, (_, i) => slid(i));
  t.hasStrict((await scoreKitti(t, truth, [...neutral, ...half])).classes, {
    Car: { truths: 80, detections: 40, apEasy: 0.5, apModerate: 0.5, bevModerate: 0.5 },
    Cyclist: { ap: null },
  });
  const { Car } = (await scoreKitti(t, truth, [car(95, { score: 1, pixels: 30 }), ...half])).classes;
  near(t, Car.apEasy, 0.5, 'too small to be wrong');
  near(t, Car.apModerate, (0.5 * 40) / 41, 'one false detection');
  const raised = await scoreKitti(
    t,
    truth,
    half.map((box) => ({ ...box, cz: 0.5 })),
  );
  t.hasStrict(raised, { meanAp: 0, classes: { Car: { bevEasy: 0.5 } } });
});

function plainKittiAp(truth, found, name, [pixels, occluded, truncated], axes) {
  const [least, lookalike] = name === 'Car' ? [0.7, 'Van'] : [0.5, 'Person_sitting'];
  const counts = (box) =>
    box.class === name && box.pixels > pixels && box.occluded <= occluded && box.truncated <= truncated;
  const isSmall = (box) => box.pixels < pixels;
  function play(limit, choose) {
    const free = new Set(found.filter((box) => box.score >= limit && (box.class === name || isSmall(box))));
    const hits = [];
    for (const box of truth.filter((one) => [name, lookalike].includes(one.class))) {
      const [taken] = choose(
        [...free].filter((one) => one.frame === box.frame && overlap(one, box, axes) > least),
        box,
      );
      if (free.delete(taken) && counts(box) && !isSmall(taken)) hits.push(taken.score);
    }
    return { hits, wrong: [...free].filter((box) => !isSmall(box)).length };
  }
  const scores = play(0, (choices) => choices.sort((a, b) => b.score - a.score)).hits.sort((a, b) => b - a);
  const total = truth.filter(counts).length;
  const precisions = [];
  let recall = 0;
  scores.forEach((limit, i) => {
    if (i < scores.length - 1 && (i + 2) / total - recall < recall - (i + 1) / total) return;
    recall += 1 / 40;
    const { hits, wrong } = play(limit, (choices, box) => [
      ...choices.filter((one) => !isSmall(one)).sort((a, b) => overlap(b, box, axes) - overlap(a, box, axes)),
      ...choices,
    ]);
    precisions.push(hits.length && hits.length / (hits.length + wrong));
  });
  return precisions.slice(1).reduce((sum, _, i) => sum + Math.max(...precisions.slice(i + 1)), 0) / 40;
}

t.test('KITTI, where boxes of every difficulty contend', async (t) => {
  const levels = { Easy: [40, 0, 0.15], Moderate: [25, 1, 0.3], Hard: [25, 2, 0.5] };
  for (let seed = 0; seed < cases(2, 40); seed++) {
    const random = seeded(seed);
    const pixels = () => random.pick([20, 25, 30, 40, 60, 60, 60]);
    const truth = crowd(random, 240, () => ({
      class: random.pick(['Car', 'Car', 'Car', 'Van', 'Pedestrian', 'Person_sitting', 'Tram']),
      ...{
        pixels: pixels(),
        occluded: random.pick([0, 0, 0, 1, 2, 3]),
        truncated: random.pick([0, 0, 0.15, 0.3, 0.6]),
      },
    }));
    const found = crowd(random, 260, () => ({
      class: random.pick(['Car', 'Car', 'Pedestrian']),
      pixels: pixels(),
      score: random.int(60),
    }));
    const { classes } = await scoreKitti(t, truth, found);
    for (const name of ['Car', 'Pedestrian']) {
      for (const [level, limits] of Object.entries(levels)) {
        near(
          t,
          classes[name][`ap${level}`],
          plainKittiAp(truth, found, name, limits, SOLID),
          `seed ${seed}, ${name}`,
        );
        near(
          t,
          classes[name][`bev${level}`],
          plainKittiAp(truth, found, name, limits, FLAT),
          `seed ${seed}, ${name}`,
        );
      }
    }
  }
});

t.test(
  "KITTI's own labels are found by their boxes in the lidar's coordinates, and are no results",
  needsSamples,
  async (t) => {
    const drive = await pf.readDrive(samplePath('driving/kitti'));
    const scores = await score(drive, drive.volumes.withColumn('score', '1'), { metric: 'iou', iou: 1 });
    t.equal(scores.meanAp, 1);
    const folder = scratchFolder(t);
    cpSync(samplePath('driving/kitti/training/label_2/000001.txt'), join(folder, '000001.txt'));
    await t.rejects(pf.readDetections(folder), /000001.txt, line 1: a detection needs its score/);
  },
);
