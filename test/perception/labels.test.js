import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkAnnotations, count, cutObjects, label, validate } from 'pointframe';
import t from 'tap';
import {
  BOX,
  kittiFiles,
  probes,
  runCommand,
  turnedNuScenes,
  warnedSession,
  writeFiles,
} from '../support/drives.js';
import { needsSamples, samplePath, scratchFolder } from '../support/environment.js';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';
import { cubesMesh, cuboidHolds, randomCuboid } from '../support/volumes.js';

const pf = await session(t);
const folderOf = (files) => writeFiles(scratchFolder(t), files);
const FIELDS = ['cx', 'cy', 'cz', 'length', 'width', 'height', 'qw', 'qx', 'qy', 'qz'];
const asVolumes = (rows, on = pf) =>
  on.createDataFrame(rows).withColumn('volume', `cuboid(${FIELDS.join(', ')})`);
const box = (id, kind, cx, side, more) => ({
  id,
  class: kind,
  cx,
  cy: 0,
  cz: 0,
  length: side,
  width: side,
  height: side,
  qw: 1,
  qx: 0,
  qy: 0,
  qz: 0,
  ...more,
});
const along = (xs, more = () => ({}), on = pf) =>
  on.createDataFrame(xs.map((x, i) => ({ x, y: 0, z: 0, ...more(i) })));

t.test('each point gets the smallest of its volumes, as by brute force', async (t) => {
  for (let seed = 0; seed < cases(3, 40); seed++) {
    const random = seeded(seed);
    const boxes = Array.from({ length: 60 }, (_, id) => {
      const cuboid = randomCuboid(random, { spread: 3 });
      return {
        cuboid,
        row: {
          id,
          class: `c${id % 4}`,
          timestamp: id % 3,
          ...Object.fromEntries(FIELDS.map((name, k) => [name, cuboid[k]])),
        },
      };
    });
    const rows = Array.from({ length: 3000 }, () => ({
      timestamp: random.int(4),
      x: random.between(-4, 4),
      y: random.between(-4, 4),
      z: random.between(-4, 4),
    }));
    const bySize = boxes.toSorted(
      (a, b) => a.row.length * a.row.width * a.row.height - b.row.length * b.row.width * b.row.height,
    );
    const holders = rows.map(({ timestamp, x, y, z }) =>
      bySize.filter(({ cuboid, row }) => row.timestamp === timestamp && cuboidHolds(cuboid, [x, y, z])),
    );
    const expected = rows.map((point, i) => ({
      ...point,
      class: holders[i][0]?.row.class ?? 'background',
      id: holders[i][0]?.row.id ?? null,
    }));
    const labelled = await label({
      points: pf.createDataFrame(rows),
      volumes: asVolumes(boxes.map(({ row }) => row)),
    });
    t.ok(holders.some((found) => found.length > 1));
    t.equal(JSON.stringify(await labelled.collect()), JSON.stringify(expected), `seed ${seed}`);
    t.equal(
      await labelled.filter('id >= 30').count(),
      expected.filter(({ id }) => id >= 30).length,
      'a filter uncovers no other volume',
    );
  }
});

t.test('equal volumes go by id, and a mesh by the space that it takes', async (t) => {
  const twins = asVolumes([box(7, 'b', 0, 2), box(3, 'a', 0.5, 2), box(9, null, 5, 1)]);
  t.strictSame(
    await (await label({ points: along([0, -0.9, 5, NaN]), volumes: twins })).select('class', 'id').collect(),
    [
      { class: 'a', id: 3 },
      { class: 'b', id: 7 },
      { class: null, id: 9 },
      { class: 'background', id: null },
    ],
  );

  // An L of three unit cubes, whose bounds would take four.
  const { vertices, faces } = cubesMesh(seeded(1), [
    [0, 0, 0],
    [1, 0, 0],
    [0, 1, 0],
  ]);
  const mesh = pf
    .createDataFrame([{ id: 1, vertices: [...vertices], faces: Int32Array.from(faces) }])
    .select('id', { volume: 'polyhedron(vertices, faces)' });
  const points = pf.createDataFrame([{ x: 0.5, y: 0.5, z: 0.5 }]);
  for (const [height, id] of [
    [2.99, 2],
    [3.01, 1],
  ]) {
    const volumes = mesh.union(asVolumes([box(2, 'a', 0.5, 1, { cy: 0.5, height })]).select('id', 'volume'));
    t.hasStrict(await (await label({ points, volumes })).first(), { class: 'object', id });
  }
  await t.rejects(
    (await cutObjects({ points, volumes: mesh })).collect(),
    /Only a cuboid has axes of its own/,
  );
});

