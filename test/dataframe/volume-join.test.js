import assert from 'node:assert/strict';
import { join } from 'node:path';
import { contains, count, cuboid, distance, lit, point, polyhedron, when } from 'pointframe';
import t from 'tap';
import { scratchFolder } from '../support/environment.js';
import { cases, seeded } from '../support/random.js';
import { session, unordered } from '../support/session.js';
import { cubesMesh, cuboidHolds, randomCuboid } from '../support/volumes.js';

const pf = await session(t);
const times = (length, make) => Array.from({ length }, (_, i) => make(i));
const FIELDS = ['cx', 'cy', 'cz', 'length', 'width', 'height', 'qw', 'qx', 'qy', 'qz'];
const typed = (names, type) => Object.fromEntries(names.map((name) => [name, type]));

/** The types of some keys, and the keys of each frame number. The times differ by 1, above 2^53. */
const KEYS = [
  [[], () => []],
  [['int64'], (frame) => [2n ** 60n + BigInt(frame)]],
  [['string'], (frame) => [`frame ${frame}`]],
  [['float64'], (frame) => [[NaN, 0, 0.5, 2, 3][frame]]],
  [['string', 'uint8'], (frame) => [`log ${frame >> 1}`, frame & 1]],
];

function scene(random) {
  const [types, keysOf] = random.pick(KEYS);
  const names = types.map((_, i) => `key${i}`);
  const keySchema = Object.fromEntries(names.map((name, i) => [name, types[i]]));
  const keys = (frame) =>
    Object.fromEntries(names.map((name, i) => [name, frame < 0 ? null : keysOf(frame)[i]]));
  const type = random.pick(['float32', 'float64', 'int32']);
  const round = { float32: Math.fround, float64: Number, int32: (value) => Math.round(value) + 0 }[type];
  const nulls = random.pick([0, 0.05]);
  const runLength = random.pick([1, 100]);
  const frames = times(600, () => (random.chance(nulls) ? -1 : random.int(5)));
  const points = times(random.pick([0, 600, 600, 600]), (p) => {
    const frame = frames[Math.floor(p / runLength)];
    const [x, y, z] = times(3, () => (random.chance(nulls) ? null : round(random.between(-3, 3))));
    return { p, frame, x, y, z, ...keys(frame) };
  });
  const volumes = times(random.pick([0, 3, 40, 40]), (v) => {
    const frame = random.chance(nulls) ? -1 : random.int(4);
    const box = randomCuboid(random, { spread: 3 });
    const fields = Object.fromEntries(FIELDS.map((name, i) => [name, box[i]]));
    return { v, frame, box, isNull: random.chance(nulls), ...fields, ...keys(frame) };
  });
  const pointFrame = pf.createDataFrame(points, { p: 'int32', ...typed([...'xyz'], type), ...keySchema });
  const volumeFrame = pf
    .createDataFrame(volumes, { v: 'int32', isNull: 'boolean', ...typed(FIELDS, 'float64'), ...keySchema })
    .withColumn('volume', (v) => when(v.isNull.not(), cuboid(...FIELDS)));
  const meets = ({ frame, x, y, z }, volume) =>
    (names.length === 0 || (frame >= 0 && frame === volume.frame)) &&
    ![x, y, z].includes(null) &&
    !volume.isNull &&
    cuboidHolds(volume.box, [x, y, z]);
  return { names, points, volumes, pointFrame, volumeFrame, meets };
}

t.test(
  'every kind of join agrees with brute force, whatever the keys, nulls and order of rows',
  async (t) => {
    let pairs = 0;
    for (let seed = 0; seed < cases(40, 600); seed++) {
      const random = seeded(seed);
      const { names, points, volumes, pointFrame, volumeFrame, meets } = scene(random);
      const hasResidual = random.chance(0.4);
      const method = random.pick(['auto', 'raycast']);
      const on = (p, v) =>
        [...names.map((name) => p[name].eq(v[name])), ...(hasResidual ? [p.p.gt(v.v.times(10))] : [])].reduce(
          (all, term) => all.and(term),
          contains(v.volume, p.x, p.y, p.z),
        );
      const found = points.map((p) => volumes.filter((v) => meets(p, v) && (!hasResidual || p.p > 10 * v.v)));
      const inner = found.flatMap((list, p) => list.map(({ v }) => ({ p, v })));
      const alone = points.filter(({ p }) => found[p].length === 0).map(({ p }) => ({ p, v: null }));
      const empty = volumes
        .filter((v) => !inner.some((pair) => pair.v === v.v))
        .map(({ v }) => ({ p: null, v }));
      const expected = {
        inner,
        left: [...inner, ...alone],
        right: [...inner, ...empty],
        semi: points.filter(({ p }) => found[p].length > 0).map(({ p }) => ({ p })),
        anti: alone.map(({ p }) => ({ p })),
      };
      for (const [type, rows] of Object.entries(expected)) {
        const joined = pointFrame.join(volumeFrame, on, { type, method });
        const actual = await joined.select(...(/semi|anti/.test(type) ? ['p'] : ['p', 'v'])).collect();
        assert.deepEqual(unordered(actual), unordered(rows), `seed ${seed}, ${type}`);
      }
      const firsts = pointFrame.join(volumeFrame, on, { firstMatch: 'first' }).filter('first');
      assert.deepEqual(await firsts.select('p').collect(), expected.semi, `seed ${seed}, first matches`);
      pairs += inner.length;
    }
    t.ok(pairs > 1000);
  },
);

