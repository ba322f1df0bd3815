import assert from 'node:assert/strict';
import { join } from 'node:path';
import { contains, coordinatesOf, cuboid, inCoordinates, lit, polyhedron, toCoordinates } from 'pointframe';
import t from 'tap';
import { scratchFolder } from '../../support/environment.js';
import {
  between,
  CUBOID_FIELDS,
  moved,
  named,
  POSE_FIELDS,
  randomPose,
  times,
} from '../../support/motion.js';
import { cases, seeded } from '../../support/random.js';
import { session } from '../../support/session.js';
import { cuboidHolds, cuboidMesh, randomCuboid } from '../../support/volumes.js';

const pf = await session(t);
const START = 1_600_000_000_000_000_001n;
const STILL = named(POSE_FIELDS, [0, 0, 0, 1, 0, 0, 0]);

function assertNear(rows, expected, message) {
  assert.equal(rows.length, expected.length, message);
  for (const { p, x, y, z } of rows)
    assert.ok(Math.hypot(...[x, y, z].map((value, k) => value - expected[p][k])) < 1e-9, message);
}

t.test(
  'points and volumes move from the sensor to the world and back by the poses of their frames',
  async (t) => {
    let pairs = 0;
    for (let seed = 0; seed < cases(4, 60); seed++) {
      const random = seeded(seed);
      const frames = times(6, (i) => ({ log: `log ${i & 1}`, frame: `${i >> 1}` }));
      const [onVehicle, inWorld] = [
        times(2, () => randomPose(random, 2)),
        frames.map(() => randomPose(random)),
      ];
      const drive = {
        sensorPoses: pf.createDataFrame(
          onVehicle.map((pose, i) => ({ log: `log ${i}`, ...named(POSE_FIELDS, pose) })),
        ),
        poses: pf.createDataFrame(frames.map((keys, i) => ({ ...keys, ...named(POSE_FIELDS, inWorld[i]) }))),
      };
      const cloud = times(300, () => ({ at: random.int(6), xyz: times(3, () => random.between(-3, 3)) }));
      const rows = cloud.map(({ at, xyz }, p) => ({ p, ...frames[at], ...named([...'xyz'], xyz) }));
      const points = inCoordinates(pf.createDataFrame(rows), 'sensor');
      const world = toCoordinates(points, 'world', drive);
      assert.deepEqual([coordinatesOf(world), world.columns], ['world', points.columns]);
      const expected = cloud.map(({ at, xyz }) => moved(inWorld[at], moved(onVehicle[at & 1], xyz)));
      assertNear(await world.collect(), expected, `seed ${seed}`);
      const given = cloud.map(({ xyz }) => xyz);
      assertNear(await toCoordinates(world, 'sensor', drive).collect(), given, `seed ${seed}, back`);

      const box = randomCuboid(random, { spread: 1, size: 6 });
      const { vertices, faces } = cuboidMesh(random, box);
      const boxes = pf.createDataFrame(frames.map((keys) => ({ ...keys, ...named(CUBOID_FIELDS, box) })));
      const inside = given.flatMap((xyz, p) => (cuboidHolds(box, xyz) ? [{ p }] : []));
      const asCuboid = cuboid(...CUBOID_FIELDS);
      const place = (volume) =>
        toCoordinates(inCoordinates(boxes.withColumn('volume', volume), 'sensor'), 'world', drive);
      const rebuilt = place(asCuboid).withColumn('volume', asCuboid);
      for (const volumes of [
        place(asCuboid),
        rebuilt,
        place(polyhedron(lit([...vertices]), lit([...faces]))),
      ]) {
        const on = (p, v) =>
          p.log
            .eq(v.log)
            .and(p.frame.eq(v.frame))
            .and(contains(v.volume, p.x, p.y, p.z));
        assert.deepEqual(
          await world.join(volumes, on).select('p').orderBy('p').collect(),
          inside,
          `seed ${seed}`,
        );
      }
      pairs += inside.length;
    }
    t.ok(pairs > 50);
  },
);