t.test('classes are mapped, and columns are never replaced', async (t) => {
  const { pf: warned, warnings } = await warnedSession(t);
  const volumes = asVolumes([box(1, 'bus', 0, 1), box(2, 'cone', 2, 1), box(3, 'tram', 4, 1)], warned);
  const drive = { points: along([0, 2, 4, 6], (id) => ({ id }), warned), volumes };
  await t.rejects(label(drive), /There is a column id in the points already.*prefix/);
  const options = { prefix: 'box_', classes: { map: { bus: 'vehicle', cone: null } } };
  t.strictSame(
    (await (await label(drive, options)).collect()).map((row) => row.box_class),
    ['vehicle', null, 'tram', 'background'],
  );
  t.match(warnings, [/No name or mapping covers .*tram \(1\)/]);
  t.strictSame(
    (await (await cutObjects(drive, options)).collect()).map((row) => row.box_id),
    [1, 3],
  );
});

t.test("objects are cut out in their cuboids' own coordinates", async (t) => {
  const rows = await (await cutObjects(await pf.readDrive(folderOf(kittiFiles())))).collect();
  const corners = probes((point) => point).slice(0, 8);
  t.equal(rows.length, 8);
  t.ok(
    rows.every(({ x, y, z }, i) =>
      [x, y, z].every((value, k) => Math.abs(value + BOX.centre[k] - corners[i][k]) < 1e-5),
    ),
  );
  t.hasStrict(rows[0], { class: 'Car', id: 1, intensity: 0.5, frame: '000007' });
});

t.test('a segmentation is scored by class and by range from the vehicle', async (t) => {
  const volumes = asVolumes([box(1, 'car', 5, 2), box(2, 'walker', 25, 2), box(3, 'walker', 45, 2)]);
  const predicted = [1, 1, 0, 2, 2, 1, 0, 2];
  const points = along([4.5, 5, 5.5, 25, 25.5, 45, 10, 11], (i) => ({ class: predicted[i] }));
  const require = [
    "recall >= 0.9 WHERE class = 'walker' AND range < 30",
    "recall >= 0.9 WHERE class = 'walker'",
  ];
  const options = { predicted: 'class', classes: { names: ['background', 'car', 'walker'] } };
  const result = (await validate({ points, volumes }, { ...options, require })).toJSON();
  t.strictSame(result.confusion.counts, [
    [1, 0, 1],
    [1, 2, 0],
    [0, 1, 2],
  ]);
  t.strictSame(
    result.requirements.map(({ passed }) => passed),
    [true, false],
  );
  const bands = await (await validate({ points, volumes }, { ...options, by: 'range' })).summary.collect();
  t.strictSame(
    bands.map((band) => [band.range_from, band.overallAccuracy]),
    [
      [0, 2 / 3],
      [10, 0.5],
      [20, 1],
      [40, 0],
    ],
  );
  await t.rejects(
    validate({ points: along([1]), volumes }, { predicted: 'class' }),
    /class/,
    'the truth is no prediction',
  );

  // The sensor sits 1 m ahead of the vehicle's origin, turned by −90°.
  const drive = await pf.readDrive(folderOf(turnedNuScenes()));
  const { summary } = await validate(drive, { predicted: "'background'", by: 'round(range, 1) AS metres' });
  const expected = new Set(probes().map(([x, y]) => Math.round(10 * Math.hypot(y + 1, x)) / 10));
  t.strictSame(
    (await summary.collect()).map(({ metres }) => metres),
    [...expected].sort((a, b) => a - b),
  );
});

t.test('a moving object is labelled and cut out where it is at the time of each point', async (t) => {
  const volumes = asVolumes([
    box(1, 'car', 0, 2, { timestamp: 0n }),
    box(1, 'car', 10, 2, { timestamp: 100n }),
  ]);
  const drive = { points: along([0, 5.5, 9], (i) => ({ timestamp: [50n, 50n, 90n][i] })), volumes };
  const options = { interpolate: true };
  t.strictSame(
    (await (await label(drive, options)).collect()).map(({ id }) => id),
    [null, 1, 1],
  );
  t.strictSame(
    (await (await cutObjects(drive, options)).collect()).map(({ x }) => x),
    [0.5, 0],
  );
  t.equal((await validate(drive, { ...options, predicted: "'car'" })).overallAccuracy, 2 / 3);
});

