// Queries of stores against brute force, on clouds that are hard for a grid.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import {
  connect,
  contains,
  cuboid,
  distance,
  nearestPoints,
  point,
  polyhedron,
  writeStore,
} from 'pointframe';
import t from 'tap';
import { startCluster, TOKEN } from '../cluster/processes.js';
import { scratchFolder } from '../support/environment.js';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';

t.setTimeout(cases(300_000, 1_800_000));
const folder = scratchFolder(t);
let stores = 0;
const newPath = () => join(folder, `${stores++}`);

const spread = (random) => [0, 1, 2].map(() => random.between(0, 16));
const CLOUDS = {
  spread,
  lattice: (random) => spread(random).map(Math.round),
  flat: (random) => spread(random).with(2, 3),
  identical: () => [4, 4, 4],
  clumped: (random) => (random.chance(0.95) ? spread(random).map((at) => 8 + at / 1000) : spread(random)),
  outliers: (random) =>
    spread(random).map((at) => (random.chance(0.003) ? random.pick([1e15, -1e9, 1e300]) : at)),
  holes: (random) =>
    spread(random).map((at) => (random.chance(0.03) ? random.pick([NaN, null, Infinity, -Infinity]) : at)),
};

const SCHEMA = { id: 'int32', x: 'float64', y: 'float64', z: 'float64' };
const coordinates = ({ x, y, z }) => [x, y, z].map((at) => at ?? NaN);
const distanceTo = (to, row) =>
  Math.sqrt(coordinates(row).reduce((sum, at, axis) => sum + (at - to[axis]) ** 2, 0));
const ids = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);

/** Filters, each with its own test of a row. Whole numbers put points on their faces. */
function filtersAt(random) {
  const centre = spread(random).map(Math.round);
  const [cx, cy, cz] = centre;
  const r = random.pick([0, 1, 3, 40]);
  const yaw = random.between(0, 3);
  const offsets = (row) => coordinates(row).map((at, axis) => at - centre[axis]);
  const corners = [cx, cy, cz, cx + 8, cy, cz, cx, cy + 8, cz, cx, cy, cz + 8];
  const tetrahedron = polyhedron(corners, 'array(0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3)');
  function inCuboid(row) {
    const [dx, dy, dz] = offsets(row);
    const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
    return (
      Math.abs(dx * cos + dy * sin) <= 4.1 && Math.abs(dy * cos - dx * sin) <= 1.1 && Math.abs(dz) <= 2.1
    );
  }
  return [
    [
      ['x', 'y', 'z'].map((axis, i) => `${axis} BETWEEN ${centre[i] - r} AND ${centre[i] + r}`).join(' AND '),
      (row) => coordinates(row).every((at, i) => at >= centre[i] - r && at <= centre[i] + r),
    ],
    // NaN is above every number.
    [`x > ${cx} AND y < ${cy}`, ({ x, y }) => x !== null && y !== null && !(x <= cx) && y < cy],
    [`z = ${cz} OR z > 1e14`, ({ z }) => z === cz || !(z <= 1e14)],
    [(p) => distance(point(p.x, p.y, p.z), point(...centre)).le(r), (row) => distanceTo(centre, row) <= r],
    [(p) => contains(cuboid(...centre, 8.2, 2.2, 4.2, yaw), p.x, p.y, p.z), inCuboid],
    [
      (p) => contains(tetrahedron, p.x, p.y, p.z),
      (row) => offsets(row).every((at) => at >= 0) && offsets(row).reduce((a, b) => a + b) <= 8,
    ],
  ];
}

async function checkStore(pf, seed) {
  const random = seeded(seed);
  const [kind, cloud] = Object.entries(CLOUDS)[seed % 7];
  const message = `seed ${seed}, ${kind}`;
  const [path, rows] = [newPath(), []];
  const options = { append: true, rowGroupRows: random.pick([5, 64]), curves: random.pick([1, 1, 4]) };
  // A later append lies partly outside the bounds of the first.
  for (const shift of [0, 6].slice(0, 1 + random.int(2))) {
    const added = Array.from({ length: random.pick([0, 1, 700, 700, 700]) }, (_, i) => {
      const [x, y, z] = cloud(random);
      return { id: rows.length + i, x: x && x + shift, y, z };
    });
    rows.push(...added);
    await writeStore(pf.createDataFrame(added, SCHEMA), path, options);
  }
  const store = await pf.read(path);
  assert.deepEqual(await store.orderBy('id').collect(), rows, message);
  for (const [filter, holds] of filtersAt(random)) {
    assert.deepEqual(
      ids(await store.filter(filter).collect()),
      ids(rows.filter(holds)),
      `${message}: ${filter}`,
    );
  }
  for (const k of [1, 20, 5000]) {
    const to = spread(random).map((at) => Math.round(at) * random.pick([1, 1, -50]));
    const order = (a, b) => ['distance', 'x', 'y', 'z', 'id'].map((key) => a[key] - b[key]).find(Boolean);
    const all = rows.map((row) => ({ ...row, distance: distanceTo(to, row) }));
    const expected = all.filter((row) => coordinates(row).every(Number.isFinite)).sort(order);
    assert.deepEqual(await (await nearestPoints(store, to, k)).collect(), expected.slice(0, k), message);
  }
}

t.test('ranges and nearest points agree with brute force', async (t) => {
  for (const [run, options] of [
    { partitions: 1 },
    { partitions: 3 },
    { partitions: 11, threads: 2 },
  ].entries()) {
    const pf = await session(t, options);
    for (let seed = 0; seed < cases(7, 70); seed++) await checkStore(pf, 700 * run + seed);
    t.pass(JSON.stringify(options));
  }
});

