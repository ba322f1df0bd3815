import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { cuboid, inCoordinates, joinVolumes, toCoordinates } from 'pointframe';
import t from 'tap';
import { CLI, scratchFolder } from '../../support/environment.js';
import { between, CUBOID_FIELDS, named, POSE_FIELDS, randomPose, times } from '../../support/motion.js';
import { cases, seeded } from '../../support/random.js';
import { session, unordered } from '../../support/session.js';
import { cuboidHolds, randomCuboid } from '../../support/volumes.js';

const warnings = [];
const pf = await session(t, { onWarning: (message) => warnings.push(message) });
const START = 1_600_000_000_000_000_001n;

/** Two logs, whose tracks share their ids and miss some frames. Times are ticks. */
function drive(random) {
  const samples = [];
  for (const log of ['a', 'b']) {
    for (let id = 0; id < 5; id++) {
      for (const tick of [10, 20, 31, 40, 60].filter(() => random.chance(0.6))) {
        samples.push({
          v: samples.length,
          log,
          id: id < 4 ? id : null,
          tick,
          box: randomCuboid(random, { spread: 2 }),
        });
      }
    }
  }
  const points = times(600, (p) => ({
    p,
    log: random.pick(['a', 'b']),
    tick: random.int(72),
    xyz: times(3, () => random.between(-2, 2)),
  }));
  const [type, at, length] = random.pick([
    ['int64', (tick) => START + BigInt(tick), (ticks) => ticks],
    ['timestamp', (tick) => START + BigInt(tick), (ticks) => `${ticks}ns`],
    ['float64', (tick) => tick / 8, (ticks) => ticks / 8],
  ]);
  const doubles = (names) => Object.fromEntries(names.map((name) => [name, 'float64']));
  const pointFrame = pf.createDataFrame(
    points.map(({ p, log, tick, xyz }) => ({ p, log, timestamp: at(tick), ...named([...'xyz'], xyz) })),
    { p: 'int32', log: 'string', timestamp: type, ...doubles([...'xyz']) },
  );
  const volumeFrame = pf
    .createDataFrame(
      samples
        .map(({ v, log, id, tick, box }) => ({
          v,
          log,
          id,
          timestamp: at(tick),
          end: at(tick + 15),
          ...named(CUBOID_FIELDS, box),
        }))
        .reverse(),
      { v: 'int32', log: 'string', id: 'int32', timestamp: type, end: type, ...doubles(CUBOID_FIELDS) },
    )
    .withColumn('volume', cuboid(...CUBOID_FIELDS));
  return { samples, points, pointFrame, volumeFrame, length };
}

/** Of the samples, those at the tick that is nearest, or of two the earlier, if it is near enough. */
function nearestOf(samples, tick, tolerance) {
  const [best] = samples
    .map((sample) => sample.tick)
    .sort((a, b) => Math.abs(a - tick) - Math.abs(b - tick) || a - b);
  return samples.filter((sample) => sample.tick === best && Math.abs(best - tick) <= tolerance);
}

function alongTracks(samples, tick, hold, maxGap) {
  const trackOf = ({ id, v }) => id ?? `alone ${v}`;
  return [...new Set(samples.map(trackOf))].flatMap((name) => {
    const track = samples.filter((sample) => trackOf(sample) === name);
    const [from, to] = [
      track.findLast((sample) => sample.tick <= tick),
      track.find((sample) => sample.tick > tick),
    ];
    if (!from || !to || to.tick - from.tick > maxGap) return nearestOf(track, tick, hold);
    return [{ v: from.v, box: between(from.box, to.box, (tick - from.tick) / (to.tick - from.tick)) }];
  });
}

t.test('each way to match times agrees with its definition, with and without a margin', async (t) => {
  const pairs = { equal: 0, interval: 0, nearest: 0, interpolate: 0 };
  for (let seed = 0; seed < cases(12, 200); seed++) {
    const random = seeded(seed);
    const { samples, points, pointFrame, volumeFrame, length } = drive(random);
    const [margin, tolerance, hold, maxGap] = [
      [0, 0.3, -0.1],
      [0, 3, 50],
      [undefined, 3, 12],
      [undefined, 10],
    ].map(random.pick);
    const ways = {
      equal: [{ on: ['log', 'timestamp'] }, (own, tick) => own.filter((sample) => sample.tick === tick)],
      interval: [
        { interval: ['timestamp', 'end'] },
        (own, tick) => own.filter((sample) => tick >= sample.tick && tick < sample.tick + 15),
      ],
      nearest: [{ nearest: length(tolerance) }, (own, tick) => nearestOf(own, tick, tolerance)],
      interpolate: [
        { interpolate: true, hold: hold && length(hold), maxGap: maxGap && length(maxGap) },
        (own, tick) => alongTracks(own, tick, hold ?? 0, maxGap ?? Infinity),
      ],
    };
    for (const [way, [options, volumesAt]] of Object.entries(ways)) {
      const expected = points.flatMap(({ p, log, tick, xyz }) =>
        volumesAt(
          samples.filter((sample) => sample.log === log),
          tick,
        )
          .filter(({ box }) =>
            cuboidHolds(
              box.map((value, k) => value + (k >= 3 && k < 6 ? 2 * margin : 0)),
              xyz,
            ),
          )
          .map(({ v }) => ({ p, v })),
      );
      const joined = joinVolumes(pointFrame, volumeFrame, { ...options, margin, shuffle: seed % 4 === 3 });
      assert.match(joined.explain(), way === 'equal' ? /VolumeJoin inner on/ : /VolumeJoin.*slabs of time/);
      assert.deepEqual(
        joined.columns.filter((name) => /^_|^log_/.test(name)),
        [],
      );
      assert.deepEqual(
        unordered(await joined.select('p', 'v').collect()),
        unordered(expected),
        `seed ${seed}, ${way}`,
      );
      pairs[way] += expected.length;
    }
  }
  for (const [way, count] of Object.entries(pairs)) t.ok(count > 50, way);
});