t.test('each fault of annotations is found, and nothing else', async (t) => {
  const rows = [0, 1, 2, 3, 4, 5, 6].flatMap((step) => {
    const at = { timestamp: 1600000000000000001n + BigInt(step) * 100_000_000n, stored: 1 };
    return [
      box('fine', 'car', 3 * step, 1, { ...at, cy: 10, stored: step === 1 ? 4 : 1 }),
      box('jumps', 'car', step === 3 ? 3 : 0, 1, { ...at, cy: 20 }),
      box('grows', 'car', 0, 1, { ...at, cy: 30, width: step < 5 ? 1 : 1.25 }),
      box('touches', 'car', 1, 1, { ...at, cy: 30 }),
      ...(step < 2 ? [box('flies', 'car', 9 * step, 1, { ...at, cy: 40 })] : []),
      ...(step === 6 ? [box('inner', 'cone', 0.25, 0.5, { ...at, cy: 20, cz: 0.25, stored: 0 })] : []),
    ];
  });
  const centres = rows
    .filter(({ id }) => id !== 'inner')
    .map(({ timestamp, cx, cy }) => ({ timestamp, x: cx - 0.1, y: cy, z: 0 }));
  const drive = { points: pf.createDataFrame(centres), volumes: asVolumes(rows) };
  const found = await (await checkAnnotations(drive, { stored: 'stored' })).collect();
  const brief = ({ check, timestamp, id, value, expected, other }) => [
    check,
    Number((timestamp % 10n ** 9n) / 10n ** 8n),
    id,
    +value.toFixed(9),
    expected && +expected.toFixed(9),
    other,
  ];
  t.strictSame(found.map(brief), [
    ['empty', 6, 'inner', 0, null, null],
    ['count', 1, 'fine', 1, 4, null],
    ['overlap', 6, 'jumps', 0.125, 0, 'inner'],
    ['speed', 1, 'flies', 90, 60, null],
    ['jump', 3, 'jumps', 3, 1.05, null],
    ['size', 5, 'grows', 0.2, 0.1, null],
  ]);
  t.equal(
    await (await checkAnnotations(drive, { checks: ['overlap', 'jump'], maxIou: 0.2, maxJump: 3 })).count(),
    0,
  );
  await t.rejects(checkAnnotations(drive, { checks: ['count'] }), /needs a column of stored counts/);
});

t.test('the samples label and check as their expected counts say', needsSamples, async (t) => {
  const sweeps = Object.values(JSON.parse(readFileSync(samplePath('driving/av2/expected.json')))).filter(
    ({ boxes }) => boxes,
  );
  const drive = await pf.readDrive(samplePath('driving/av2'));
  const counted = await (
    await label(drive)
  )
    .groupBy('frame')
    .agg({ all: count(), inside: count('id') })
    .orderBy('frame')
    .collect();
  t.strictSame(
    counted,
    sweeps.map((sweep) => ({ frame: sweep.timestampNs, all: sweep.points, inside: sweep.pointsInAnyBox })),
  );
  const found = await (await checkAnnotations(drive, { checks: ['empty', 'count'] })).collect();
  t.equal(
    await (await checkAnnotations(drive, { checks: ['speed'] })).count(),
    0,
    "the vehicle's turns move no track",
  );
  const empty = sweeps.flatMap(({ boxes }) =>
    boxes.filter(({ published }) => published === 0).map(({ id }) => `empty ${id}`),
  );
  t.strictSame(
    found.map(({ check, id }) => `${check} ${id}`),
    empty,
  );
});

t.test("the commands label, validate and check a data set's folder", async (t) => {
  const unlabelled = { 'kitti/testing/velodyne/000001.bin': kittiFiles()['training/velodyne/000007.bin'] };
  const predicted = Uint8Array.from({ length: 32 }, (_, row) => Number(row >= 2 && row < 9));
  const cwd = folderOf({
    ...kittiFiles('kitti/training'),
    ...unlabelled,
    'out/000007.bin': predicted,
    'classes.json': { names: ['background', 'Car'] },
  });
  t.same(JSON.parse(runCommand(cwd, 'label', 'kitti', '--out', 'labels.parquet', '--json').stdout), {
    rows: 64,
  });
  const classes = (await pf.read(join(cwd, 'labels.parquet')))
    .groupBy('class')
    .agg({ n: count() })
    .orderBy('n');
  t.strictSame(await classes.collect(), [
    { class: 'Car', n: 8 },
    { class: 'background', n: 24 },
    { class: null, n: 32 },
  ]);

  const flags = ['--attach', 'p=out', '--predicted', 'p', '--classes', 'classes.json', '--json'];
  const { status, stdout, stderr } = runCommand(
    cwd,
    'validate',
    'kitti',
    ...flags,
    '--require',
    "recall >= 0.8 WHERE class = 'Car'",
  );
  t.strictSame(
    [status, JSON.parse(stdout).confusion.counts],
    [
      3,
      [
        [23, 1],
        [2, 6],
      ],
    ],
  );
  t.match(stderr, /1 sweep has no file of labels.*Their points are left out.*FAILED/s);
  const checked = runCommand(cwd, 'check', 'kitti', '--strict', '--json');
  t.strictSame([checked.status, JSON.parse(checked.stdout).findings], [0, { empty: 0, overlap: 0 }]);
});
