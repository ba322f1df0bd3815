import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { CLI, scratchFolder, USER_ENV } from '../support/environment.js';
import { feature, geoJson, rectangle } from '../support/polygons.js';
import { session } from '../support/session.js';

const cwd = scratchFolder(t);
const pf = await session(t);
const pointframe = (line, ...more) =>
  spawnSync(process.execPath, [CLI, ...line.split(' '), ...more, '--threads', '0'], {
    cwd,
    encoding: 'utf8',
    env: USER_ENV,
  });
const save = (name, content) => writeFileSync(join(cwd, name), content);

// A grid of 20 × 20 points in Lambert-93, from the place 3° E, 46.5° N. The point (3, 3) is there twice.
const [X, Y] = [700_000, 6_600_000];
const grid = [...Array.from({ length: 400 }, (_, i) => [19 - (i % 20), Math.floor(i / 20)]), [3, 3]];
const csv = (points) => `x,y,z\n${points.map(([x, y]) => [X + x, Y + y, x % 2]).join('\n')}\n`;
save('grid.csv', csv(grid));
const box = (x0, y0, x1, y1) => rectangle(X + x0, Y + y0, X + x1, Y + y1);
save(
  'parcels.geojson',
  geoJson([
    feature([box(0, 0, 6, 6), box(0.5, 0.5, 2, 2)], { owner: 'ann' }),
    feature([box(5, 5, 12, 8)], { owner: 'bo' }),
    feature([box(3, 3, 7, 7)], { owner: 'ann' }),
  ]),
);
const within =
  (x0, y0, x1, y1) =>
  ([x, y]) =>
    x >= x0 && y >= y0 && x <= x1 && y <= y1;
const isAnns = (xy) => (within(0, 0, 6, 6)(xy) && `${xy}` !== '1,1') || within(3, 3, 7, 7)(xy);
const isBos = within(5, 5, 12, 8);
const inParcels = grid.filter((xy) => isAnns(xy) || isBos(xy));

const offsets = (rows) => rows.map(({ x, y }) => [Number(x) - X, Number(y) - Y]);
const written = async (path) => offsets(await (await pf.read(join(cwd, path))).collect());
const sorted = (points) => points.map(String).sort();
const firstOfVoxels = (points) =>
  points.filter(([x, y], at) => points.findIndex(([u, v]) => u >> 2 === x >> 2 && v >> 2 === y >> 2) === at);

t.test('convert --clip keeps each point once, in its order', async (t) => {
  const convert = (line) =>
    t.has(pointframe(`convert ${line} --clip parcels.geojson`), { status: 0, stderr: '' }, line);
  convert('grid.csv cut.laz');
  t.same(await written('cut.laz'), inParcels);
  convert('grid.csv thin.csv --thin 4');
  t.same(await written('thin.csv'), firstOfVoxels(inParcels));
  convert('grid.csv tiles --tile 10');
  t.same(
    await written('tiles/700010_6600000.csv'),
    inParcels.filter(([x]) => x >= 10),
  );
  t.same(sorted(await written('tiles')), sorted(inParcels));
  convert('grid.csv by-z --split-by z');
  t.same(
    await written('by-z/z=1'),
    inParcels.filter(([x]) => x % 2),
  );

  mkdirSync(join(cwd, 'halves'));
  save('halves/south.csv', csv(grid.filter(([, y]) => y < 10)));
  save('halves/north.csv', csv(grid.filter(([, y]) => y >= 10)));
  convert('halves same/*.parquet');
  t.same([await written('same/south.parquet'), await written('same/north.parquet')], [inParcels, []]);
});

t.test("--split-by takes the polygons' property", async (t) => {
  pointframe('convert grid.csv owners/*.laz --clip parcels.geojson --split-by owner');
  t.same(
    readdirSync(join(cwd, 'owners')).filter((name) => name.includes('=')),
    ['owner=ann', 'owner=bo'],
  );
  t.same(
    [await written('owners/owner=ann'), await written('owners/owner=bo')],
    [grid.filter(isAnns), grid.filter(isBos)],
  );
  pointframe('convert grid.csv thinned --clip parcels.geojson --split-by owner --thin 4');
  t.same(await written('thinned/owner=bo'), firstOfVoxels(grid.filter(isBos)));
});

// 0.0001° is 7.7 m eastwards and 11.1 m northwards.
const DEGREES = rectangle(2.9999, 46.4999, 3.0001, 46.5001);
const WKT_IN_DEGREES = `POLYGON((${DEGREES.map((xy) => xy.join(' '))}))`;
save('degrees.geojson', geoJson([feature([DEGREES])]));

t.test('polygons in degrees are moved, and a miss is told', async (t) => {
  pointframe('convert grid.csv moved.laz --crs EPSG:2154 --clip degrees.geojson');
  t.same(await written('moved.laz'), grid.filter(within(0, 0, 7, 11)));
  t.match(
    pointframe('convert moved.laz utm.laz --to-crs EPSG:25831 --polygon-crs EPSG:4326 --clip', WKT_IN_DEGREES)
      .stdout,
    /Wrote 97 rows/,
  );
  t.match(
    pointframe('convert moved.laz none.laz --clip', WKT_IN_DEGREES).stderr,
    /No point was found .* x 2.9999 to 3.0001/,
  );
  t.match(pointframe('contains moved.laz degrees.geojson').stdout, /97 points in at least one/);
});

t.test('query takes spheres, cuboids, polygons and meshes', async (t) => {
  pointframe('index grid.csv store --crs EPSG:2154 --row-group-rows 32');
  const corners = [
    [0, 0, 0],
    [8, 0, 0],
    [0, 8, 0],
    [0, 0, 8],
  ].map(([x, y, z]) => `${X + x} ${Y + y} ${z}`);
  save('corner.off', `OFF\n4 4 0\n${corners.join('\n')}\n3 0 1 2\n3 0 1 3\n3 0 2 3\n3 1 2 3\n`);
  for (const [shape, holds] of [
    [`--sphere ${X + 10},${Y + 10},0,5`, ([x, y]) => (x - 10) ** 2 + (y - 10) ** 2 + (x % 2) <= 25],
    [
      `--cuboid ${X + 10},${Y + 10},0,9,2,4,${Math.PI / 4}`,
      ([x, y]) => Math.abs(x + y - 20) <= 6 && Math.abs(x - y) <= 1,
    ],
    ['--within corner.off', ([x, y]) => x + y + (x % 2) <= 8],
    ['--within degrees.geojson', within(0, 0, 7, 11)],
    ['--within parcels.geojson --box -inf,-inf,1,inf,inf,1', (xy) => (isAnns(xy) || isBos(xy)) && xy[0] % 2],
  ]) {
    t.same(
      sorted(offsets(JSON.parse(pointframe(`query store ${shape} --json`).stdout))),
      sorted(grid.filter(holds)),
      shape,
    );
  }
  t.match(pointframe('query store --sphere 0,0,0,-1'), { status: 2, stderr: /radius 0 or more/ });
  t.match(pointframe('query store --within', 'POLYGON((0 0, 1 1))'), { status: 1, stderr: /is not closed/ });
});
