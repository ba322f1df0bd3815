import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ROOT, scratchFolder, USER_ENV } from '../support/environment.js';
import { feature, geoJson, rectangle } from '../support/polygons.js';
import { session } from '../support/session.js';

const run = (name, ...args) =>
  execFileSync(process.execPath, [join(ROOT, 'examples', name), ...args], {
    encoding: 'utf8',
    env: USER_ENV,
  });
const figuresOf = (output, label) =>
  new RegExp(`${label}(.*)`)
    .exec(output)[1]
    .match(/[\d.]+/g)
    .map(Number);

t.test('the heights of a house and a tower, on two terraces', async (t) => {
  // From 3° E, 46.5° N, which is 700000, 6600000 in Lambert-93, 0.0001° is 7.67 m eastwards and 11.11 m northwards.
  const points = Array.from({ length: 60 * 30 }, (_, i) => {
    const [x, y] = [(i % 60) - 9.5, Math.floor(i / 60) - 9.5];
    const built = y > 0 && y < 11.11 && ((x > 0 && x < 7.67) || (x > 30.7 && x < 38.37));
    const [level, height] = x < 20 ? [100, 6.5] : [104, 31];
    const bird = x === 3.5 && y === 3.5 ? 40 : 0;
    return {
      x: 700_000 + x,
      y: 6_600_000 + y,
      z: level + bird + (built ? height : 0),
      classification: built ? 6 : 2,
    };
  });
  const folder = scratchFolder(t);
  const [csv, survey, footprints] = ['survey.csv', 'survey.laz', 'footprints.geojson'].map((name) =>
    join(folder, name),
  );
  const pf = await session(t);
  await pf.createDataFrame(points).write(csv);
  await (await pf.read(csv, { crs: 'EPSG:2154' })).write(survey);
  const building = (id, west) => feature([rectangle(west, 46.5, west + 0.0001, 46.5001)], { id });
  writeFileSync(footprints, geoJson([building('house', 3), building('tower', 3.0004)]));

  const output = run('building-heights.js', survey, footprints);
  t.match(output, /VolumeJoin/);
  t.same(
    [figuresOf(output, 'house'), figuresOf(output, 'tower')],
    [
      [8 * 11, 6.5],
      [7 * 11, 31],
    ],
  );
});

t.test('three projections are right for a level box, and too generous for a tilted one', async (t) => {
  const output = run('three-projections.js');
  const [level, tilted] = ['level', 'on a ramp'].map((box) => figuresOf(output, box));
  const cells = 45 * 19 * 15;
  t.ok(
    [level[0], tilted[0]].every((count) => Math.abs(count / cells - 1) < 0.02),
    output,
  );
  t.equal(level[1], level[0]);
  t.ok(tilted[1] > 1.05 * tilted[0]);
});
