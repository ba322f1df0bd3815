import assert from 'node:assert/strict';
import t from 'tap';
import { closeMesh } from '#dist/geometry/mesh.js';
import { recogniseCuboid } from '#dist/geometry/near-cuboid.js';
import { Matches, meshFault, VolumeIndex, VolumeSet, yawsToQuaternions } from '#dist/geometry/index.js';
import { cases, seeded } from '../support/random.js';
import { cubesMesh, cuboidHolds, cuboidMesh, exactTest, pointOf, randomCuboid } from '../support/volumes.js';

const UTM = [612_345.678, 5_812_345.678, 40];
const times = (length, make) => Array.from({ length }, (_, i) => make(i));

/** Each volume is a cuboid's ten numbers, or a mesh. */
function volumeSet(volumes, method) {
  const cuboids = times(10, (field) => Float64Array.from(volumes, (volume) => volume[field] ?? 0));
  const mesh = (row) => (Array.isArray(volumes[row]) ? undefined : volumes[row]);
  return new VolumeSet({ cuboids, mesh, name: (row) => `Volume ${row}` }, method);
}

/** For each point, the volumes that the kernel finds. With `groups`, volume v is in group v % groupCount. */
function indexed(volumes, points, { method, Type = Float64Array, groups, groupCount = 1 } = {}) {
  const rows = Int32Array.from(volumes.keys()).sort((a, b) => (a % groupCount) - (b % groupCount) || a - b);
  const offsets = Int32Array.from(times(groupCount + 1, (group) => (group * volumes.length) / groupCount));
  const index = new VolumeIndex(volumeSet(volumes, method), { offsets, rows });
  const matches = new Matches(index.largestGroup);
  const found = points.map(() => []);
  matches.setPoints(...times(3, (k) => Type.from(points, (point) => point[k])));
  for (let row = 0, previous = -1; row < points.length; matches.count = 0) {
    row = groups
      ? index.matchRows(matches, groups, row, points.length)
      : index.matchRun(matches, 0, row, points.length);
    const first = matches.firstFlags();
    for (let i = 0; i < matches.count; i++) {
      const point = matches.pointRows[i];
      assert(point >= previous && first[i] === Number(found[point].length === 0));
      found[(previous = point)].push(matches.volumeRows[i]);
    }
  }
  matches.release();
  index.release();
  return found.map((list) => list.sort((a, b) => a - b));
}

/** Checks the scalar test and the kernel against `expected`, by each method. */
function assertHolds(volume, points, expected, methods, label) {
  for (const method of methods) {
    const set = volumeSet([volume], method);
    const found = indexed([volume], points, { method });
    points.forEach((point, i) => {
      const answers = [set.contains(0, ...point), found[i].length === 1];
      assert.deepEqual(answers, [expected[i], expected[i]], `${label}, ${method}, at ${point}`);
    });
  }
}

const nearby = (random, cuboid) =>
  pointOf(
    cuboid,
    times(3, () => random.between(-1.3, 1.3)),
  );

t.test('cuboids of any rotation agree with brute force, however many and however far', async (t) => {
  let pairs = 0;
  for (let seed = 0; seed < cases(40, 400); seed++) {
    const random = seeded(seed);
    const centre = random.pick([[0, 0, 0], UTM]);
    const cuboids = times(random.pick([1, 2, 4, 5, 80]), () => randomCuboid(random, { centre, spread: 20 }));
    if (random.chance(0.3)) cuboids.push(randomCuboid(random, { centre, size: 1e5 }));
    if (random.chance(0.3)) cuboids.push(randomCuboid(random, { centre: [1e9, -1e9, 0] }));
    if (random.chance(0.1)) cuboids.push(randomCuboid(random, { centre, size: 1e60 }));
    const Type = random.pick([Float32Array, Float64Array]);
    const points = times(random.int(300), () => [...Type.from(nearby(random, random.pick(cuboids)))]);
    points.push([NaN, 0, 0], [0, NaN, 0], [...centre.slice(0, 2), NaN], [Infinity, -Infinity, 0]);
    const expected = points.map((point) => [...cuboids.keys()].filter((v) => cuboidHolds(cuboids[v], point)));
    for (const method of ['auto', 'raycast']) {
      assert.deepEqual(indexed(cuboids, points, { method, Type }), expected, `seed ${seed}, ${method}`);
    }
    pairs += expected.flat().length;
  }
  t.ok(pairs > 1000);
});

