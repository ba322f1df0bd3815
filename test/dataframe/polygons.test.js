import { join } from 'node:path';
import { writeFileSync } from 'node:fs';
import {
  connect,
  contains,
  cuboid,
  prism,
  ST_AsText,
  ST_Contains,
  ST_ConvexHull,
  ST_Covers,
  ST_GeomFromText,
  ST_Point,
  ST_PolygonFromText,
  writeStore,
} from 'pointframe';
import t from 'tap';
import { startCluster, TOKEN } from '../cluster/processes.js';
import { needsPeers, python, scratchFolder } from '../support/environment.js';
import { locate, pointsAround, randomMultipolygon, wktOf } from '../support/polygons.js';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';

t.setTimeout(cases(300_000, 1_800_000));

function scene(seed, tangled) {
  const random = seeded(seed);
  const origin = seed % 3 ? [650_000, 6_860_000] : [-40, -30];
  const shapes = Array.from({ length: random.pick([3, 12]) }, () =>
    randomMultipolygon(random, origin, { grid: random.chance(0.6), tangled }),
  );
  const xy = shapes.flatMap((shape) => pointsAround(random, shape, 1500 / shapes.length));
  const Floats = seed % 6 === 3 ? Float32Array : Float64Array;
  const [x, y] = [0, 1].map((k) => Floats.from(xy, (point) => point[k]));
  const z = Floats.from(xy, () => random.pick([0, 1, 2, 3, 4, NaN]));
  const heights = shapes.map(() => ({ zmin: random.pick([null, 1, 2]), zmax: random.pick([null, 2, 3]) }));
  return { shapes, heights, points: { n: Int32Array.from(xy.keys()), x, y, z } };
}

const SCHEMA = { id: 'int32', wkt: 'string', zmin: 'float64', zmax: 'float64' };

function framesOf(pf, { shapes, heights, points }) {
  const rows = shapes.map((shape, id) => ({ id, wkt: wktOf(shape), ...heights[id] }));
  return [
    pf.createDataFrame(points),
    pf.createDataFrame(rows, SCHEMA).withColumn('volume', ST_GeomFromText('wkt')),
  ];
}

const pairsOf = async (frame) =>
  (await frame.select('id', 'n').collect()).map(({ id, n }) => `${id} ${n}`).sort();
const joined = (points, polygons, test) =>
  points.join(polygons, (p, v) => test(v.volume, ST_Point(p.x, p.y)));

async function checkAgainstExact(t, pf, seed) {
  const made = scene(seed, seed % 2 === 1);
  const { n, x, y, z } = made.points;
  const places = made.shapes.flatMap((shape, id) =>
    Array.from(n, (i) => ({ id, i, place: locate(shape, x[i], y[i]) })),
  );
  const where = (test) =>
    places
      .filter(test)
      .map(({ id, i }) => `${id} ${i}`)
      .sort();
  const covered = ({ place }) => place !== 'exterior';
  const between = ({ id, i }) =>
    z[i] >= (made.heights[id].zmin ?? -Infinity) && z[i] <= (made.heights[id].zmax ?? Infinity);
  const [points, polygons] = framesOf(pf, made);
  const prisms = polygons.withColumn('volume', prism('volume', 'zmin', 'zmax'));
  const expected = [
    where(({ place }) => place === 'interior'),
    where(covered),
    where((pair) => covered(pair) && between(pair)),
  ];
  t.ok(expected[1].length > expected[0].length + 10, `seed ${seed} has points on the boundary`);
  for (const [at, test] of [
    (p, v) => ST_Contains(v.volume, ST_Point(p.x, p.y)),
    (p, v) => ST_Covers(v.volume, ST_Point(p.x, p.y)),
    (p, v) => contains(v.volume, p.x, p.y, p.z),
  ].entries()) {
    const indexed = points.join(prisms, test);
    const plain = points.join(prisms, (p, v) => test(p, v).or(p.n.lt(0)));
    t.same(
      [indexed, plain].map((frame) => frame.explain().includes('VolumeJoin')),
      [true, false],
    );
    t.equal(`${await pairsOf(indexed)}`, `${expected[at]}`, `seed ${seed}, test ${at}, indexed`);
    const shuffled = points.join(prisms, test, { shuffle: true });
    t.match(shuffled.explain(), /Shuffle volumes by cells/);
    t.equal(`${await pairsOf(shuffled)}`, `${expected[at]}`, `seed ${seed}, test ${at}, in cells`);
    t.equal(`${await pairsOf(plain)}`, `${expected[at]}`, `seed ${seed}, test ${at}, row by row`);
  }
}

