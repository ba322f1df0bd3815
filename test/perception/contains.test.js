import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { contains } from 'pointframe';
import t from 'tap';
import { countPoints, openPoints, openVolumes } from '#dist/perception/index.js';
import { needsSamples, ROOT, samplePath, scratchFolder } from '../support/environment.js';
import { seeded } from '../support/random.js';
import { session } from '../support/session.js';
import { cubesMesh } from '../support/volumes.js';

const cwd = scratchFolder(t);
const node = (script, ...args) =>
  spawnSync(process.execPath, [join(ROOT, script), ...args], { cwd, encoding: 'utf8' });
const pointframe = (line) => node('dist/cli/main.js', ...line.split(' '));

/** The main job's totals, rows and warnings. */
async function run(t, pointsPath, volumesPath, options) {
  const warnings = [];
  const { context } = await session(t, { onWarning: (message) => warnings.push(message) });
  let rows;
  const totals = await countPoints(
    await openPoints(context, pointsPath),
    await openVolumes(context, volumesPath),
    {
      ...options,
      withCounts: async (counts) => (rows = await counts.collect()),
    },
  );
  return { totals, rows, counts: rows.map(({ points }) => points), warnings };
}

function file(name, ...lines) {
  writeFileSync(join(cwd, name), `${lines.join('\n')}\n`);
  return join(cwd, name);
}

const [T0, T1] = ['1600000000000000001', '1600000000000000002'];
const points = file(
  'points.csv',
  'timestamp,x,y,z',
  `${T0},1.7,1,0`,
  `${T0},1.7,-1,0`,
  `${T0},0,0,0`,
  `${T1},0,0,0`,
);
const BOX = 'timestamp,id,class,cx,cy,cz,length,width,height';
const boxes = file(
  'boxes.csv',
  `${BOX},yaw`,
  `${T0},a,car,0,0,0,4,1,1,${Math.PI / 6}`,
  `${T0},b,car,0,0,0,1,1,1,0`,
  `${T1},c,bus,0,0,9,1,1,1,0`,
);

t.test('each volume gets a count, empty ones too, and times that differ by 1 stay apart', async (t) => {
  const { totals, rows, counts, warnings } = await run(t, points, boxes);
  t.strictSame(totals, { points: 4, volumes: 3, pairs: 3, pointsInside: 2 });
  t.strictSame([counts, warnings], [[2, 1, 0], []]);
  t.strictSame(Object.keys(rows[0]), [...BOX.split(','), 'yaw', 'points']);
  t.strictSame((await run(t, points, boxes, { on: [] })).counts, [3, 2, 0]);

  const [cos, sin] = [3 * Math.cos(Math.PI / 12), 3 * Math.sin(Math.PI / 12)];
  const timeless = file(
    'timeless.csv',
    'cx,cy,cz,length,width,height,qw,qx,qy,qz,volume,time',
    `0,0,0,4,1,1,${cos},0,0,${sin},4,${T1}`,
  );
  t.match(await run(t, points, timeless), {
    rows: [{ points: 3, stored_volume: 4 }],
    warnings: [/holds at all times/],
  });
  t.strictSame((await run(t, points, timeless, { on: ['timestamp=time'] })).counts, [1]);
});

t.test('times in other units get a warning that shows both ranges', async (t) => {
  const { counts, warnings } = await run(
    t,
    points,
    file('ms.csv', `${BOX},yaw`, '1600000000000,a,car,0,0,0,4,1,1,0'),
  );
  t.strictSame(counts, [0]);
  t.match(warnings, [new RegExp(`from ${T0} to ${T1}; the volumes have timestamp from 1600000000000 to`)]);
  t.strictSame(
    (await run(t, points, file('far.csv', `${BOX},yaw`, `${T0},a,car,99,0,0,4,1,1,0`))).warnings,
    [],
  );
});

