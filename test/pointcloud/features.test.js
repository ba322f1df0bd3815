import { join } from 'node:path';
import { features as someFeatures, heightAboveGround, mapTiles } from 'pointframe';
import t from 'tap';
import { ALL_FEATURE_NAMES } from '#dist/geometry/feature-names.js';
import { cloud, frameOf, SHAPE_NAMES } from '../support/clouds.js';
import { needsPeers, needsSamples, python, samplePath, scratchFolder } from '../support/environment.js';
import {
  centroids,
  differences,
  featuresOfNearest,
  featuresWithin,
  hasPosition,
} from '../support/features.js';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';

const pf = await session(t);
const features = (points, options) => someFeatures(points, { columns: ALL_FEATURE_NAMES, ...options });
const XYZ = { x: 'float64', y: 'float64', z: 'float64' };
const frame = (points, on = pf) =>
  on.createDataFrame(
    points.map(([x, y, z]) => ({ x, y, z })),
    XYZ,
  );
const numbers = (count) => pf.sql(`SELECT id FROM range(${count})`);
const NOTHING = { neighbors: 0, linearity: null, z_range: null, density: null };

const suffixed = (values, suffix) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name + suffix, value]));

/** A sloping field with a wall and a bush, on a centimetre grid, so that many points are exactly a radius apart. */
function scene(random, count) {
  return Array.from({ length: count }, (_, id) => {
    const [x, y] = [random.int(200) * 5, random.int(120) * 5];
    const [point] = [
      [
        [x, y, Math.round(x / 10)],
        [500, y, random.int(60) * 5],
        [x % 100, y % 100, 100 + random.int(100)],
      ][id % 3],
    ];
    return { id, x: point[0] / 100, y: point[1] / 100, z: point[2] / 100, tag: null };
  });
}

t.test('every feature matches brute force', async (t) => {
  for (let seed = 1; seed <= cases(1, 15); seed++) {
    const random = seeded(seed);
    // Below a hundredth of a micrometre, points count as equally near.
    for (const shape of SHAPE_NAMES.filter((name) => name !== 'steep')) {
      const rows = cloud(random, shape, 120 + random.int(60));
      const placed = rows.filter((row) => hasPosition(row) && Math.abs(row.x + row.y + row.z) < 1e8);
      const points = rows.filter((row) => placed.includes(row) || !hasPosition(row));
      const how = () => ({ tiles: 1 + random.int(6), tiling: random.pick(['cells', 'slabs']) });
      const check = async (options, suffixes, expect, tolerance = 1e-7) => {
        const expected = points.map((row) =>
          Object.assign(
            { ...row },
            ...suffixes.map((suffix, i) => suffixed(hasPosition(row) ? expect(row, i) : NOTHING, suffix)),
          ),
        );
        const found = await features(frameOf(pf, points), { ...options, ...how() }).collect();
        t.same(
          differences(found, expected, tolerance),
          [],
          `${shape}, seed ${seed}, ${JSON.stringify(options)}`,
        );
      };
      const radius = [1, 2.5];
      for (const neighborhood of ['sphere', 'cube', 'cylinder']) {
        await check({ radius, neighborhood }, ['_r1', '_r2_5'], (row, i) =>
          featuresWithin(row, placed, radius[i], neighborhood),
        );
      }
      if (shape === 'flat') continue;
      await check({ k: [12, 3] }, ['_k3', '_k12'], (row, i) => featuresOfNearest(row, placed, [3, 12][i]));
      const thinned = radius.map((r) => centroids(placed, r / 4));
      await check(
        { radius, thinned: true },
        ['_r1', '_r2_5'],
        (row, i) => featuresWithin(row, thinned[i], radius[i]),
        1e-5,
      );
    }
  }
});

