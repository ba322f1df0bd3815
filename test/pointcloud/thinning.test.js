import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { connect, crsOf, removeOutliers, thin } from 'pointframe';
import t from 'tap';
import { startCluster, TOKEN } from '../cluster/processes.js';
import { byDistance, cloud, frameOf, isPlaced, SHAPE_NAMES } from '../support/clouds.js';
import { CLI, scratchFolder } from '../support/environment.js';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';

t.setTimeout(cases(300_000, 1_800_000));

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const idsOf = async (frame) => (await frame.collect()).map(({ id }) => id).sort((a, b) => a - b);

function groups(points, size, axes) {
  const found = new Map();
  for (const point of points) {
    const key = axes.map((axis) => Math.floor(point[axis] / size) * size).join('_');
    found.set(key, [...(found.get(key) ?? []), point]);
  }
  return found;
}
const voxelsOf = (points, size) => [...groups(points.filter(isPlaced), size, ['x', 'y', 'z']).values()];

async function checkAgainstBruteForce(pf, seed) {
  const random = seeded(seed);
  const points = cloud(random, SHAPE_NAMES[seed % SHAPE_NAMES.length], 200);
  const [frame, size, k] = [frameOf(pf, points), random.pick([0.3, 1, 2.5]), random.pick([1, 5, 300])];
  const voxels = voxelsOf(points, size);
  const firsts = voxels.map(([first]) => first);
  assert.deepEqual(await thin(frame, { size }).collect(), firsts, `seed ${seed}`);
  const centroids = await thin(frame, { size, keep: 'centroid' }).collect();
  assert.deepEqual(
    centroids.map(({ tag }) => tag),
    firsts.map(({ tag }) => tag),
    `seed ${seed}`,
  );
  for (const axis of ['x', 'y', 'z']) {
    const expected = voxels.map((voxel) => mean(voxel.map((point) => point[axis])));
    assert(
      centroids.every(
        (point, i) => Math.abs(point[axis] - expected[i]) <= 1e-13 * (1 + Math.abs(expected[i])),
      ),
    );
  }

  const scored = points
    .map((point) => ({
      ...point,
      far: mean(
        byDistance(point, points)
          .slice(1, k + 1)
          .map(({ distance }) => distance),
      ),
    }))
    .filter(({ far }) => far < Infinity);
  const within = (limit) => scored.filter(({ far }) => far <= limit).map(({ id }) => id);
  const average = mean(scored.map(({ far }) => far));
  const deviation = Math.sqrt(mean(scored.map(({ far }) => (far - average) ** 2)));
  assert.deepEqual(
    await idsOf(removeOutliers(frame, { k, deviations: 1 })),
    within(average + deviation),
    `seed ${seed}`,
  );
  assert.deepEqual(await idsOf(removeOutliers(frame, { k, maxDistance: 1 })), within(1), `seed ${seed}`);
}

for (const partitions of [1, 5]) {
  t.test(`thinning and outliers agree with brute force in ${partitions} partitions`, async (t) => {
    const pf = await session(t, { partitions });
    for (let seed = 0; seed < cases(8, 48); seed++) await checkAgainstBruteForce(pf, 100 * partitions + seed);
  });
}

t.test('and on a cluster', async (t) => {
  const cluster = await startCluster(t);
  await Promise.all([cluster.addWorker(), cluster.addWorker()]);
  const pf = await connect({ master: cluster.url, token: TOKEN, partitions: 4 });
  try {
    for (let seed = 0; seed < cases(2, 16); seed++) await checkAgainstBruteForce(pf, 1 + 3 * seed);
  } finally {
    await pf.close();
  }
});

t.test('no points, one point, identical points and wrong calls', async (t) => {
  const pf = await session(t);
  const point = { id: 0, x: 0.1, y: -0.1, z: 0, tag: null };
  for (const copies of [0, 1, 1000]) {
    const frame = frameOf(pf, Array(copies).fill(point));
    t.same(await thin(frame, { size: 0.1, keep: 'centroid' }).collect(), copies ? [point] : []);
    t.same(await removeOutliers(frame).collect(), Array(copies).fill(point));
  }
  const frame = frameOf(pf, [point]);
  t.throws(() => thin(frame, { size: 0 }), /size is a finite number above 0/);
  t.throws(() => thin(frame, { size: 1, keep: 'last' }), /keep is one of first, centroid/);
  t.throws(() => removeOutliers(frame, { deviations: 1, maxDistance: 1 }), /not both/);
});

t.test('convert --thin and --tile', async (t) => {
  const pf = await session(t);
  const folder = scratchFolder(t);
  const run = (...args) =>
    spawnSync(process.execPath, [CLI, 'convert', ...args], { cwd: folder, encoding: 'utf8' });
  const filesIn = (name) =>
    readdirSync(join(folder, name))
      .filter((file) => file[0] !== '.')
      .sort();
  const read = (...names) => pf.read(join(folder, ...names));
  const lattice = cloud(seeded(1), 'lattice', 400).map((point) => ({
    ...point,
    x: point.id === 0 ? -0 : point.x,
  }));
  const unplaced = [null, NaN, Infinity].map((x, i) => ({ id: 400 + i, x, y: i * 9, z: 0, tag: null }));
  await frameOf(pf, [...lattice, ...unplaced]).write(join(folder, 'in.parquet'));

  t.equal(JSON.parse(run('in.parquet', 'tiles', '--tile', '2', '--json').stdout).rows, 403);
  const tiles = groups(lattice, 2, ['x', 'y']).set('unplaced', unplaced);
  t.same(filesIn('tiles'), [...tiles.keys()].map((name) => `${name}.parquet`).sort());
  for (const [name, points] of tiles)
    assert.deepEqual(await (await read('tiles', `${name}.parquet`)).collect(), points);

  await frameOf(pf, lattice).drop('tag').write(join(folder, 'in.laz'));
  t.equal(run('in.laz', 'thin/*.laz', '--thin', '2', '--tile', '4', '--crs', 'EPSG:2154').stderr, '');
  t.same(filesIn('thin'), ['-4_-4.laz', '-4_0.laz', '0_-4.laz', '0_0.laz']);
  const thinned = await read('thin');
  t.same(
    await idsOf(thinned),
    voxelsOf(lattice, 2).map(([{ id }]) => id),
  );
  t.same(thinned.columns, (await read('in.laz')).columns);
  t.equal(crsOf(thinned), 'EPSG:2154');
  t.equal(run('in.parquet', 'one.csv', '--thin', '100', '--centroids').status, 0);
  const positive = lattice.filter(({ x, y, z }) => x >= 0 && y >= 0 && z >= 0);
  t.equal(
    (await (await read('one.csv')).filter(`id = ${positive[0].id}`).first()).x,
    mean(positive.map(({ x }) => x)),
  );

  for (const wrong of [['--thin', '0'], ['--centroids'], ['--tile', '1', '--split-by', 'id']]) {
    t.equal(run('in.laz', 'out.laz', ...wrong).status, 2, wrong.join(' '));
  }
});