t.test('keys of unlike types match exactly, or the job says why they cannot', async (t) => {
  const boxesAt = (...times) =>
    file('unlike.csv', `${BOX},yaw`, ...times.map((time) => `${time},a,car,0,0,0,1,1,1,0`));
  // A float64 holds the first of these times, and rounds the second.
  const sweeps = file(
    'sweeps.csv',
    'timestamp,x,y,z',
    '1600000000000000000,0,0,0',
    '1600000000100000001,0,0,0',
  );
  t.match(await run(t, sweeps, boxesAt('1.6e18', '1.6000000001e18')), {
    counts: [1, 0],
    warnings: [
      /sweeps.csv, row 1 .*1600000000100000001 can equal no timestamp in .*unlike.csv, which is float64/,
    ],
  });
  const small = await run(t, file('small.csv', 'timestamp,x,y,z', '7,0,0,0'), boxesAt('7.0', '8.0'));
  t.strictSame([small.counts, small.warnings], [[1, 0], []]);
  t.strictSame((await run(t, points, boxesAt('2020-09-13T12:26:40.000000002Z'))).counts, [1]);
  await t.rejects(
    run(t, points, boxesAt(T0, 'noon')),
    /unlike.csv, row 1 .*timestamp holds "noon", which is not a value for timestamp in .*points.csv/,
  );
  await t.rejects(
    run(t, points, boxes, { on: ['timestamp=volume'] }),
    /Cannot compare timestamp in .*points.csv, which is int64, with volume in .*boxes.csv/,
  );
});

t.test('angles that turn no cuboid get a warning', async (t) => {
  const tilted = file('tilted.csv', `${BOX},yaw,Pitch,roll`, `${T0},a,car,0,0,0,1,1,1,0,1,0`);
  t.match((await run(t, points, tilted)).warnings, [/tilted.csv: .*yaw alone, and not by pitch or roll/]);
});

const MESH =
  'Timestamp,AnnotationId,Classification,VertexID,Vertex_X,Vertex_Y,Vertex_Z,FaceID,Vertice1,Vertice2,Vertice3';

function meshLines(time, id, cubes) {
  const { vertices, faces } = cubesMesh(seeded(1), cubes, (corner) =>
    corner.map((value) => 1.5 * value - 0.75),
  );
  const triples = (array) =>
    Array.from({ length: array.length / 3 }, (_, i) => [...array.subarray(3 * i, 3 * i + 3)]);
  return [
    ...triples(vertices).map((vertex, i) => `${time},${id},wall,${100 - i},${vertex},,,,`),
    ...triples(faces).map((face, i) => `${time},${id},wall,,,,,${i},${face.map((vertex) => 100 - vertex)}`),
  ];
}
const cube = meshLines(T1, 7, [[0, 0, 0]]);

t.test('vertices and faces may come in any order, and under any ids', async (t) => {
  const corner = meshLines(T0, 7, [
    [0, 0, 0],
    [1, 0, 0],
    [1, 1, 0],
  ]);
  const random = seeded(2);
  const lines = [...corner, ...cube].map((line) => [random.next(), line]).sort(([a], [b]) => a - b);
  const path = file('meshes.csv', MESH, ...lines.map(([, line]) => line));
  for (const method of ['auto', 'raycast']) {
    const { rows, totals } = await run(t, points, path, { method });
    t.strictSame(rows.map((row) => `${row.Timestamp} ${row.AnnotationId} ${row.points}`).sort(), [
      `${T0} 7 2`,
      `${T1} 7 1`,
    ]);
    t.equal(totals.volumes, 2);
  }
  await t.rejects(
    run(t, points, path, { method: 'cuboid' }),
    /meshes.csv: volume at row \d+ .* is not a cuboid/,
  );
  t.match(pointframe('contains points.csv meshes.csv --method cuboid'), {
    status: 1,
    stderr: /meshes.csv: volume at row \d+ .* is not a cuboid/,
  });
});