t.test('optimal takes the scale of least entropy, and averaged the mean of what is defined', async (t) => {
  const points = cloud(seeded(3), 'even', 300);
  const radius = [0.5, 1.5, 2, 3];
  const scales = points.map((row) =>
    radius.map((r) => ({ ...featuresWithin(row, points, r), optimal_scale: r })),
  );
  const entropy = ({ eigenentropy }) => eigenentropy ?? Infinity;
  const best = scales.map((all) => all.reduce((a, b) => (entropy(b) < entropy(a) - 1e-7 ? b : a)));
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const means = scales.map((all) =>
    Object.fromEntries(
      ['planarity', 'z_std', 'neighbors'].map((name) => [
        name,
        mean(all.map((one) => one[name]).filter((value) => value !== null)),
      ]),
    ),
  );
  const found = (combine) => features(frameOf(pf, points), { radius, combine }).collect();
  t.same(differences(await found('optimal'), best, 1e-8), []);
  t.same(differences(await found('averaged'), means, 1e-8), []);
  const pruned = features(frameOf(pf, points), {
    radius,
    combine: 'optimal',
    precision: 'float32',
    prefix: 'o_',
  });
  const expected = best.map(({ z_std }) => ({ o_z_std: z_std }));
  t.same(differences(await pruned.select('o_z_std').collect(), expected, 1e-6), [], 'one column alone');
});

const RECIPES = [
  { radius: [0.25, 0.5, 1] },
  { radius: [0.5, 1], neighborhood: 'cube', combine: 'optimal' },
  { radius: [0.7, 2], neighborhood: 'cylinder', thinned: true },
  { k: [5, 20] },
];

t.test('no bit changes with the tiling, the order of the rows or the backend', async (t) => {
  const points = scene(seeded(4), 1500);
  const threaded = await session(t, { threads: 2 });
  for (const recipe of RECIPES) {
    const expected = await features(frameOf(pf, points), { ...recipe, tiles: 1 }).collect();
    const slabs = await features(frameOf(threaded, points), {
      ...recipe,
      tiles: 7,
      tiling: 'slabs',
    }).collect();
    const reversed = await features(frameOf(pf, points.toReversed()), { ...recipe, tiles: 12 }).collect();
    t.same(differences(slabs, expected, 0), [], JSON.stringify(recipe));
    t.same(differences(reversed.reverse(), expected, 0), []);
  }
});

t.test('UTM coordinates and feet change nothing but rounding', async (t) => {
  const points = scene(seeded(5), 1500);
  const moved = points.map((p) => ({ ...p, x: p.x + 654_321.37, y: p.y + 9_876_543.21, z: p.z + 1234.56 }));
  const feet = points.map((p) => ({ ...p, x: p.x / 0.3048, y: p.y / 0.3048, z: p.z / 0.3048 }));
  for (const recipe of RECIPES) {
    const of = (rows, unit) =>
      features(frameOf(pf, rows), { ...recipe, unit })
        .drop('x', 'y', 'z')
        .collect();
    const expected = await of(points);
    t.same(differences(await of(moved), expected, 1e-5), [], JSON.stringify(recipe));
    t.same(differences(await of(feet, 'foot'), expected, 1e-8), []);
  }
});

t.test('where chooses the rows, exclude the neighbours, and all rows stay', async (t) => {
  const points = cloud(seeded(6), 'even', 200);
  const kept = points.filter(({ id }) => id % 3 !== 0);
  for (const [scale, expect] of [
    [{ radius: 3 }, (row) => featuresWithin(row, kept, 3)],
    [{ k: 9 }, (row) => featuresOfNearest(row, kept, 9)],
  ]) {
    const expected = points.map((row) => ({
      ...row,
      ...(row.x > 0 && kept.includes(row) ? expect(row) : NOTHING),
    }));
    const options = { ...scale, where: (p) => p.x.gt(0), tiles: 3 };
    const found = await features(frameOf(pf, points), { ...options, exclude: 'id % 3 = 0' }).collect();
    t.same(differences(found, expected, 1e-8), []);
    const labelled = frameOf(pf, points).withColumns({
      classification: 'CASE id % 9 WHEN 0 THEN 7 WHEN 3 THEN 18 WHEN 1 THEN 2 END',
      withheld: 'id % 9 = 6',
    });
    t.same(differences(await features(labelled, options).collect(), expected, 1e-8), [], 'noise, by default');
    t.equal(
      await features(labelled, { ...scale, exclude: false })
        .filter('neighbors = 0')
        .count(),
      0,
    );
  }
});