t.test('poses are interpolated to each nanosecond, whatever their order', async (t) => {
  const random = seeded(1);
  const track = times(5, () => randomPose(random));
  const poses = pf.createDataFrame(
    track.map((pose, i) => ({ timestamp: START + BigInt(100 * i), ...named(POSE_FIELDS, pose) })).reverse(),
  );
  const rows = times(401, (p) => ({ p, timestamp: START, offset: BigInt(p), x: 1, y: 2, z: 3 }));
  const points = inCoordinates(pf.createDataFrame(rows), 'vehicle');
  const poseAt = (p) =>
    p === 400
      ? track[4]
      : between(track[Math.floor(p / 100)], track[Math.floor(p / 100) + 1], (p % 100) / 100);
  const world = (options) => toCoordinates(points, 'world', { poses, ...options }).collect();
  assertNear(
    await world({ time: 'timestamp + offset' }),
    rows.map(({ p }) => moved(poseAt(p), [1, 2, 3])),
  );
  assertNear(
    await world({}),
    rows.map(() => moved(track[0], [1, 2, 3])),
  );
  await t.rejects(
    world({ time: 'timestamp + offset + 1' }),
    /no pose of the vehicle for time 1600000000000000402\./,
  );
  await t.rejects(world({ time: 'timestamp + offset - 1' }), /for time 1600000000000000000\./);
  await t.rejects(
    world({ time: 'timestamp + offset', maxGap: '99ns' }),
    /time 1600000000000000002\..*maxGap/,
  );
});

t.test('a yaw turns with its volume', async (t) => {
  const turn = { ...STILL, tx: 10, qw: Math.cos(0.25), qz: Math.sin(0.25) };
  const boxes = pf
    .createDataFrame([{ cx: 2, yaw: 0.3 }])
    .withColumn('volume', cuboid('cx', 0, 0, 4, 2, 1, 'yaw'));
  const poses = pf.createDataFrame([turn]);
  const { cx, yaw } = await toCoordinates(inCoordinates(boxes, 'vehicle'), 'world', { poses }).first();
  t.ok(Math.abs(cx - 10 - 2 * Math.cos(0.5)) + Math.abs(yaw - 0.8) < 1e-12);
});

t.test('missing, doubled and broken poses are named, and unlike coordinates are not joined', async (t) => {
  const bare = pf.createDataFrame(['6', '7'].map((frame) => ({ log: 'A', frame, x: 0, y: 0, z: 0 })));
  const points = inCoordinates(bare, 'vehicle');
  const world = (...rows) => {
    const poses = pf.createDataFrame(rows.map((row) => ({ log: 'A', frame: '7', ...STILL, ...row })));
    return toCoordinates(points, 'world', { poses }).collect();
  };
  await t.rejects(world({ frame: '6' }), { code: 'MISSING_POSE', message: /vehicle for log A, frame 7\./ });
  await t.rejects(
    world({ frame: '6' }, {}, { tx: 1 }),
    /more than one pose of the vehicle for log A, frame 7/,
  );
  await t.rejects(world({ frame: '6' }, { qw: 0 }), /for log A, frame 7 is not valid/);
  t.equal((await world({ frame: '6' }, {}, {})).length, 2);
  t.throws(() => toCoordinates(points, 'sensor', {}), /needs sensorPoses/);
  t.throws(() => toCoordinates(bare, 'world', {}), /inCoordinates/);
  t.throws(() => inCoordinates(bare, 'city'), /not city/);

  const path = join(scratchFolder(t), 'points.parquet');
  await points.filter('z < 1').write(path);
  const volumes = inCoordinates(
    pf.createDataFrame([{ id: 1 }]).withColumn('volume', cuboid(0, 0, 0, 1, 1, 1)),
    'world',
  );
  const stored = await pf.read(path);
  t.throws(() => stored.join(volumes, 'contains(volume, x, y, z)'), { code: 'UNLIKE_COORDINATES' });
});