t.test('from a moving vehicle, a parked car stays where it is', async (t) => {
  const random = seeded(3);
  const frames = times(3, (i) => ({ log: 'a', frame: `${i}`, timestamp: START + BigInt(100 * i) }));
  const poses = pf.createDataFrame(
    frames.map((keys) => ({ ...keys, ...named(POSE_FIELDS, randomPose(random, 20)) })),
  );
  const box = randomCuboid(random, { spread: 1, size: 5 });
  const cloud = times(400, () => times(3, () => random.between(-2, 2)));
  const rows = cloud.map((xyz, p) => ({
    p,
    ...frames[p % 2],
    offset_ns: BigInt(random.int(100)),
    ...named([...'xyz'], xyz),
  }));
  const inWorld = [
    pf.createDataFrame(rows),
    pf.createDataFrame(frames).withColumns({ id: '1', volume: cuboid(...box) }),
  ].map((frame) => inCoordinates(frame, 'world'));
  const [points, volumes] = inWorld.map((frame) => toCoordinates(frame, 'vehicle', { poses }));
  const inside = cloud.flatMap((xyz, p) => (cuboidHolds(box, xyz) ? [p] : []));
  const own = (await points.select('p', 'x').collect()).filter(({ p }) => inside.includes(p));
  t.ok(own.length > 20);
  const found = (right, options) =>
    joinVolumes(points, right, options).select('p', 'x').orderBy('p').collect();
  t.strictSame(await found(volumes, { interpolate: true, poses }), own);
  t.strictSame(await found(inWorld[1], { poses }), own, 'unlike coordinates take the poses');
  t.throws(() => found(inWorld[1], {}), /needs poses/);
  t.notSame(await found(volumes, { interpolate: true }), own);
  t.match(warnings.pop(), /as if the vehicle stood still/);
});

t.test('wrong options and tracks are refused by name', async (t) => {
  const points = pf.createDataFrame([{ timestamp: 5n, x: 0, y: 0, z: 0 }]);
  const volumes = pf
    .createDataFrame(times(2, () => ({ id: 'car 7', timestamp: 5n })))
    .withColumn('volume', cuboid(0, 0, 0, 1, 1, 1));
  const refusals = [
    [{ nearest: 1, interpolate: true }, /not nearest and interpolate/],
    [{ hold: 1 }, /hold needs interpolate/],
    [{ time: 'x' }, /time needs/],
    [{ nearest: -1 }, /0 or more/],
    [{ nearest: 0.05 }, /whole numbers/],
    [{ nearest: '50ms', time: 'x' }, /floats of an unknown unit/],
    [{ interval: ['timestamp', 'stop'] }, /no column stop/],
    [{ interval: ['timestamp', 'id'] }, /id is string/],
    [{ interpolate: true, track: 'uuid' }, /no column uuid/],
    [{ margin: NaN }, /finite/],
  ];
  for (const [options, message] of refusals) t.throws(() => joinVolumes(points, volumes, options), message);
  await t.rejects(
    joinVolumes(points, volumes, { interpolate: true }).count(),
    /two volumes at one time for id car 7, timestamp 5/,
  );
});

t.test('the commands take the options', async (t) => {
  const folder = scratchFolder(t);
  const [points, boxes, out] = ['points.parquet', 'boxes.parquet', 'out.csv'].map((name) =>
    join(folder, name),
  );
  // A car of 4 m drives 3 m in each sweep, and each point lies 1.9 m ahead of its centre.
  const rows = times(20, (i) => ({
    timestamp: START + BigInt(Math.floor(i / 10)) * 100_000_000n,
    offset_ns: BigInt(i % 10) * 10_000_000n,
    x: 0.3 * i + 1.9,
    y: 0,
    z: 0,
  }));
  await pf.createDataFrame(rows).withColumn('offset_ns', 'cast(offset_ns AS int)').write(points);
  const box = { id: 1, class: 'car', cy: 0, cz: 0, length: 4, width: 2, height: 2, yaw: 0 };
  await pf
    .createDataFrame(times(3, (i) => ({ timestamp: START + BigInt(i) * 100_000_000n, cx: 3 * i, ...box })))
    .write(boxes);
  const run = (command, ...flags) =>
    spawnSync(process.execPath, [CLI, command, points, boxes, '--threads', '0', '--json', ...flags], {
      encoding: 'utf8',
    });
  const pairs = (...flags) => JSON.parse(run('contains', ...flags).stdout).pairs;
  t.equal(pairs('--margin', '0.6'), 6);
  t.equal(pairs('--nearest', '50ms', '--time', 'timestamp + offset_ns'), 10);
  t.equal(pairs('--interpolate', '--out', out), 20);
  t.strictSame(
    (await (await pf.read(out)).collect()).map((row) => Number(row.points)),
    [10, 10, 0],
  );
  t.match(
    run('contains', '--interpolate', '--time', 'offset_ns').stderr,
    /No volume holds at any point's time/,
  );
  t.match(run('contains', '--hold', '1s'), { status: 2, stderr: /hold needs interpolate/ });
});