t.test('bad input names the file, the row or volume, and the cause', async (t) => {
  const refuses = (lines, message) => t.rejects(run(t, points, file('bad.csv', ...lines)), { message });
  const good = `${T0},a,car,0,0,0,4,1,1,1,0,0,0`;
  const turned = (line) => [`${BOX},qw,qx,qy,qz`, good, `5,b,car,${line}`];
  await refuses(turned('0,0,0,4,-1,1,1,0,0,0'), /bad.csv: volume b at row 1 .*its width is negative \(-1\)/);
  await refuses(turned('0,0,0,4,1,1,0,0,0,0'), /volume b at row 1 .*quaternion is zero/);
  await refuses(turned('0,0,0,4,1,1,1,NaN,0,0'), /volume b at row 1 .*quaternion \(1, NaN, 0, 0\)/);
  await refuses(turned('0,,0,4,1,1,1,0,0,0'), /volume b at row 1 .*its cy is null/);
  await refuses(turned('0,left,0,4,1,1,1,0,0,0'), /bad.csv: the column cy must hold numbers/);
  await refuses([BOX, `${T0},a,car,0,0,0,4,1,1`], /bad.csv: it lacks yaw of the layout/);
  await refuses(['a,b', '1,2'], /fit no layout.*quaternion: cx.*Argoverse 2: .*vertices and faces: /s);
  await refuses([MESH, ...cube.slice(0, -1)], /bad.csv: volume 7 at row 0 .*its mesh is open: 3 edges/);
  await refuses(
    [MESH, ...cube.slice(1)],
    /volume 7 .*its face \d names the vertex 100, which it does not have/,
  );
  await refuses([MESH, ...cube, cube[0]], /volume 7 .*two of its rows have the VertexID 100/);
  await t.rejects(
    run(t, file('flat.csv', 'timestamp,x,y', '1,2,3'), boxes),
    /flat.csv: there is no column z/,
  );
  await t.rejects(
    run(t, file('still.csv', 'x,y,z', '1,2,3'), boxes),
    /still.csv: there is no column timestamp.*--on/,
  );
  await t.rejects(
    run(
      t,
      file(
        'words.jsonl',
        ...['3', 'left'].map((label) => JSON.stringify({ timestamp: 1, x: 0, y: label, z: 0 })),
      ),
      boxes,
    ),
    /words.jsonl, row 1 .*the column y holds "left", which is not a number/,
  );
  await t.rejects(run(t, points, join(cwd, 'absent.parquet')), /absent.parquet/);
});

t.test(
  'Argoverse 2 gives its published counts by either method, and null for missing sweeps',
  needsSamples,
  async (t) => {
    const expected = JSON.parse(readFileSync(samplePath('driving/av2/expected.json'), 'utf8'));
    const sweeps = Object.values(expected).filter((entry) => entry.boxes);
    const total = (field) => sweeps.reduce((sum, sweep) => sum + sweep[field], 0);
    const log = samplePath('driving/av2/sensor/val/7fab2350-7eaf-3b7e-a39d-6937a4c1bede');
    const calls = [
      [log, log, 'cuboid'],
      [log, log, 'raycast'],
      [join(log, 'sensors/lidar'), join(log, 'annotations.feather'), 'auto'],
    ];
    for (const [pointsPath, volumesPath, method] of calls) {
      const { totals, rows, warnings } = await run(t, pointsPath, volumesPath, { method });
      const counted = rows.filter((row) => row.points !== null);
      t.equal(counted.filter((row) => row.points === Number(row.num_interior_pts)).length, 162);
      t.equal(counted.length, 162);
      t.strictSame(totals, {
        points: total('points'),
        volumes: 11_364,
        pairs: total('publishedTotal'),
        pointsInside: total('pointsInAnyBox'),
      });
      t.match(warnings, [/^11202 volumes belong to a sweep whose file is missing/]);
    }

    // Two logs with the same times must not meet each other's volumes.
    for (const name of ['a', 'b']) {
      for (const part of [
        'annotations.feather',
        ...sweeps.map(({ timestampNs }) => `sensors/lidar/${timestampNs}.feather`),
      ]) {
        cpSync(join(log, part), join(cwd, 'logs', name, part));
      }
    }
    const { stdout, stderr } = pointframe('contains logs --json');
    t.has(JSON.parse(stdout), {
      points: 2 * total('points'),
      volumes: 22_728,
      pairs: 2 * total('publishedTotal'),
    });
    t.match(stderr, /^warning: 22404 volumes/);
  },
);