t.test('joins and filters agree with exact arithmetic, on edges and vertices too', async (t) => {
  const pf = await session(t, { partitions: 5 });
  for (let seed = 0; seed < cases(6, 120); seed++) await checkAgainstExact(t, pf, seed);
});

t.test('and on a cluster', async (t) => {
  const cluster = await startCluster(t);
  await Promise.all([cluster.addWorker(), cluster.addWorker()]);
  const pf = await connect({ master: cluster.url, token: TOKEN, partitions: 3 });
  try {
    for (let seed = 0; seed < cases(1, 12); seed++) await checkAgainstExact(t, pf, 7 + seed);
  } finally {
    await pf.close();
  }
});

const SHAPELY = `
import json, sys, numpy, shapely
answers = []
for scene in json.load(open(sys.argv[1])):
    shapes = shapely.from_wkt(scene["wkt"])
    valid = shapely.is_valid(shapes)
    pairs = lambda test: sorted(f"{id} {n}" for id in numpy.flatnonzero(valid) for n in numpy.flatnonzero(test(shapes[id], scene["x"], scene["y"])))
    hulls = [sorted(set(hull.exterior.coords)) for hull in shapely.convex_hull(shapes)]
    answers.append(dict(valid=valid.tolist(), contains=pairs(shapely.contains_xy), covers=pairs(shapely.intersects_xy), hulls=hulls))
print(json.dumps(answers))`;

t.test('ST_Contains, ST_Covers and ST_ConvexHull agree with Shapely', needsPeers, async (t) => {
  const pf = await session(t);
  const scenes = Array.from({ length: cases(4, 100) }, (_, seed) => scene(100 + seed, false));
  const file = join(scratchFolder(t), 'scenes.json');
  writeFileSync(
    file,
    JSON.stringify(
      scenes.map(({ shapes, points }) => ({ wkt: shapes.map(wktOf), x: [...points.x], y: [...points.y] })),
    ),
  );
  for (const [at, answer] of python(SHAPELY, file).entries()) {
    const [points, polygons] = framesOf(pf, scenes[at]);
    const isValid = (pair) => answer.valid[parseInt(pair)];
    t.ok(answer.contains.length > 100);
    t.equal(
      `${(await pairsOf(joined(points, polygons, ST_Contains))).filter(isValid)}`,
      `${answer.contains}`,
      `scene ${at}`,
    );
    t.equal(
      `${(await pairsOf(joined(points, polygons, ST_Covers))).filter(isValid)}`,
      `${answer.covers}`,
      `scene ${at}`,
    );
    const hulls = (await polygons.select({ hull: ST_ConvexHull('volume') }).collect()).map(({ hull }) => {
      const [[xy]] = hull.polygons;
      const corners = Array.from({ length: xy.length / 2 - 1 }, (_, i) => [xy[2 * i], xy[2 * i + 1]]);
      return corners.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    });
    t.same(hulls, answer.hulls);
  }
});

const FRAME = 'POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1))';

t.test('SQL has the same functions, and plans them as indexed joins', async (t) => {
  const pf = await session(t, { threads: 2 });
  const xs = [0, 0.5, 1, 2, 9, null];
  pf.createDataFrame(xs.map((x) => ({ x, y: 2, z: 0 }))).createOrReplaceTempView('p');
  const rows = [FRAME, 'POLYGON EMPTY', null, 'polygon z((8 0 1,10 0 1,9 5 2,8 0 1))'].map((wkt, id) => ({
    id,
    wkt,
  }));
  pf.createDataFrame(rows).createOrReplaceTempView('g');
  const column = async (sql) => {
    const frame = await pf.sql(sql);
    t.match(frame.explain(), /VolumeJoin/);
    return (await frame.collect()).map((row) => Object.values(row)[0]);
  };
  const test = (name) => `${name}(ST_GeomFromText(wkt), ST_Point(x, y))`;
  t.same(await column(`SELECT x FROM p JOIN g ON ${test('ST_Contains')} ORDER BY 1`), [0.5, 9]);
  t.same(await column(`SELECT x FROM g, p WHERE ${test('st_covers')} ORDER BY 1`), [0, 0.5, 1, 9]);
  t.same(
    await column(`SELECT count(x) FROM g LEFT JOIN p ON ${test('ST_Covers')} GROUP BY id ORDER BY id`),
    [3, 0, 0, 1],
  );
  t.same(await column(`SELECT x FROM p ANTI JOIN g ON ${test('ST_Contains')} ORDER BY 1`), [null, 0, 1, 2]);
  const views =
    '(SELECT ST_Point(x, y) AS place, x FROM p), (SELECT ST_PolygonFromText(wkt) AS shape FROM g)';
  t.same(await column(`SELECT x FROM ${views} WHERE ST_Contains(shape, place) ORDER BY 1`), [0.5, 9]);
});