t.test('a batch with more pairs than one output holds loses and repeats none', async (t) => {
  const x = Float32Array.from({ length: 3001 }, (_, i) => (i % 7 === 0 ? 9 : 0));
  const points = pf.createDataFrame({ x });
  const volumes = pf.createDataFrame({ size: new Float64Array(50).fill(2) });
  const on = (p, v) => contains(cuboid(0, 0, 0, v.size, 2, 2), p.x, p.x, p.x);
  t.match(points.join(volumes, on).explain(), /VolumeJoin/i);
  t.equal(await points.join(volumes, on).count(), 2572 * 50);
  t.equal(await points.join(volumes, on, 'left').count(), 2572 * 50 + 429);
  t.equal(await points.join(volumes, on, { firstMatch: 'first' }).filter('first').count(), 2572);
});

t.test('files whose times or bounds meet no volume are not read', async (t) => {
  const folder = scratchFolder(t);
  for (let file = 0; file < 6; file++) {
    const rows = times(10, (i) => ({ time: BigInt(file >> 1), x: 100 * (file & 1) + i, y: 0, z: 0 }));
    await pf.createDataFrame(rows).write(join(folder, `${file}.parquet`));
  }
  const volumes = pf.createDataFrame([
    { time: 0n, cx: 2 },
    { time: 2n, cx: 109 },
  ]);
  const on = (p, v) => p.time.eq(v.time).and(contains(cuboid(v.cx, 0, 0, 2, 2, 2), p.x, p.y, p.z));
  const points = await pf.read(folder);
  t.same(await points.join(volumes, on).agg({ n: count() }).collect(), [{ n: 5 }]);
  t.match(await points.join(volumes, on).explain({ analyze: true }), /parquet.*\b20 rows/i);
  t.equal(await points.join(volumes, on, 'anti').count(), 55);
});

t.test('the functions work outside joins, in the library and in SQL', async (t) => {
  const { vertices, faces } = cubesMesh(seeded(1), [
    [0, 0, 0],
    [1, 0, 0],
    [0, 1, 0],
  ]);
  const corner = polyhedron(lit([...vertices]), lit([...faces]));
  const points = pf.createDataFrame({ x: [0.5, 1.5, 2, null, NaN], y: [1.5, 1.5, 1, 0, 0] });
  const rows = await points
    .select((p) => ({
      inside: contains(corner, point(p.x, p.y, 1)),
      far: distance(point(p.x, 1, 0), point(p.x, 4, 4)),
    }))
    .collect();
  t.strictSame(
    rows.map(({ inside }) => inside),
    [true, false, true, null, false],
  );
  t.strictSame(
    rows.map(({ far }) => far),
    [5, 5, 5, null, NaN],
  );

  const answer = await pf.sql(`
    SELECT contains(turned, 1.7, 1, 0) AS along, contains(turned, p) AS across, contains('lidar', 'id') AS text
    FROM (SELECT cuboid(0, 0, 0, 4, 1, 1, radians(30)) AS turned, if(rand() < 2, point(1.7, -1, 0), NULL) AS p)`);
  t.strictSame(await answer.collect(), [{ along: true, across: false, text: true }]);
  await t.rejects(
    points.select({ v: 'cuboid(0, 0, 0, -y, 1, 1)' }).collect(),
    /its length is negative \(-1.5\)/,
  );
  await t.rejects(
    points.select({ v: 'polyhedron(array(0, 0, 0, 1, 0, 0, 0, y, 0), array(0, 1, 2))' }).collect(),
    /is open/,
  );
  t.throws(() => points.select({ v: 'cuboid(0, 0, 0, 1, 1, 1, 1, 0)' }), /a yaw, or qw/);
  t.throws(() => points.filter('contains(x, x, y, 0)'), /needs a value of type volume/);
});
