import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { features, heightAboveGround } from 'pointframe';
import t from 'tap';
import { startCluster, TOKEN } from '../cluster/processes.js';
import { CLI, scratchFolder } from '../support/environment.js';
import { differences } from '../support/features.js';
import { seeded } from '../support/random.js';
import { session } from '../support/session.js';

const cwd = scratchFolder(t);
const pf = await session(t, { onWarning() {} });
const pointframe = (line) =>
  spawnSync(process.execPath, [CLI, ...line.split(' ')], { cwd, encoding: 'utf8' });
const rowsOf = async (path) => (await pf.read(join(cwd, path))).collect();

const random = seeded(1);
const points = pf.createDataFrame(
  Array.from({ length: 900 }, (_, i) => ({
    x: 650_000 + random.int(800) / 100,
    y: 6_860_000 + random.int(400) / 100,
    z: random.int(100) / 100,
    intensity: i,
    classification: i % 50 === 0 ? 7 : 2,
  })),
);
const TILES = {
  'a.laz': ['x < 650004 AND intensity > 1', { scale: 0.01, pointFormat: 1, lasVersion: '1.2' }],
  'b.laz': ['x >= 650004 AND intensity > 1', { scale: 0.001, pointFormat: 7 }],
  'none.laz': ['false', {}],
  'two.las': ['intensity <= 1', {}],
};
mkdirSync(join(cwd, 'in'));
for (const [name, [where, options]] of Object.entries(TILES))
  await points.filter(where).write(join(cwd, 'in', name), options);
const survey = await pf.read(join(cwd, 'in'));

t.test('a folder comes out as the same tiles, with features that cross their edges', async (t) => {
  const run = pointframe('features in out --radius 1 --height --json');
  t.same(JSON.parse(run.stdout), { rows: 900, files: 4 });
  t.same(
    readdirSync(join(cwd, 'out')).filter((name) => name[0] !== '.'),
    Object.keys(TILES),
  );
  for (const name of Object.keys(TILES)) {
    t.same(differences(await rowsOf(`out/${name}`), await rowsOf(`in/${name}`), 0), [], name);
    // The version, the point format, then the scales and offsets.
    const [before, after] = ['in', 'out'].map((folder) => readFileSync(join(cwd, folder, name)));
    for (const [from, to] of [
      [24, 26],
      [104, 105],
      [131, 179],
    ])
      t.same(after.subarray(from, to), before.subarray(from, to));
  }
  const whole = await features(heightAboveGround(survey), { radius: 1 }).collect();
  const expected = whole.map((row) => ({
    planarity: row.planarity ?? NaN,
    neighbors: row.neighbors,
    height_above_ground: row.height_above_ground ?? NaN,
  }));
  t.same(differences(await rowsOf('out'), expected, 0), []);
  t.equal(whole.filter(({ neighbors }) => neighbors === 0).length, 18, 'noise stays, without features');
});

t.test('one file takes chosen features at several scales', async (t) => {
  writeFileSync(join(cwd, 'line.csv'), 'x,y,z\n0,0,0\n1,0,0\n2,0,0\n3,0,0\n');
  t.equal(
    pointframe('features line.csv line.parquet --k 2,3 --only linearity').stdout,
    'Wrote 4 rows to line.parquet.\n',
  );
  t.strictSame(
    (await rowsOf('line.parquet')).map((row) => [row.linearity_k2, row.linearity_k3]),
    Array(4).fill([null, 1]),
  );
  t.same(JSON.parse(pointframe('features in/none.laz none.parquet --k 5 --json').stdout), {
    rows: 0,
    files: 1,
  });
});

t.test('mistakes are named, and nothing is written', async (t) => {
  for (const [line, status, message] of [
    ['in bad', 2, /--radius, in metres, or --k/],
    ['in bad --radius 1,-2', 2, /metres above 0/],
    ['in bad --radius 1 --k 3', 2, /cannot be used with/],
    ['in bad --radius 1 --crs 4326', 1, /are degrees.*--to-crs/],
  ]) {
    t.match(pointframe(`features ${line}`), { status, stderr: message }, line);
  }
  t.notOk(readdirSync(cwd).includes('bad'));
});

t.test('a cluster gives the same bits', async (t) => {
  const cluster = await startCluster(t);
  await Promise.all([cluster.addWorker(), cluster.addWorker()]);
  const remote = await session(t, { threads: undefined, master: cluster.url, token: TOKEN, onWarning() {} });
  const described = (frame, tiles) =>
    features(features(heightAboveGround(frame, { tiles }), { radius: [0.5, 1], tiles }), {
      k: 8,
      tiles,
    }).collect();
  t.same(
    differences(await described(await remote.read(join(cwd, 'in')), 3), await described(survey, 1), 0),
    [],
  );
});