t.test('values find their rows in a frame of many blocks', async (t) => {
  // Clusters of 1 to 7 points, scattered through the frame.
  const points = (await numbers(28_000)).select({ id: 'id', n: 'id * 7919 % 28000' });
  const placed = points.withColumns({ size: 'int(ceil((sqrt(8 * (n % 28 + 1) + 1) - 1) / 2))', z: '0.0' });
  const clusters = placed.withColumns({ x: 'floor(n / 28) * 10.0', y: 'size * 10.0' });
  const radius = [1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5];
  const table = await features(clusters, { radius, tiles: 5 }).toArrow();
  const [ids, sizes, counts] = ['id', 'size', 'neighbors_r4_5'].map((name) => table.getChild(name).toArray());
  t.equal(ids.length, 28_000);
  t.ok(ids.every((id, row) => Number(id) === row && counts[row] === sizes[row]));
});

t.test('degenerate clouds have defined features', async (t) => {
  for (const scale of [{ radius: 9 }, { k: 5 }, { radius: 9, thinned: 16 }]) {
    const of = (points) => features(frame(points), scale).collect();
    t.same(await of([]), []);
    const two = { neighbors: 2, eigen_sum: null, normal_z: null, z_range: 2, z_std: 1 };
    t.same(
      differences(
        await of([
          [0, 0, 0],
          [0, 0, 2],
        ]),
        [two, two],
        1e-10,
      ),
      [],
    );
    t.hasStrict((await of(Array(5).fill([7e5, 6e6, 0.1])))[4], { linearity: null, z_range: 0, z_std: 0 });
    const [line] = await of([0, 1, 2, 3, 4].map((i) => [7e5 + 0.6 * i, 6e6 + 0.8 * i, 5]));
    t.hasStrict(line, {
      linearity: 1,
      planarity: 0,
      scattering: 0,
      omnivariance: 0,
      eigenentropy: 0,
      neighbors: 5,
    });
    t.ok(line.verticality < 1e-12, "a line's normal is the most upright one");
  }
  const heap = (await numbers(100_000)).select({ x: '1.0', y: '2.0', z: '3.0' });
  t.equal(
    await features(heap, { radius: 1 }).filter('neighbors = 100000 AND planarity IS NULL').count(),
    100_000,
  );
});

t.test('wrong calls and degrees are errors', async (t) => {
  const points = frame([[0, 0, 0]]);
  for (const [options, message] of [
    [undefined, /radius, in metres, or k/],
    [{ radius: 1, k: 3 }, /either/],
    [{ radius: [] }, /number of scales/],
    [{ radius: [1, NaN] }, /radius is a finite number above 0/],
    [{ radius: 1e200 }, /radius is from/],
    [{ k: 2.5 }, /k is a whole number/],
    [{ k: 5, thinned: true }, /go with radius/],
    [{ radius: 1, neighborhood: 'ball' }, /sphere, cube, cylinder/],
    [{ radius: 1, columns: ['planarty'] }, /planarity/],
    [{ radius: 1, where: 'x' }, /boolean|true or false|condition/],
    [{ radius: 1, unit: 'yard' }, /metre, foot/],
  ]) {
    t.throws(() => features(points, options), message);
  }
  t.throws(() => features(features(points, { k: 3 }), { k: 4 }), /already.*prefix/);
  t.throws(() => features(points.drop('z'), { k: 3 }), /no such z/);

  const degrees = frame(Array.from({ length: 50 }, (_, i) => [4.9 + i * 1e-5, 52.3 + (i % 7) * 1e-5, i % 9]));
  await t.rejects(features(degrees, { radius: 1 }).collect(), /look like degrees/);
  t.equal((await features(degrees, { radius: 1, unit: 'metre' }).collect()).length, 50);
  const path = join(scratchFolder(t), 'points.parquet');
  await degrees.write(path);
  const geographic = await pf.read(path, { crs: 'EPSG:4326' });
  t.throws(() => features(geographic, { k: 3 }), /EPSG:4326.* are degrees/);
  t.throws(() => heightAboveGround(geographic), /are degrees/);
});

t.test('a view may be read twice, and keeps the hidden columns', async (t) => {
  const path = join(scratchFolder(t), 'points.csv');
  await frame([
    [0, 0, 0],
    [0, 0, 1],
    [5, 0, 0],
  ]).write(path);
  const described = someFeatures(await pf.read(path), { radius: 1 });
  t.equal(described.columns.length, 3 + 19);
  described.select('neighbors', { id: '_row' }).createOrReplaceTempView('f');
  const joined = await pf.sql(
    'SELECT a.neighbors + b.neighbors AS n FROM f a JOIN f b USING (id) ORDER BY id',
  );
  t.same(await joined.collect(), [{ n: 4 }, { n: 4 }, { n: 2 }]);
});

