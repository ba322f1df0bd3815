// The volume join by interval and in motion, broadcast and shuffled, against brute force.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { contains, cuboid, functions, lit, polyhedron, when } from 'pointframe';
import t from 'tap';
import { scratchFolder } from '../support/environment.js';
import { between, CUBOID_FIELDS, named, times } from '../support/motion.js';
import { cases, seeded } from '../support/random.js';
import { session, unordered } from '../support/session.js';
import { cuboidHolds, cuboidMesh, pointOf, randomCuboid } from '../support/volumes.js';

const { volumeAt, withMargin } = functions;
const pf = await session(t);
const NEXT = CUBOID_FIELDS.map((name) => `next_${name}`);
const typed = (names, type) => Object.fromEntries(names.map((name) => [name, type]));

/** By type, the time of each tick. Those of 64 bits differ by 1, above 2^53. */
const CLOCKS = {
  int64: (tick) => 2n ** 60n + BigInt(tick),
  timestamp: (tick) => -(2n ** 60n) + BigInt(tick),
  int32: (tick) => tick - 20,
  float64: (tick) => (tick - 20) / 4,
};

function scene(random) {
  const type = random.pick(Object.keys(CLOCKS));
  const at = (tick) => (tick === null ? null : CLOCKS[type](tick));
  const nulls = random.pick([0, 0, 0.05]);
  const maybe = (value) => (random.chance(nulls) ? null : value);
  const centre = random.pick([
    [0, 0, 0],
    [500_000, 5_400_000, 30],
  ]);
  const isSingle = centre[0] === 0 && random.chance(0.5);
  const [step, turn, longest] = [
    random.pick([1, 10]),
    random.pick([0, 0.02, 0.3, 10]),
    random.pick([2, 5, 40]),
  ];
  const volumes = times(random.pick([0, 3, 60, 60, 60]), (v) => {
    const from = randomCuboid(random, { centre, spread: 4 });
    const to = from.map(
      (value, k) => value + random.between(k < 3 || k > 5 ? -1 : 0, 1) * (k < 6 ? 1.5 : turn),
    );
    const start = step * random.int(40 / step);
    return {
      v,
      key: maybe(random.int(2)),
      from,
      to,
      start: maybe(start),
      end: maybe(start + step * (random.int(longest) - 0)),
    };
  });
  const isSorted = random.chance(0.5);
  const points = times(1000, (p) => {
    const xyz = centre.map((value, k) => value + random.between(-1, 1) * (k < 2 ? 5 : 2));
    const [key, tick] = isSorted
      ? [Math.floor(p / 500), Math.floor((p % 500) / 100) * 10 + (p % 2)]
      : [random.int(2), random.int(44) - 2];
    return { p, key: maybe(key), tick: maybe(tick), xyz: isSingle ? xyz.map(Math.fround) : xyz };
  });
  const pointFrame = pf.createDataFrame(
    points.map(({ p, key, tick, xyz }) => ({ p, key, time: at(tick), ...named([...'xyz'], xyz) })),
    { p: 'int32', key: 'int32', time: type, ...typed([...'xyz'], isSingle ? 'float32' : 'float64') },
  );
  const volumeFrame = pf
    .createDataFrame(
      volumes.map(({ v, key, from, to, start, end }) => ({
        v,
        key,
        start: at(start),
        end: at(end),
        ...named(CUBOID_FIELDS, from),
        ...named(NEXT, to),
      })),
      { v: 'int32', key: 'int32', start: type, end: type, ...typed([...CUBOID_FIELDS, ...NEXT], 'float64') },
    )
    .withColumns({ volume: cuboid(...CUBOID_FIELDS), next: cuboid(...NEXT) });
  return { points, volumes, pointFrame, volumeFrame };
}

const HOLDS = { ge: (a, b) => a >= b, gt: (a, b) => a > b, le: (a, b) => a <= b, lt: (a, b) => a < b };