t.test('polygons are made from text, lists and other volumes', async (t) => {
  const pf = await session(t);
  const one = pf.createDataFrame([{ list: '0 0 4 0 4 3' }]);
  const text = async (shape) => (await one.select({ text: ST_AsText(shape) }).first()).text;
  const triangle = 'POLYGON ((0 0, 4 0, 4 3, 0 0))';
  t.equal(await text(ST_GeomFromText(FRAME)), FRAME);
  t.equal(await text(ST_PolygonFromText('0,0,4,0,4,3,0,0', ',')), triangle);
  t.equal(await text(ST_PolygonFromText('list', ' ')), triangle);
  t.equal(
    await text(ST_ConvexHull(ST_GeomFromText('MULTIPOINT ((4 3), (2 0), (3 1), (0 0), (4 0))'))),
    triangle,
  );
  t.equal(await text('ST_ConvexHull(array(ST_Point(4, 0), NULL, ST_Point(0, 0), ST_Point(4, 3)))'), triangle);
  t.equal(
    await text(ST_ConvexHull(cuboid(2, 1, 0, 2, 4, 9, Math.PI / 2))),
    'POLYGON ((0 0, 4 0, 4 2, 0 2, 0 0))',
  );
  t.equal(
    await text(ST_ConvexHull(ST_GeomFromText('LINESTRING (0 0, 1 1, 2 2)'))),
    'POLYGON ((0 0, 2 2, 0 0, 0 0))',
  );
});

t.test('a bad polygon is refused with its cause', async (t) => {
  const pf = await session(t);
  const from = (wkt) => `ST_GeomFromText('${wkt}')`;
  for (const [value, message] of [
    [
      from('POLYGON((0 0, 1 0, 1 1, 0 1))'),
      /outer ring is not closed: it starts at \(0, 0\) and ends at \(0, 1\)/,
    ],
    [from('POLYGON((0 0, 1 0, 0 0))'), /fewer than four vertices/],
    [from('POLYGON((0 0, 1 0 1 1, 0 0))'), /character 15, a vertex has 4 numbers, where 2 are due/],
    [from('POLYGON((0 0, 1 0, 1e999 1, 0 0))'), /not finite/],
    [from('POLYGON(0 0, 1 0, 1 1, 0 0)'), /character 9, expected "\("/],
    [from('POLYGON((0 0, 1 0, 1 1, 0 0)'), /but the text ends/],
    [from(`${FRAME} x`), /expected the end/],
    [from('POINT(1 2)'), /a POINT is no polygon/],
    [from(`SRID=4326;${FRAME}`), /an SRID is read only in a .wkt file/],
    ["ST_PolygonFromText('0,0,1,,1,1', ',')", /character 7, "" is no number/],
    [`prism(${from(FRAME)}, 3, 2)`, /zmin 3 is above its zmax 2/],
    ['ST_Covers(cuboid(0, 0, 0, 1, 1, 1), ST_Point(0, 0))', /takes polygons, not a cuboid/],
    ['ST_ConvexHull(1)', /a volume or a list of points/],
  ]) {
    await t.rejects(async () => (await pf.sql(`SELECT ${value}`)).collect(), { message });
  }
});

t.test('a filter on a polygon reads only the row groups close by', async (t) => {
  const pf = await session(t);
  const random = seeded(7);
  const axis = (size) => Float64Array.from({ length: 20_000 }, () => random.int(size));
  const cloud = { x: axis(500), y: axis(500), z: axis(5) };
  const path = join(scratchFolder(t), 'store');
  await writeStore(pf.createDataFrame(cloud), path, { rowGroupRows: 256 });
  const store = await pf.read(path);
  for (let round = 0; round < cases(4, 60); round++) {
    const shape = randomMultipolygon(random, [random.int(350), random.int(400)], { grid: true });
    const polygon = ST_GeomFromText(wktOf(shape));
    const places = Array.from(cloud.x, (x, i) => locate(shape, x, cloud.y[i]));
    for (const [test, holds] of [
      [ST_Contains(polygon, ST_Point('x', 'y')), (place) => place === 'interior'],
      [ST_Covers(polygon, ST_Point('x', 'y')), (place) => place !== 'exterior'],
      [
        contains(prism(polygon, 2, null), 'x', 'y', 'z'),
        (place, i) => place !== 'exterior' && cloud.z[i] >= 2,
      ],
    ]) {
      const [, read, all] = /code ranges?, (\d+) of (\d+) row groups/.exec(store.filter(test).explain());
      t.ok(read < all / 4, `${read} of ${all}`);
      t.equal(await store.filter(test).count(), places.filter(holds).length);
    }
  }
});
