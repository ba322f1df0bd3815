import { mkdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { contains, count, sum } from 'pointframe';
import t from 'tap';
import {
  BOX,
  KITTI_CALIBRATION,
  kittiFiles,
  nuScenesFiles,
  probes,
  runCommand,
  sweepBytes,
  turn,
  turnedNuScenes,
  warnedSession,
  writeFiles,
  yawQuaternion,
} from '../support/drives.js';
import { needsSamples, samplePath, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

const pf = await session(t);
const json = (...parts) => JSON.parse(readFileSync(samplePath(...parts), 'utf8'));
const folderOf = (files) => writeFiles(scratchFolder(t), files);
const without = (files, pattern) =>
  Object.fromEntries(Object.entries(files).filter(([name]) => !pattern.test(name)));

const pairs = ({ points, volumes }) =>
  points.select('x', 'y', 'z', 'log', 'frame', { row: '_row' }).join(volumes, (p, v) =>
    p.log
      .eq(v.log)
      .and(p.frame.eq(v.frame))
      .and(contains(v.volume, p.x, p.y, p.z)),
  );
const rowsInside = async (drive) => (await pairs(drive).collect()).map(({ row }) => Number(row));
const CORNERS = [0, 1, 2, 3, 4, 5, 6, 7];

/** Compares the count and the sum of the rows of every box. */
async function matches(t, path, name, frameOf = (file) => basename(file).split('.')[0]) {
  const found = await pairs(await pf.readDrive(path))
    .groupBy('frame', 'id')
    .agg({ n: count(), rows: sum('row') })
    .collect();
  const byBox = new Map(found.map(({ frame, id, n, rows }) => [`${frame} ${id}`, [n, Number(rows)]]));
  const sweeps = Object.entries(json('driving', name, 'expected.json')).filter(([, { boxes }]) => boxes);
  const boxes = sweeps.flatMap(([file, sweep]) =>
    sweep.boxes.map((box) => ({ ...box, key: `${frameOf(file)} ${box.id}` })),
  );
  const sure = boxes.filter(({ margin }) => margin >= 1e-6);
  t.ok(sure.length >= Math.max(4, boxes.length - 4), `${name}: ${sure.length} boxes`);
  t.strictSame(
    sure.map(({ key }) => byBox.get(key) ?? [0, 0]),
    sure.map(({ computed, indexSum }) => [computed, indexSum]),
  );
}

function poseOfMatrix(m) {
  const qw = Math.sqrt(1 + m[0][0] + m[1][1] + m[2][2]) / 2;
  const vector = [m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1]].map((part) => part / (4 * qw));
  return { translation: [0, 1, 2].map((k) => m[k][3]), rotation: [qw, ...vector] };
}

const times = ([a, b, c, d], [w, x, y, z]) => [
  a * w - b * x - c * y - d * z,
  a * x + b * w + c * z - d * y,
  a * y - b * z + c * w + d * x,
  a * z + b * y - c * x + d * w,
];

function moved(box, { translation, rotation }) {
  const q = rotation.map((part) => part / Math.hypot(...rotation));
  const turned = times(times(q, [0, ...box.translation]), [q[0], -q[1], -q[2], -q[3]]).slice(1);
  return {
    ...box,
    translation: turned.map((value, k) => value + translation[k]),
    rotation: times(q, box.rotation),
  };
}

t.test('every sample box holds the expected points', needsSamples, async (t) => {
  for (const name of ['av2', 'kitti', 'sustech']) await matches(t, samplePath('driving', name), name);

  const kitti = json('driving/kitti-000008/boxes.json');
  const rectification = kitti.R0_rect.slice(0, 3).flatMap((row) => row.slice(0, 3));
  const lines = kitti.boxes.map((box) =>
    [box.type, 0, 0, 0, 0, 0, 0, 0, box.height, box.width, box.length, ...box.location, box.rotation_y].join(
      ' ',
    ),
  );
  const folder = folderOf({
    'velodyne/000008.bin': readFileSync(samplePath('driving/kitti-000008/000008.bin')),
    'label_2/000008.txt': lines.join('\n'),
    'calib/000008.txt': `R0_rect: ${rectification.join(' ')}\nTr_velo_to_cam: ${kitti.Tr_velo_to_cam.slice(0, 3).flat().join(' ')}`,
  });
  await matches(t, folder, 'kitti-000008');

  const sample = json('driving/nuscenes/boxes.json');
  const [sensor, vehicle] = [sample.lidar2ego, sample.ego2global].map(poseOfMatrix);
  const boxes = sample.boxes.map(({ center, size: [length, width, height], rotation_wxyz: rotation }) =>
    [sensor, vehicle].reduce(moved, { translation: center, size: [width, length, height], rotation }),
  );
  const sweep = readFileSync(
    samplePath('driving/nuscenes', Object.keys(json('driving/nuscenes/expected.json'))[0]),
  );
  await matches(t, folderOf(nuScenesFiles({ vehicle, sensor, boxes, sweep })), 'nuscenes', () => '0123');
});

t.test("nuScenes agrees with its makers' tools on counts, boxes and lidarseg", needsSamples, async (t) => {
  const { containment, lidarsegPoints } = json('metrics/nuscenes/expected.json');
  const drive = await pf.readDrive(samplePath('metrics/nuscenes/dataset'));
  const counts = await pairs(drive).groupBy('token', 'num_lidar_pts').agg({ n: count() }).collect();
  t.strictSame(
    counts.filter(({ n, num_lidar_pts: stored }) => n !== stored),
    [],
  );
  t.equal(
    counts.reduce((total, { n }) => total + n, 0),
    containment.pairs,
  );
  const volumes = await drive.volumes.collect();
  for (const [frame, { timestamp, firstBoxInSensorFrame: box }] of Object.entries(containment.samples)) {
    const own = volumes.find(({ token }) => token === box.token);
    t.has(own, { frame, timestamp: BigInt(timestamp) * 1000n });
    const numbers = ['cx', 'cy', 'cz', 'width', 'length', 'height'].map((name) => own[name]);
    t.ok([...box.center, ...box.wlh].every((value, k) => Math.abs(value - numbers[k]) < 1e-9));
  }
  const classes = await drive.points.groupBy('classification').agg({ n: count() }).collect();
  t.same(
    Object.fromEntries(classes.map(({ classification, n }) => [drive.classNames[classification], n])),
    lidarsegPoints,
  );
  t.strictSame(
    [await drive.poses.count(), await drive.sensorPoses.count(), await drive.frames.count()],
    [12, 12, 12],
  );
});

async function argoverseLog(folder, { poses = true } = {}) {
  const time = 315966265259836001n;
  const [qw, qx, qy, qz] = yawQuaternion(30);
  const place = { timestamp_ns: time, qw, qx, qy, qz, tx_m: 10, ty_m: 5, tz_m: -0.5 };
  mkdirSync(join(folder, 'sensors/lidar'), { recursive: true });
  const write = (name, rows) => pf.createDataFrame(rows).write(join(folder, `${name}.feather`));
  await write(
    `sensors/lidar/${time}`,
    probes().map(([x, y, z]) => ({ x, y, z })),
  );
  await write('annotations', [
    { ...place, track_uuid: 'a', category: 'BUS', length_m: 4, width_m: 2, height_m: 1.4 },
  ]);
  if (poses) await write('city_SE3_egovehicle', [place]);
}

const xyz = ([x, y, z]) => ({ x, y, z });
const psr = (degrees) => ({
  position: xyz(BOX.centre),
  scale: xyz(BOX.size),
  rotation: xyz(degrees.map((angle) => (angle * Math.PI) / 180)),
});
const asPcd = (points) =>
  `FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH ${points.length}\nHEIGHT 1\nPOINTS ${points.length}\nDATA ascii\n${points.map((point) => point.join(' ')).join('\n')}\n`;

t.test('a box turned by 30° holds its corners and nothing beyond, in each convention', async (t) => {
  const av2 = scratchFolder(t);
  await argoverseLog(join(av2, 'log-a'));
  const tilted = probes((point) => turn(turn(turn(point, 2, 30), 1, -20), 0, 10));
  const cases = [
    [av2, 'av2', 'vehicle', { log: 'log-a', frame: '315966265259836001', id: 'a', class: 'BUS' }],
    [
      folderOf(kittiFiles()),
      'kitti',
      'sensor',
      { log: 'training', frame: '000007', id: 1, class: 'Car', occluded: 1 },
    ],
    [
      folderOf(turnedNuScenes()),
      'nuscenes',
      'sensor',
      { log: 'scene-0001', frame: '0123', id: '0', class: 'vehicle.car' },
    ],
    [
      folderOf({
        'a/lidar/1.5.pcd': asPcd(probes()),
        'a/label/1.5.json': [{ psr: psr([0, 0, 30]), obj_type: 'Car', obj_id: 4 }],
      }),
      'frames',
      'sensor',
      { log: 'a', frame: '1.5', id: '4' },
    ],
    [
      folderOf({
        'a/lidar/1.bin': sweepBytes(tilted, 0.5),
        'a/label/1.json': { objs: [{ psr: psr([10, -20, 30]) }] },
      }),
      'frames',
      'sensor',
      { id: null, class: null },
    ],
  ];
  for (const [path, dataSet, coordinates, names] of cases) {
    const drive = await pf.readDrive(path);
    t.has(drive, { dataSet, coordinates });
    t.strictSame(await rowsInside(drive), CORNERS, dataSet);
    const [box, ...others] = await drive.volumes.collect();
    t.hasStrict(box, { ...names, length: 4, width: 2, height: 1.4 });
    t.equal(others.length, 0);
    t.strictSame(
      await rowsInside({ points: await pf.read(path), volumes: await pf.readVolumes(path) }),
      CORNERS,
    );
  }
});

t.test('logs of one name stay apart, and archives that were unpacked apart come together', async (t) => {
  const twice = await pf.readDrive(folderOf({ ...kittiFiles('a/training'), ...kittiFiles('b/training') }));
  t.strictSame(
    (await twice.frames.collect()).map(({ log }) => log),
    ['a/training', 'b/training'],
  );
  t.strictSame(await rowsInside(twice), [...CORNERS, ...CORNERS]);
  t.hasStrict(await twice.dontCare.collect(), [{ left: 1, bottom: 4 }, { log: 'b/training' }]);

  const placed = await twice.fromCamera(twice.volumes.limit(1).withColumn('score', '0.5'), {
    log: 'b/training',
    frame: '000007',
  });
  t.strictSame(
    (await placed.first()).volume,
    (await twice.volumes.first()).volume,
    'a detection is placed as a label is',
  );

  const apart = Object.entries(kittiFiles()).map(([name, content]) => [
    `data_object_${name.split('/')[1]}/${name}`,
    content,
  ]);
  t.strictSame(await rowsInside(await pf.readDrive(folderOf(Object.fromEntries(apart)))), CORNERS);
  const root = folderOf(kittiFiles());
  const [points, volumes] = [
    await pf.read(join(root, 'training/velodyne')),
    await pf.readVolumes(join(root, 'training/label_2')),
  ];
  t.strictSame(await rowsInside({ points, volumes }), CORNERS);
});

t.test('a missing sweep counts as null, and missing labels and poses are told', async (t) => {
  const cwd = folderOf({
    ...kittiFiles(),
    ...without(kittiFiles('training', '000008'), /velodyne/),
    ...without(kittiFiles('testing'), /label/),
  });
  const { status, stdout, stderr } = runCommand(cwd, 'contains', '.', '--out', 'counts.jsonl', '--json');
  t.has({ status, ...JSON.parse(stdout) }, { status: 0, points: 64, volumes: 2, pairs: 8 });
  t.match(
    stderr,
    /1 sweep has no file of labels, such as .*testing.*1 volume belongs to a sweep whose file is missing/s,
  );
  t.strictSame(
    await (await pf.read(join(cwd, 'counts.jsonl'))).select({ n: 'CAST(points AS int)' }).collect(),
    [{ n: 8 }, { n: null }],
  );

  const { pf: warned, warnings } = await warnedSession(t);
  const av2 = scratchFolder(t);
  await argoverseLog(join(av2, 'a'));
  await argoverseLog(join(av2, 'b'), { poses: false });
  t.hasStrict(await (await warned.readDrive(av2)).poses.collect(), [
    { log: 'a', frame: '315966265259836001', tx: 10 },
  ]);
  t.match(warnings, [/1 frame has no pose .* such as 315966265259836001 of b/]);
  const tablesOnly = await pf.readDrive(folderOf(without(turnedNuScenes(), /samples/)));
  t.strictSame(
    [
      await tablesOnly.points.count(),
      await tablesOnly.volumes.count(),
      (await tablesOnly.frames.first()).file,
    ],
    [0, 1, null],
  );
});

t.test('bad data sets are refused by name', async (t) => {
  const refuses = (files, pattern) =>
    t.rejects(async () => rowsInside(await pf.readDrive(folderOf(files))), { message: pattern });
  const kitti = (name, text) => ({ ...kittiFiles(), [`training/${name}/000007.txt`]: text });
  await refuses(
    without(kittiFiles(), /calib/),
    /calib.000007.txt: the calibration of frame 000007 is missing/,
  );
  await refuses(
    kitti('calib', 'R0_rect: 1 0 0 0 1 0 0 0 1'),
    /000007.txt: the calibration lacks Tr_velo_to_cam/,
  );
  await refuses(
    kitti('calib', KITTI_CALIBRATION.replace('0 -1 0 1', '0 0 0 1')),
    /line 2: R0_rect is not a rotation/,
  );
  await refuses(kitti('label_2', '\nCar 0 1 0'), /000007.txt, line 2: a label has 15 fields.* has 4/);
  await refuses(kitti('label_2', 'Car 0 1 0 5 6 7 8 1,4 2 4 -5 1 9 0'), /line 1: height is "1,4"/);
  await refuses(
    kitti('label_2', 'Car 0 1 0 5 6 7 8 1 -2 4 -5 1 9 0'),
    /000007.txt: volume 0 at row 0 .*width/,
  );

  const nuScenes = turnedNuScenes();
  const table = (name, rows) => ({ ...nuScenes, [`v1.0-mini/${name}.json`]: rows });
  const [annotation] = nuScenes['v1.0-mini/sample_annotation.json'];
  await refuses(
    table('ego_pose', []),
    /ego_pose.json: there is no entry pose, which is the pose of the sample 0123/,
  );
  await refuses(
    table('calibrated_sensor', []),
    /calibrated_sensor.json: .*the calibration of the sample 0123/,
  );
  await refuses(
    table('ego_pose', [{ token: 'pose', translation: [1, 2] }]),
    /entry pose needs a translation of 3/,
  );
  await refuses(
    table('instance', []),
    /sample_annotation.json: the annotation a0 names 0, which is no instance/,
  );
  await refuses(
    table('sample_annotation', [{ ...annotation, sample_token: 'x' }]),
    /a0 names x, which is no sample/,
  );
  await refuses(
    table('sample_annotation', [{ ...annotation, size: [1, 2] }]),
    /sample_annotation.json: volume 0 .*height is null/,
  );
  await refuses(without(nuScenes, /scene/), /scene.json: this table of nuScenes is missing/);
  await refuses({ ...nuScenes, 'v1.0-test/sample_data.json': [] }, /several versions of nuScenes. Name one/);
  const lidarseg = table('lidarseg', [{ sample_data_token: 'sweep', filename: 'lidarseg/v1.0-mini/s.bin' }]);
  await refuses(
    { ...lidarseg, 'lidarseg/v1.0-mini/s.bin': new Uint8Array(31) },
    /s.bin holds 31 values, but .*pcd.bin holds 32 points/,
  );

  const frames = (labels) => ({ 'lidar/1.pcd': asPcd(probes()), 'label/1.json': labels });
  await refuses(frames('[{'), /1.json: this is not JSON/);
  await refuses(
    frames([{ psr: { ...psr([0, 0, 0]), scale: { x: 1, y: 1 } } }]),
    /1.json: in object 0 .*psr.scale.z is missing/,
  );
  await refuses(
    { ...frames([]), 'lidar/1.bin': sweepBytes(probes(), 0) },
    /Both .*1.bin and .*1.pcd are for frame 1/,
  );
  await refuses({ 'points.csv': 'x,y,z\n' }, /is no data set's folder.*KITTI: /s);
});

t.test("a mapping describes a layout of one's own", async (t) => {
  const rotate = (point) => turn(turn(turn(point, 0, 10), 1, -20), 2, 30);
  const [px, py, pz] = rotate([-2, 0, -0.7]).map((value, k) => 100 * (value + BOX.centre[k]));
  const cwd = folderOf({
    'boxes.csv': `Track,px,py,pz,Length,w,h,heading,bank\n7,${px},${py},${pz},400,2,1.4,-30,10\n`,
    'points.csv': `x,y,z\n${probes(rotate).join('\n')}\n`,
  });
  const place = {
    cx: 'px / 100',
    cy: 'py / 100',
    cz: 'pz / 100',
    length: 'Length / 100',
    width: 'w',
    height: 'h',
  };
  const map = {
    id: 'Track',
    ...place,
    yaw: '-heading',
    pitch: -20,
    roll: 'bank',
    unit: 'degrees',
    order: 'zyx',
    origin: [-0.5, 0, -0.5],
  };
  const points = (await pf.read(join(cwd, 'points.csv'))).withColumn('row', '_row');
  async function inside(changes) {
    const volumes = await pf.readVolumes(join(cwd, 'boxes.csv'), {
      map: JSON.parse(JSON.stringify({ ...map, ...changes })),
    });
    return (await points.join(volumes, (p, v) => contains(v.volume, p.x, p.y, p.z)).collect()).map(
      ({ row }) => Number(row),
    );
  }
  t.strictSame(await inside({}), CORNERS);
  t.notSame(await inside({ order: 'xyz' }), CORNERS);
  const [bx, by, bz] = rotate([0, 0, -0.7]).map((value, k) => value + BOX.centre[k]);
  t.strictSame(await inside({ cx: bx, cy: by, cz: bz, origin: 'bottom' }), CORNERS);
  await t.rejects(inside({ unit: undefined }), /unit must be one of radians, degrees/);
  await t.rejects(inside({ order: undefined }), /order must be one of zyx/);
  await t.rejects(inside({ width: undefined }), /it lacks width/);
  await t.rejects(inside({ heading: 'heading' }), /heading is no field/);
  await t.rejects(inside({ width: 'wide' }), /width cannot be computed from .*boxes.csv.*wide/);
  await t.rejects(inside({ width: '-w' }), /boxes.csv: volume 7 at row 0/);
  writeFiles(cwd, { 'map.json': map });
  t.has(
    JSON.parse(runCommand(cwd, 'contains', 'points.csv', 'boxes.csv', '--map', 'map.json', '--json').stdout),
    { pairs: 8 },
  );
});