t.test(
  'intervals and motions agree with brute force, whatever the times, bounds and partitions',
  async (t) => {
    let pairs = 0;
    for (let seed = 0; seed < cases(50, 1000); seed++) {
      const random = seeded(seed);
      const { points, volumes, pointFrame, volumeFrame } = scene(random);
      const [hasKey, moves] = [random.chance(0.5), random.chance(0.6)];
      const bounds =
        moves && random.chance(0.2) ? undefined : [random.pick(['ge', 'gt']), random.pick(['le', 'lt'])];
      const on = (p, v) =>
        [
          ...(hasKey ? [p.key.eq(v.key)] : []),
          ...(bounds ? [p.time[bounds[0]](v.start), p.time[bounds[1]](v.end)] : []),
        ].reduce(
          (all, term) => all.and(term),
          contains(moves ? volumeAt(p.time, v.start, v.volume, v.end, v.next) : v.volume, p.x, p.y, p.z),
        );
      function meets({ key, tick, xyz }, { start, end, from, to, ...volume }) {
        if ([tick, start, end].includes(null) || (hasKey && (key === null || key !== volume.key)))
          return false;
        if (bounds && !(HOLDS[bounds[0]](tick, start) && HOLDS[bounds[1]](tick, end))) return false;
        const share = moves && end > start ? Math.min(Math.max((tick - start) / (end - start), 0), 1) : 0;
        return cuboidHolds(between(from, to, share), xyz);
      }
      const inner = points.flatMap((point) =>
        volumes.filter((v) => meets(point, v)).map(({ v }) => ({ p: point.p, v })),
      );
      const [found, used] = ['p', 'v'].map((side) => new Set(inner.map((pair) => pair[side])));
      const alone = points.filter(({ p }) => !found.has(p)).map(({ p }) => ({ p, v: null }));
      const empty = volumes.filter(({ v }) => !used.has(v)).map(({ v }) => ({ p: null, v }));
      const [type, rows] = random.pick([
        ['inner', inner],
        ['left', [...inner, ...alone]],
        ['full', [...inner, ...alone, ...empty]],
      ]);
      for (const partitions of [undefined, random.pick([1, 2, 7, 30])]) {
        pf.context.partitions = partitions;
        const joined = pointFrame
          .join(volumeFrame, on, { type, shuffle: partitions !== undefined })
          .select('p', 'v');
        assert.doesNotMatch(joined.explain(), /VolumeJoin.*where/, `seed ${seed}`);
        assert.deepEqual(
          unordered(await joined.collect()),
          unordered(rows),
          `seed ${seed}, ${partitions} partitions`,
        );
      }
      pairs += inner.length;
    }
    pf.context.partitions = undefined;
    t.ok(pairs > 3000);
  },
);

t.test('within rounding of a face, the join decides as the functions do outside a join', async (t) => {
  for (let seed = 0; seed < cases(12, 200); seed++) {
    const random = seeded(seed);
    const from = randomCuboid(random, { centre: [random.pick([0, 5e6]), 0, 0] });
    const turn = random.pick([0, 1e-9, 0.05, 0.5, 10]);
    const to = from.map((value, k) => value + (k < 6 ? random.pick([0, 2]) : turn * random.between(-1, 1)));
    const rows = times(2000, (p) => {
      const [time, gap] = [
        random.int(1001),
        random.pick([0, 1e-15, 1e-8, 1e-6, 1e-5, 1e-3]) * random.between(-1, 1),
      ];
      const share = times(3, () => random.pick([-1, 1, random.between(-1, 1)]) * (1 + gap));
      return { p, time, ...named([...'xyz'], pointOf(between(from, to, time / 1000), share)) };
    });
    const points = pf.createDataFrame(rows);
    const volumes = pf.createDataFrame([{ v: 0 }]).select({ from: cuboid(...from), to: cuboid(...to) });
    const joined = points.join(volumes, (p, v) =>
      contains(volumeAt(p.time, 0, v.from, 1000, v.to), p.x, p.y, p.z),
    );
    assert.match(joined.explain(), /VolumeJoin/);
    const filtered = points.filter(
      contains(volumeAt('time', 0, cuboid(...from), 1000, cuboid(...to)), 'x', 'y', 'z'),
    );
    const expected = await filtered.select('p').collect();
    assert.deepEqual(await joined.select('p').collect(), expected, `seed ${seed}`);
    t.ok(expected.length > 300 && expected.length < 1700);
  }
});