t.test('faces, edges and corners are inside, also after quarter turns and in flat boxes', async (t) => {
  const steps = [-3, -2, -1, 0, 1, 2, 3];
  const offsets = steps.flatMap((x) => steps.flatMap((y) => steps.map((z) => [x, y, z])));
  for (let quarters = -4; quarters <= 4; quarters++) {
    const [qw, qz] = [new Float64Array(1), new Float64Array(1)];
    yawsToQuaternions(Float64Array.of((quarters * Math.PI) / 2), qw, qz);
    const height = quarters === 2 ? 0 : 2;
    const half = quarters % 2 ? [1, 2, height / 2] : [2, 1, height / 2];
    assertHolds(
      [500_000, 6_000_000, 10, 4, 2, height, qw[0], 0, 0, qz[0]],
      offsets.map(([x, y, z]) => [500_000 + x, 6_000_000 + y, 10 + z]),
      offsets.map((offset) => offset.every((value, k) => Math.abs(value) <= half[k])),
      ['auto', 'cuboid', 'raycast'],
      `${quarters} quarters`,
    );
  }
  t.pass();
});

t.test('both methods give one answer for points within rounding of a turned cuboid', async (t) => {
  const seen = new Set();
  for (let seed = 0; seed < cases(30, 600); seed++) {
    const random = seeded(seed);
    const cuboid = randomCuboid(random, { spread: 1 });
    const points = times(100, () =>
      pointOf(
        cuboid,
        times(3, () => random.pick([-1, 1, 0, random.next()])),
      ),
    );
    const set = volumeSet([cuboid]);
    const expected = points.map((point) => set.contains(0, ...point));
    assertHolds(cuboid, points, expected, ['auto', 'raycast'], `seed ${seed}`);
    for (const answer of expected) seen.add(answer);
  }
  t.equal(seen.size, 2);
});

t.test('float32 points at the faces of many cuboids get the answers of float64 arithmetic', async (t) => {
  let pairs = 0;
  for (let seed = 0; seed < cases(30, 600); seed++) {
    const random = seeded(seed);
    const size = random.pick([1e-20, 0.01, 4, 4, 1e4]);
    const centre = [random.pick([0, 50, 1e5]) * size, 0, 0];
    const cuboids = times(8, () => randomCuboid(random, { centre, size, spread: 5 * size }));
    const share = () =>
      random.pick([-1, 1]) * (1 + random.between(-1, 1) * random.pick([0, 1e-6, 1e-5, 0.5]));
    const points = cuboids.flatMap((cuboid) =>
      times(64, () => pointOf(cuboid, times(3, share)).map(Math.fround)),
    );
    const set = volumeSet(cuboids);
    const expected = points.map((point) => [...cuboids.keys()].filter((v) => set.contains(v, ...point)));
    assert.deepEqual(indexed(cuboids, points, { Type: Float32Array }), expected, `seed ${seed}`);
    pairs += expected.flat().length;
  }
  t.ok(pairs > 1000);
});

t.test(
  'ray casting is exact on concave shapes with cavities, where rays meet edges and vertices',
  async (t) => {
    for (let seed = 0; seed < cases(12, 150); seed++) {
      const random = seeded(seed);
      const cubes = times(64, (i) => [i & 3, (i >> 2) & 3, i >> 4]).filter(() => random.chance(0.7));
      // Whole-number shears keep every coordinate exact, and tilt the faces.
      const [a, b, c] = times(3, () => (seed % 2 ? random.int(5) - 2 : 0));
      const place = ([x, y, z]) => [x + a * z + 2 ** 22, y + b * z, z + c * (x + a * z)];
      const points = times(400, () => times(3, () => random.int(11) / 2 - 0.5));
      const holds = (point) => cubes.some((cube) => point.every((v, k) => v >= cube[k] && v <= cube[k] + 1));
      assertHolds(
        cubesMesh(random, cubes, place),
        points.map(place),
        points.map(holds),
        ['auto'],
        `seed ${seed}`,
      );
    }
    t.pass();
  },
);

/** Points on the mesh's vertices, edges and faces as nearly as floats allow, and some straight below them. */
function surfacePoints(random, { vertices, faces }, count) {
  return times(count, () => {
    const face = 3 * random.int(faces.length / 3);
    const [a, b, c] = times(3, (i) => vertices.subarray(3 * faces[face + i]));
    const [s, u] = times(2, () => random.pick([0, 0.5, random.next() / 2]));
    const point = times(3, (k) => a[k] + s * (b[k] - a[k]) + u * (c[k] - a[k]));
    return point.with(2, point[2] - random.pick([0, 0, 1e-7, random.next()]));
  });
}

t.test('ray casting agrees with whole-number arithmetic within rounding of the surface', async (t) => {
  for (let seed = 0; seed < cases(12, 200); seed++) {
    const random = seeded(seed);
    const pose = randomCuboid(random, { centre: random.pick([[0, 0, 0], UTM]) });
    const cubes = times(8, (i) => [i & 1, (i >> 1) & 1, i >> 2]).filter((_, i) => !i || random.chance(0.4));
    const mesh = cubesMesh(random, cubes, (point) => pointOf(pose, point));
    const points = surfacePoints(random, mesh, 80);
    assertHolds(mesh, points, points.map(exactTest(mesh)), ['auto'], `seed ${seed}`);
  }
  t.pass();
});

