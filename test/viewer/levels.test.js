import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { view } from 'pointframe';
import { listFiles } from '#dist/storage/index.js';
import { fieldsOf } from '#dist/viewer/cloud.js';
import { buildLevels } from '#dist/viewer/levels/build.js';
import { Levels } from '#dist/viewer/levels/levels.js';
import { NODE } from '#dist/viewer/protocol.js';
import { scratchFolder } from '../support/environment.js';
import { seeded } from '../support/random.js';
import { session } from '../support/session.js';
import { viewerOf } from './client.js';
import { town } from './town.js';

t.setTimeout(240_000);

function cloud(count, place) {
  const random = seeded(count);
  const [x, y, z] = [0, 1, 2].map(() => new Float64Array(count));
  for (let i = 0; i < count; i++) [x[i], y[i], z[i]] = place(random, i);
  return { x, y, z };
}

const CLOUDS = {
  'a survey': () => town({ width: 150, depth: 100, density: 10 }),
  'a dense spot among far outliers': () =>
    cloud(90_000, (random, i) =>
      [0, 1, 2].map(() => random.between(-1, 1) * (i % 500 === 0 ? 1e9 : i % 3 ? 0.01 : 50)),
    ),
  'one place': () => cloud(40_000, () => [5, 5, 5]),
  'one point': () => cloud(1, () => [1, 2, 3]),
};

for (const [name, make] of Object.entries(CLOUDS)) {
  await t.test(`the levels of ${name} hold each point once, within their nodes' bounds`, async (t) => {
    const pf = await session(t);
    const { x, y, z } = make();
    const points = pf.createDataFrame({ x, y, z, id: Int32Array.from(x.keys()) });
    const path = join(scratchFolder(t), 'levels');
    await buildLevels(points, path, { pointsPerTask: 20_000 });
    const levels = await Levels.open(pf.context, (await listFiles(path))[0], fieldsOf(points));
    t.teardown(() => levels.close());

    const seen = new Uint8Array(x.length);
    let faults = 0;
    async function visit(node, above) {
      const fields = levels.tree.subarray(NODE.fields * node);
      const boxes = [...above, fields.subarray(NODE.bounds)];
      const columns = (await levels.read(node, ['id', 'x', 'y', 'z'])).columns.map(({ values }) => values);
      columns[0].forEach((id, row) => {
        seen[id]++;
        [x, y, z].forEach((given, axis) => {
          const at = columns[1 + axis][row];
          if (at !== given[id] || boxes.some((box) => at < box[axis] || at > box[3 + axis])) faults++;
        });
      });
      for (let child = 0; child < fields[NODE.children]; child++)
        await visit(fields[NODE.firstChild] + child, boxes);
    }
    await visit(0, []);
    t.equal(faults, 0);
    t.ok(seen.every((times) => times === 1));
    t.equal(await levels.points.filter('x > 0').count(), x.filter((at) => at > 0).length);
  });
}

await t.test('the root is the whole cloud thinned evenly, however the density varies', async (t) => {
  const pf = await session(t);
  const points = cloud(200_000, (random, i) => [
    random.between(0, 64) + (i % 4 ? 0 : 64),
    random.between(0, 128),
    0,
  ]);
  const viewer = await viewerOf(t, pf.createDataFrame(points));
  const root = await viewer.node({ node: 0 });
  const dense = root.filter(({ x }) => x < 64).length;
  t.ok(root.length > 16_000 && root.length <= 128 ** 2, `${root.length} points for 128² voxels`);
  t.ok(Math.abs(dense / root.length - 0.5) < 0.01, 'three times the points get no more of it');
});

await t.test('levels are cached until the files or the options change', async (t) => {
  const pf = await session(t);
  const [cache, path] = [scratchFolder(t), join(scratchFolder(t), 'points.csv')];
  const kept = () => readdirSync(cache).filter((name) => name.endsWith('.levels'));
  const xs = async (points) =>
    (await (await viewerOf(t, points, { cache })).allPoints()).map(({ x }) => x).sort();

  writeFileSync(path, 'x,y,z\n1,0,0\n2,0,0\nNaN,0,0\n,0,0\n');
  t.same(await xs(await pf.read(path)), [1, 2], 'points without a position are left out');
  const file = join(cache, kept()[0]);
  const built = statSync(file).mtimeMs;
  t.same(await xs(await pf.read(path)), [1, 2]);
  t.equal(statSync(file).mtimeMs, built);

  t.same(await xs((await pf.read(path)).filter('x = 1')), [1]);
  t.equal(kept().length, 1, 'what a script computes is not kept');

  truncateSync(file, 50);
  t.same(await xs(await pf.read(path)), [1, 2], 'a file that is cut off is built again');
  const bytes = readFileSync(file);
  bytes[50] ^= 1;
  writeFileSync(file, bytes);
  await t.rejects(xs(await pf.read(path)), /levels are damaged/);

  t.same(await xs(await pf.read(path, { columns: ['y', 'x', 'z'], skipLines: 1, header: false })), [0, 0]);
  writeFileSync(path, 'x,y,z\n3,0,0\n4,0,0\nNaN,0,0\n,0,0\n');
  t.same(await xs(await pf.read(path)), [3, 4]);
});

await t.test('closing stops a build, and leaves no file', async (t) => {
  const pf = await session(t);
  const [cache, path] = [scratchFolder(t), join(scratchFolder(t), 'points.parquet')];
  await pf.createDataFrame(CLOUDS['one place']()).write(path);
  const viewer = await view(await pf.read(path), { cache });
  await viewer.close();
  await t.rejects(viewer.ready, { code: 'VIEWER_CLOSED' });
  t.same(readdirSync(cache), []);
});