t.test('a CRS in feet is converted', async (t) => {
  const path = join(scratchFolder(t), 'points.parquet');
  await frame([
    [0, 0, 0],
    [0, 0, 3],
    [4, 0, 0],
  ]).write(path);
  const [first] = await features(await pf.read(path, { crs: 'EPSG:2263+6360' }), { radius: 1 }).collect();
  t.same(differences([first], [{ neighbors: 2, z_range: (3 * 1200) / 3937 }], 1e-12), []);
});

t.test('mapTiles shows each point once, with all its neighbours, in balanced tiles', async (t) => {
  const random = seeded(7);
  const points = cloud(random, 'even', 1200).map((p) => ({ ...p, x: 9 * p.x + p.y, y: 9 * p.x - p.y }));
  const radius = 1.5;
  const expected = points.map(
    (p) => points.filter((q) => Math.abs(p.x - q.x) <= radius && Math.abs(p.y - q.y) <= radius).length,
  );
  function countNear({ id, x, y, halo }, length) {
    const own = [...id].filter((_, i) => !halo[i]);
    const near = own.map(
      (_, i) => x.filter((_, j) => Math.abs(x[i] - x[j]) <= radius && Math.abs(y[i] - y[j]) <= radius).length,
    );
    return { id: own, near, own: own.map(() => own.length), all: own.map(() => length) };
  }
  for (const tiling of ['cells', 'slabs']) {
    const schema = { id: 'int32', near: 'int32', own: 'int32', all: 'int32' };
    const rows = await mapTiles(frameOf(pf, points), countNear, schema, { radius, tiles: 6, tiling })
      .orderBy('id')
      .collect();
    t.same(
      rows.map(({ near }) => near),
      expected,
      tiling,
    );
    t.ok(rows.every(({ own, all }) => Math.abs(own - 200) < 40 && all < 330));
  }
  const many = (await numbers(70_000)).select({ x: 'double(id)', y: '0.0', z: '0.0' });
  const sizes = mapTiles(
    many,
    (_, length) => ({ length: [length] }),
    { length: 'int32' },
    { radius: 0, tiles: 1 },
  );
  t.same(await sizes.collect(), [{ length: 70_000 }], 'a large tile comes in one call');
});

const PDAL = `
import json, sys
import pdal
pipeline = pdal.Reader(sys.argv[1]) | pdal.Filter.head(count=6000) | pdal.Filter.normal(radius=1.005)
pipeline |= pdal.Filter.covariancefeatures(radius=1.005, mode="Raw", min_k=3, feature_set="Linearity,Planarity,Scattering,Anisotropy,SurfaceVariation,EigenvalueSum")
pipeline.execute()
points = pipeline.arrays[0]
print(json.dumps({name: points[name].tolist() for name in points.dtype.names}))
`;

t.test('features match PDAL on a real tile', { skip: needsPeers.skip || needsSamples.skip }, async (t) => {
  const path = samplePath('airborne/ign-lidarhd-dense/test_data_77050_627760_LA93_IGN69.laz');
  const theirs = python(PDAL, path);
  const rows = await features((await pf.read(path)).filter('_row < 6000'), {
    radius: 1.005,
    exclude: false,
  }).collect();
  const compared = [...rows.keys()].filter((i) => rows[i].neighbors > 5 && rows[i].planarity > 0.01);
  const expected = compared.map((i) => ({
    linearity: theirs.Linearity[i],
    planarity: theirs.Planarity[i],
    scattering: theirs.Scattering[i],
    anisotropy: theirs.Anisotropy[i],
    curvature: theirs.SurfaceVariation[i],
    // PDAL divides the covariance by n − 1.
    eigen_sum: (theirs.EigenvalueSum[i] * (rows[i].neighbors - 1)) / rows[i].neighbors,
    normal_z: theirs.NormalZ[i],
  }));
  t.ok(compared.length > 5000);
  t.same(
    differences(
      compared.map((i) => rows[i]),
      expected,
      1e-5,
    ),
    [],
  );
});