t.test('and on a cluster, one of whose workers cannot see the store', async (t) => {
  const cluster = await startCluster(t);
  await Promise.all([cluster.addWorker(), cluster.addWorker({ blindTo: folder })]);
  const pf = await connect({ master: cluster.url, token: TOKEN, partitions: 4 });
  for (let seed = 0; seed < cases(2, 14); seed++) await checkStore(pf, 7001 + 5 * seed);
  await pf.close();
  t.pass('the answers agree');
});

t.test('a query reads few row groups, and explain says which', async (t) => {
  const pf = await session(t);
  const random = seeded(1);
  const [x, y] = [0, 1].map(() => Float32Array.from({ length: 40_000 }, () => random.between(0, 100)));
  const points = pf.createDataFrame({ x, y, z: new Int16Array(x.length) });
  const [path, curved] = [newPath(), newPath()];
  await writeStore(points, path, { rowGroupRows: 100 });
  await writeStore(points, curved, { rowGroupRows: 100, curves: 4 });
  const store = await pf.read(path);
  const groupsRead = (frame) => Number(/code ranges?.*, (\d+) of \d+ row groups/.exec(frame.explain())[1]);
  const few = {
    box: store.filter('x BETWEEN 48 AND 52 AND y BETWEEN 48 AND 52'),
    sql: await pf.sql(`SELECT x FROM '${path}' WHERE distance(point(x, y, z), point(50, 50, 0)) < 2`),
    cuboid: store.filter('contains(cuboid(20, 70, 0, 4, 2, 2, 0.5), x, y, z)'),
    nearest: await nearestPoints(store, [50, 50, 0], 10),
  };
  for (const [name, frame] of Object.entries(few))
    t.ok(groupsRead(frame) <= 30, `${name}: ${groupsRead(frame)}`);
  t.ok(groupsRead(await nearestPoints(store, [-1000, -1000, 0], 10)) <= 16);

  const both = [store, await pf.read(curved)];
  const totals = both.map((frame) => {
    const boxes = Array.from(
      { length: 30 },
      (_, i) => `x BETWEEN ${3 * i} AND ${3 * i + 6} AND y BETWEEN 47 AND 53`,
    );
    return boxes.reduce((sum, box) => sum + groupsRead(frame.filter(box)), 0);
  });
  t.ok(totals[1] < totals[0], `four curves read ${totals[1]} row groups, and one reads ${totals[0]}`);

  const boxes = pf.createDataFrame([{ cx: 10 }, { cx: 90 }]).select({ volume: 'cuboid(cx, cx, 0, 2, 2, 2)' });
  const joined = store.join(boxes, (p, b) => contains(b.volume, p.x, p.y, p.z));
  const inside = x.filter((_, i) =>
    [10, 90].some((at) => Math.abs(x[i] - at) <= 1 && Math.abs(y[i] - at) <= 1),
  );
  t.equal(await joined.count(), inside.length);
  const scanned = /Scan store.*?([\d,]+) rows/.exec(await joined.explain({ analyze: true }))[1];
  t.ok(Number(scanned.replaceAll(',', '')) <= 1600, `the join scans ${scanned} rows`);
});

t.test(
  'the nearest of some of the columns are found as cheaply, and those of other points rightly',
  async (t) => {
    const pf = await session(t);
    const path = newPath();
    await writeStore(await pf.sql('SELECT id, id AS x, 0 AS y, 0 AS z FROM range(1000)'), path, {
      rowGroupRows: 10,
    });
    const store = await pf.read(path);
    const nearest = async (points) => (await (await nearestPoints(points, [3, 0, 0], 1)).first()).x;
    t.match((await nearestPoints(store.drop('id'), [3, 0, 0], 1)).explain(), /, \d of \d{3} row groups/);
    t.equal(await nearest(store.drop('id')), 3n);
    t.equal(await nearest(store.filter('x >= 900')), 900n);
    t.equal(await nearest(store.withColumn('x', 'x - 900')), 3n);
    t.equal(
      (await (await nearestPoints(store.select({ x: 'y', y: 'x', z: 'z' }), [0, 900, 0], 1)).first()).y,
      900n,
    );
  },
);

t.test('points as far apart as floats go are found on every curve', async (t) => {
  const pf = await session(t);
  const [path, xs] = [newPath(), [-Number.MAX_VALUE, 1, Number.MAX_VALUE]];
  await writeStore(pf.createDataFrame(xs.map((x) => ({ x, y: x, z: 0 }))), path, {
    curves: 4,
    rowGroupRows: 1,
  });
  const store = await pf.read(path);
  for (const x of xs) t.same(await store.filter((p) => p.x.eq(x)).collect(), [{ x, y: x, z: 0 }]);
  t.equal(await (await nearestPoints(store, [0, 0, 0], 5)).count(), 3);
});

t.test('a million identical points sort within a small budget', async (t) => {
  const pf = await session(t, { memory: '16MB' });
  const path = newPath();
  await writeStore(await pf.sql('SELECT id, 1.5 AS x, 1.5 AS y, 1.5 AS z FROM range(1000000)'), path);
  const store = await pf.read(path);
  t.equal(await store.filter('x = 1.5').count(), 1e6);
  t.same(
    (await (await nearestPoints(store, [0, 0, 0], 2)).collect()).map(({ id }) => Number(id)),
    [0, 1],
  );
});