t.test('NaN is the latest time, and the extremes of int64 are times like any other', async (t) => {
  const count = async (type, own, [start, end], condition, shuffle) => {
    const points = pf.createDataFrame(
      own.map((time) => ({ time, x: 0 })),
      { time: type, x: 'float64' },
    );
    const volumes = pf.createDataFrame([{ start, stop: end, size: 1 }], {
      start: type,
      stop: type,
      size: 'float64',
    });
    return points
      .join(volumes, `${condition} AND contains(cuboid(0, 0, 0, size, 1, 1), x, x, x)`, { shuffle })
      .count();
  };
  const [least, most] = [-(2n ** 63n), 2n ** 63n - 1n];
  for (const shuffle of [false, true]) {
    const floats = [-Infinity, -0, 0, 1, Infinity, NaN];
    t.equal(await count('float64', floats, [0, NaN], 'time BETWEEN start AND stop', shuffle), 5);
    t.equal(await count('float64', floats, [-0, Infinity], 'time > start AND time < stop', shuffle), 1);
    const integers = times(40, (i) => [least, -1n, 0n, most][i % 4]);
    t.equal(await count('int64', integers, [least, most], 'time BETWEEN start AND stop', shuffle), 40);
    t.equal(await count('int64', integers, [least, most], 'time > start AND time < stop', shuffle), 20);
    t.equal(await count('int64', integers, [most, most], 'time > start AND time <= stop', shuffle), 0);
  }
});

t.test('SQL is planned alike, and files outside every interval are not read', async (t) => {
  const folder = scratchFolder(t);
  for (let file = 0; file < 4; file++) {
    const rows = times(10, (i) => ({ t: BigInt(10 * file + i), x: i + 0.25, y: 0, z: 0 }));
    await pf.createDataFrame(rows).write(join(folder, `${file}.parquet`));
  }
  (await pf.read(folder)).createOrReplaceTempView('points');
  const samples = pf.createDataFrame([10n, 20n].map((timestamp, i) => ({ id: 1, timestamp, cx: 5 * i })));
  samples.withColumn('volume', cuboid('cx', 0, 0, 1, 1, 1)).createOrReplaceTempView('boxes');
  const found = await pf.sql(`
    SELECT t FROM points p JOIN (
      SELECT timestamp, with_margin(volume, 1) AS volume, lead(with_margin(volume, 1)) OVER w AS next, lead(timestamp) OVER w AS until
      FROM boxes WINDOW w AS (PARTITION BY id ORDER BY timestamp)
    ) b ON p.t >= b.timestamp AND p.t < b.until AND contains(volume_at(p.t, b.timestamp, b.volume, b.until, b.next), x, y, z)`);
  // The point of step i is at i + 0.25, and the box reaches to i / 2 + 1.5.
  t.strictSame(await found.collect(), [{ t: 10n }, { t: 11n }, { t: 12n }]);
  const plan = await found.explain({ analyze: true });
  t.match(plan, /VolumeJoin inner, t in \[timestamp, .*\), contains\(volume_at.*slabs of time/);
  t.match(plan, /parquet.*\b10 rows/i);
});

t.test('a margin moves every face, and what cannot move or grow says so', async (t) => {
  const one = pf.createDataFrame([{ x: 0, time: 1 }]);
  const sizes = (margin) => one.select({ v: withMargin(cuboid(1, 2, 3, 4, 2, 1, 0.5), margin) }).first();
  t.match(await sizes(0.25), { v: { cx: 1, length: 4.5, width: 2.5, height: 1.5 } });
  t.match(await sizes(-0.5), { v: { length: 3, height: 0 } });
  t.strictSame(await sizes(-0.6), { v: null });
  await t.rejects(sizes(NaN), /margin is a finite number/);

  const { vertices, faces } = cuboidMesh(seeded(0), [0, 0, 0, 1, 1, 1, 1, 0, 0, 0]);
  const mesh = polyhedron(lit([...vertices]), lit([...faces]));
  const volumes = pf
    .createDataFrame([{ id: 1 }])
    .select({ box: cuboid(0, 0, 0, 'id', 1, 1), mesh: when('id = 1', mesh) });
  for (const shuffle of [false, true]) {
    const on = 'contains(volume_at(time, 0, box, 2, mesh), x, x, x)';
    await t.rejects(one.join(volumes, on, { shuffle }).count(), /moves to a volume that is a mesh/);
  }
  t.throws(() => volumes.select({ v: "volume_at('a', 'b', box, 'c', box)" }), /numbers or timestamps/);
});
