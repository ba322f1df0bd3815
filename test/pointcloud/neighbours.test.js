import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  connect,
  count,
  knn,
  knnJoin,
  max,
  min,
  nearestPoints,
  thin,
  radiusJoin,
  repartitionByMorton,
  sum,
} from 'pointframe';
import t from 'tap';
import { startCluster, TOKEN } from '../cluster/processes.js';
import { byDistance, cloud, frameOf, isPlaced, SHAPE_NAMES } from '../support/clouds.js';
import { scratchFolder } from '../support/environment.js';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';

t.setTimeout(cases(300_000, 1_800_000));

const sorted = async (frame, ...keys) =>
  (await frame.collect()).sort((a, b) => keys.reduce((order, key) => order || a[key] - b[key], 0));
const listed = (near) => ({
  neighbors: near.map(({ point: { id, tag } }) => ({ id, tag })),
  distances: near.map(({ distance }) => distance),
});
const paired = (query, { point, distance }) => ({
  ...query,
  ...Object.fromEntries(Object.entries(point).map(([name, value]) => [`${name}_right`, value])),
  distance,
});

async function checkAgainstBruteForce(pf, seed) {
  const random = seeded(seed);
  const shape = SHAPE_NAMES[seed % SHAPE_NAMES.length];
  const points = cloud(random, shape, random.chance(0.15) ? random.int(4) : 100 + random.int(cases(60, 250)));
  const queries = cloud(random, random.chance(0.6) ? shape : random.pick(SHAPE_NAMES), random.int(40));
  const [k, radius] = [
    random.pick([1, 2, 7, 16, 16, 64, 100, 1000]),
    random.pick([0, 0.5, 1, Math.sqrt(3), 3]),
  ];
  const [left, right] = [frameOf(pf, queries), frameOf(pf, points)];
  const label = `seed ${seed}, ${shape}, k ${k}, radius ${radius}`;
  assert.deepEqual(
    await sorted(knn(right, { k, columns: ['id', 'tag'] }), 'id'),
    points.map((point) => ({ ...point, ...listed(byDistance(point, points).slice(0, k)) })),
    `knn: ${label}`,
  );
  const near = queries.map((query) => byDistance(query, points).map((found) => paired(query, found)));
  assert.deepEqual(
    await sorted(knnJoin(left, right, { k }), 'id', 'rank'),
    near.flatMap((pairs) => pairs.slice(0, k).map((pair, i) => ({ ...pair, rank: i + 1 }))),
    `knnJoin: ${label}`,
  );
  assert.deepEqual(
    await sorted(radiusJoin(left, right, { radius }), 'id', 'id_right'),
    near.flatMap((pairs) =>
      pairs.filter(({ distance }) => distance <= radius).sort((a, b) => a.id_right - b.id_right),
    ),
    `radiusJoin: ${label}`,
  );
}

for (const partitions of [1, 2, 5, 23]) {
  t.test(`searches agree with brute force in ${partitions} partitions`, async (t) => {
    const pf = await session(t, { partitions });
    for (let i = 0; i < cases(8, 40); i++) await checkAgainstBruteForce(pf, 1000 * partitions + i);
  });
}

t.test('distances that differ by less than float32 can tell are still ordered', async (t) => {
  const pf = await session(t, { partitions: 2 });
  const random = seeded(5);
  for (const scale of [1e-11, 0.01, 1e9]) {
    const jittered = (step) => (step + random.int(3) * 1e-10) * scale;
    const points = Array.from({ length: 500 }, (_, id) => ({
      id,
      x: jittered(id % 10),
      y: jittered(Math.floor(id / 10) % 10),
      z: jittered(Math.floor(id / 100)),
      tag: null,
    }));
    assert.deepEqual(
      await sorted(knn(frameOf(pf, points), { k: 12, columns: ['id', 'tag'] }), 'id'),
      points.map((point) => ({ ...point, ...listed(byDistance(point, points).slice(0, 12)) })),
    );
  }
});

t.test('searches agree with brute force on threads', async (t) => {
  const pf = await session(t, { threads: 2, partitions: 4 });
  for (let seed = 0; seed < cases(4, 24); seed++) await checkAgainstBruteForce(pf, seed);
});