t.test('a mesh that is nearly a cuboid is recognised, and no answer changes', async (t) => {
  for (let seed = 0; seed < cases(20, 300); seed++) {
    const random = seeded(seed);
    const cuboid = randomCuboid(random, { centre: random.pick([[0, 0, 0], UTM]) });
    const round = random.pick([(value) => value, (value) => Math.round(value * 1000) / 1000]);
    const mesh = cuboidMesh(random, cuboid, round);
    assert(recogniseCuboid(closeMesh(mesh)).tolerance < 0.01, `seed ${seed}`);
    const points = [...surfacePoints(random, mesh, 80), ...times(40, () => nearby(random, cuboid))];
    assertHolds(mesh, points, points.map(exactTest(mesh)), ['auto', 'cuboid', 'raycast'], `seed ${seed}`);
  }
  t.pass();
});

t.test('other meshes on eight corners are not taken for cuboids', async (t) => {
  const random = seeded(1);
  const sheared = cubesMesh(random, [[0, 0, 0]], ([x, y, z]) => [x + z, y, z]);
  t.notOk(recogniseCuboid(closeMesh(sheared)));
  t.throws(() => volumeSet([sheared], 'cuboid').contains(0, 0, 0, 0), /Volume 0 is not a cuboid/);
  const { vertices, faces } = cubesMesh(random, [[0, 0, 0]]);
  const halvesTwice = faces.map((_, i) => faces[i % 6 < 3 ? i : i - 3]);
  t.notOk(recogniseCuboid(closeMesh({ vertices, faces: halvesTwice })));
});

t.test('100,000 volumes of many sizes, along a road, with a huge one among them', async (t) => {
  const random = seeded(7);
  const cuboids = times(100_000, (i) => {
    const centre = [UTM[0] + i * 0.7, UTM[1], 0];
    return randomCuboid(random, { centre, size: random.pick([0.01, 2, 2, 2, 2, i % 100 ? 2 : 100]) });
  });
  cuboids.push([...UTM, 1e6, 1e6, 1e3, 1, 0, 0, 0]);
  const owners = times(500, () => random.int(100_000));
  const points = owners.map((owner) => nearby(random, cuboids[owner]));
  const expected = points.map((point, i) => {
    const near = times(400, (k) => owners[i] - 200 + k).filter((v) => v >= 0 && v < 100_000);
    return [...near, 100_000].filter((v) => cuboidHolds(cuboids[v], point));
  });
  t.strictSame(indexed(cuboids, points), expected);
});

t.test('points in any order of groups, and more pairs than fit at once', async (t) => {
  const random = seeded(3);
  const cuboids = times(4000, () => randomCuboid(random, { spread: 1 }));
  const points = times(12_000, () => times(3, () => random.between(-1, 1)));
  const groups = Int32Array.from(points, () => random.int(201) - 1);
  const set = volumeSet(cuboids);
  const expected = points.map((point, i) =>
    groups[i] < 0 ? [] : times(20, (k) => groups[i] + 200 * k).filter((v) => set.contains(v, ...point)),
  );
  t.ok(expected.flat().length > 40_000);
  assert.deepEqual(indexed(cuboids, points, { groups, groupCount: 200 }), expected);
});

t.test('bad volumes are refused with their cause', async (t) => {
  const good = [0, 0, 0, 1, 1, 1, 1, 0, 0, 0];
  const refuses = (volume, cause) => t.throws(() => volumeSet([volume]).contains(0, 0, 0, 0), cause);
  refuses(good.with(4, -2), /Volume 0 is not valid: its width is negative \(-2\)/);
  refuses(good.with(0, NaN), /its cx is NaN/);
  refuses(good.with(6, 0), /its quaternion is zero/);
  refuses(good.with(8, NaN), /its quaternion \(1, 0, NaN, 0\) is not finite/);
  const { vertices, faces } = cubesMesh(seeded(1), [[0, 0, 0]]);
  t.equal(meshFault({ vertices: vertices.map((v, i) => (v === 0 && i % 2 ? -0 : v)), faces }), undefined);
  t.equal(meshFault({ vertices: vertices.with(0, 1e-17), faces }), undefined);
  refuses({ vertices: vertices.with(0, 1e-6), faces }, /its mesh is open/);
  refuses({ vertices, faces: faces.subarray(3) }, /its mesh is open: 3 edges .* from \(0, \d, \d\) to/);
  refuses({ vertices, faces: faces.with(4, 24) }, /its face 1 names vertex 24/);
  refuses({ vertices: vertices.with(0, NaN), faces }, /its vertex \(NaN, 0, 0\) is not finite/);
  refuses({ vertices, faces: new Int32Array(0) }, /it has no faces/);
});