t.test('the sample meshes hold the probes that trimesh finds inside', needsSamples, async (t) => {
  const pf = await session(t);
  for (const [name, { closed, min, max, probes }] of Object.entries(
    JSON.parse(readFileSync(samplePath('meshes/expected.json'), 'utf8')),
  )) {
    if (!closed) {
      await t.rejects(pf.readVolumes(samplePath('meshes', name)), /teapot.stl: .*its mesh is open/);
      continue;
    }
    const axis = (k) =>
      Float64Array.from({ length: 1728 }, (_, i) => {
        const cell = Math.floor(i / 12 ** (2 - k)) % 12;
        return min[k] + ((cell + probes.cellOffset[k]) / 12) * (max[k] - min[k]);
      });
    const mesh = await pf.readVolumes(samplePath('meshes', name));
    const grid = pf.createDataFrame({ x: axis(0), y: axis(1), z: axis(2) });
    const rows = await grid
      .join(mesh, (p, v) => contains(v.volume, p.x, p.y, p.z), 'left')
      .select('id')
      .collect();
    t.equal(rows.map(({ id }) => Number(id !== null)).join(''), probes.bits, name);
  }
});

t.test('the command writes its counts, and its status tells a wrong call from bad input', async (t) => {
  t.match(JSON.parse(pointframe('contains points.csv boxes.csv --out counts.csv --json').stdout), {
    pairs: 3,
    seconds: Number,
  });
  t.match(
    readFileSync(join(cwd, 'counts.csv'), 'utf8'),
    new RegExp(`yaw,points\n${T0},a,car,.*,2\n.*,1\n.*,0\n$`),
  );
  t.match(pointframe('contains points.csv boxes.csv --out counts.csv'), {
    status: 1,
    stderr: /exists already/,
  });
  t.match(pointframe('contains points.csv'), { status: 2, stderr: /name the volumes/ });
  t.match(pointframe('contains points.csv boxes.csv --method guess'), { status: 2 });
  t.match(pointframe('contains points.csv boxes.csv --on timestamp=timestamp=id'), { status: 2 });
});

t.test("the demo's drive is annotated rightly, and the examples run on it", async (t) => {
  const totals = JSON.parse(pointframe('demo --out drive --json').stdout);
  t.ok(existsSync(join(cwd, 'drive/boxes.parquet')));
  const pf = await session(t);
  const drive = await pf.read(join(cwd, 'drive/points'));
  t.equal(totals.points, await drive.count());
  // The simulation knows what each ray hit, without any test of containment.
  t.equal(totals.pointsInside, await drive.filter('classification >= 64').count());

  t.match(node('examples/count-in-boxes.js'), {
    status: 0,
    stdout: /VolumeJoin.*timestamp.*id.*points.*classification/is,
  });
  t.match(node('examples/check-annotations.js'), {
    status: 0,
    stdout: /no volume holds.*pedestrian.*farthest.*gantry/s,
  });

  truncateSync(join(cwd, 'drive/points/sweeps.parquet'), 100_000);
  t.match(pointframe('contains drive/points drive/boxes.parquet'), {
    status: 1,
    stderr: /^error: .*sweeps.parquet.*cut off.*\n$/,
  });
});