t.test('searches agree with brute force on a cluster', async (t) => {
  const cluster = await startCluster(t);
  await Promise.all([cluster.addWorker(), cluster.addWorker()]);
  const pf = await connect({ master: cluster.url, token: TOKEN, partitions: 4 });
  try {
    for (const seed of cases([1, 7], [1, 2, 3, 4, 5, 6, 7, 8])) await checkAgainstBruteForce(pf, seed);
    const points = cloud(seeded(1), 'lattice', 50);
    const windowed = knn(frameOf(pf, points), {
      k: 3,
      columns: ['id', 'tag'],
      approximate: { a: 20, curves: 2 },
    });
    t.same(
      await sorted(windowed, 'id'),
      points.map((point) => ({ ...point, ...listed(byDistance(point, points).slice(0, 3)) })),
    );
  } finally {
    await pf.close();
  }
});

t.test('one curve gives the nearest of the window, whatever the partitions', async (t) => {
  for (const partitions of [1, 3, 40]) {
    const pf = await session(t, { partitions });
    for (const shape of ['even', 'lattice', 'flat', 'spots']) {
      const random = seeded(partitions);
      const [k, a] = [random.pick([1, 4, 7]), random.pick([1, 2, 4])];
      const frame = frameOf(pf, cloud(random, shape, 200));
      const curve = await (await repartitionByMorton(frame)).collect();
      assert.deepEqual(
        await knn(frame, { k, columns: ['id', 'tag'], approximate: { a } }).collect(),
        curve.map((point, i) => ({
          ...point,
          ...listed(byDistance(point, curve.slice(Math.max(0, i - a * k), i + a * k + 1)).slice(0, k)),
        })),
        `${shape} in ${partitions} partitions`,
      );
    }
  }
});

t.test('more curves find more, and a window over everything is exact', async (t) => {
  const pf = await session(t, { partitions: 2 });
  const points = cloud(seeded(3), 'even', 1000);
  const search = (rows, k, approximate) =>
    sorted(knn(frameOf(pf, rows), { k, columns: ['id'], approximate }), 'id');
  const exact = await search(points, 8);
  let before = 0;
  for (const curves of [1, 2, 3, 4]) {
    const rows = await search(points, 8, { curves });
    assert(rows.every(({ neighbors }) => new Set(neighbors.map(({ id }) => id)).size === 8));
    const right = rows.flatMap(({ distances }, i) =>
      distances.filter((d) => d <= exact[i].distances[7]),
    ).length;
    t.ok(right > before, `${curves} curves: ${right} of 8000`);
    before = right;
  }
  const damaged = cloud(seeded(4), 'damaged', 120);
  t.notOk(damaged.every(isPlaced));
  assert.deepEqual(await search(damaged, 500, { curves: 3 }), await search(damaged, 500));
});

t.test('large awkward clouds get the right answers', async (t) => {
  const pf = await session(t, { threads: 2, memory: '256MB' });
  const axis = (length, value) => Float64Array.from({ length }, value);
  const same = axis(1e6, () => 0.1);
  const identical = pf.createDataFrame({ id: Int32Array.from(same.keys()), x: same, y: same, z: same });
  const last = knn(identical, { k: 3, columns: ['id'] }).select({
    id: 'neighbors[2].id',
    far: 'distances[2]',
  });
  t.same(await last.agg({ n: count(), least: min('id'), most: max('id'), far: max('far') }).first(), {
    n: 1e6,
    least: 2,
    most: 2,
    far: 0,
  });

  // 95% lie in a square metre. Every point's nearest other is one step of its own lattice away.
  const [step, length] = [2 ** -9, cases(200_000, 260_000)];
  const scale = (i) => (i < 0.95 * length ? step : 64);
  const crowded = pf.createDataFrame({
    x: axis(length, (_, i) => (i % 500) * scale(i)),
    y: axis(length, (_, i) => Math.floor(i / 500) * scale(i)),
    z: axis(length, () => 0),
  });
  const nearest = knn(crowded, { k: 2 }).select({ d: 'distances[1]' }).groupBy('d').count();
  t.same(await sorted(nearest, 'd'), [
    { d: step, count: 0.95 * length },
    { d: 64, count: 0.05 * length },
  ]);

  const one = pf.createDataFrame([{ x: 1e12, y: 0, z: 0 }]);
  t.same(
    await knnJoin(one, crowded, { k: 1e9 })
      .agg({ n: count(), last: max('rank') })
      .first(),
    { n: length, last: length },
  );
  t.equal(await radiusJoin(one, crowded, { radius: 2e12 }).count(), length);
  t.same(
    await knnJoin(identical, one, { k: 5 })
      .agg({ ranks: sum('rank') })
      .first(),
    { ranks: 1e6 },
  );
});

t.test('columns', async (t) => {
  const pf = await session(t);
  const path = join(scratchFolder(t), 'points.parquet');
  await pf
    .createDataFrame({ x: Float32Array.of(0, 3, 4), y: Int16Array.of(0, 0, 0), z: [0, 0, 0] })
    .write(path);
  const points = await pf.read(path);
  t.same(knn(points, { k: 2 }).columns, ['x', 'y', 'z', 'neighbors', 'distances']);
  t.same((await sorted(knn(points, { k: 2 }), 'x'))[1].neighbors, [
    { x: 3, y: 0, z: 0 },
    { x: 4, y: 0, z: 0 },
  ]);
  const rows = knnJoin(points, points, { k: 2 })
    .filter('rank = 2')
    .select({ a: 'int(_row)', b: 'int(_row_right)' });
  t.same(await sorted(rows, 'a'), [
    { a: 0, b: 1 },
    { a: 1, b: 2 },
    { a: 2, b: 1 },
  ]);
  t.match(knn(points, { k: 2 }).select('distances').explain(), /Neighbours k=2 \W?distances\W?$/m);
  const lists = knn(points, { k: 1 }).select('x', 'distances');
  t.equal(await lists.join(lists, 'x').count(), 3);
});

t.test('wrong calls fail at once', async (t) => {
  const pf = await session(t);
  const points = pf.createDataFrame([{ x: 0, y: 0, z: 0 }]);
  for (const k of [0, 1.5, NaN, undefined]) t.throws(() => knn(points, { k }), /k is a whole number/);
  for (const radius of [-1, NaN, Infinity, '1'])
    t.throws(() => radiusJoin(points, points, { radius }), /radius is/);
  t.throws(() => knn(points, { k: 1, approximate: { curves: 5 } }), /curves is a whole number from 1 to 4/);
  t.throws(() => knn(points, { k: 1, columns: ['id'] }), { code: 'UNKNOWN_COLUMN' });
  t.throws(() => knn(points.drop('z'), { k: 1 }), { code: 'NOT_POINTS' });
  t.throws(() => knn(knn(points, { k: 1 }), { k: 1 }), { code: 'DUPLICATE_COLUMN' });
  t.throws(() => knnJoin(points, Promise.resolve(points), { k: 1 }), { code: 'NOT_A_DATAFRAME' });
  const path = join(scratchFolder(t), 'points.parquet');
  await points.write(path);
  const [french, dutch] = await Promise.all(['EPSG:2154', 'EPSG:28992'].map((crs) => pf.read(path, { crs })));
  t.throws(() => knnJoin(french, dutch, { k: 1 }), { code: 'CRS_MISMATCH' });
  t.throws(() => knn(Promise.resolve(points), { k: 1 }), { code: 'NOT_A_DATAFRAME' });
  t.throws(() => knn(points), /k is a whole number/);
});

t.test('lengths in degrees get a warning', async (t) => {
  const path = join(scratchFolder(t), 'points.csv');
  writeFileSync(path, 'x,y,z\n4.3,52,1\n');
  for (const use of [
    (points) => knn(points, { k: 1 }),
    (points) => radiusJoin(points, points, { radius: 1 }),
    (points) => nearestPoints(points, [4, 52, 0], 1),
    (points) => thin(points, { size: 1 }),
  ]) {
    const warnings = [];
    const pf = await session(t, { onWarning: (message) => warnings.push(message) });
    await use(await pf.read(path, { crs: 'EPSG:28992' }));
    t.same(warnings, []);
    await use(await pf.read(path, { crs: 'EPSG:4326' }));
    t.match(warnings, [/EPSG:4326.* are degrees/]);
  }
});
