import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { CLI, scratchFolder } from '../support/environment.js';

const cwd = scratchFolder(t);
const pointframe = (line) =>
  spawnSync(process.execPath, [CLI, ...line.split(' ')], {
    cwd,
    encoding: 'utf8',
  });

writeFileSync(
  join(cwd, 'in.csv'),
  'x,y,z,classification,note\n3,46.5,10,2,a\n3.001,46.5,20,6,b\n4,47,30,6,c\n',
);

t.test('convert writes what info then describes', async (t) => {
  const converted = pointframe(
    'convert in.csv out.laz --crs 4326 --to-crs EPSG:2154 --where x<4 --las-version 1.2 --scale 0.01 --json',
  );
  t.same(JSON.parse(converted.stdout), { rows: 2, files: 1 });
  t.match(converted.stderr, /warning: .*left out: note/);
  t.has(JSON.parse(pointframe('info out.laz --stats --json').stdout), {
    format: 'laz',
    rows: 2,
    columns: [{ name: 'x', type: 'float64' }],
    bounds: { min: [700_000, 6_600_000, 10] },
    crs: 'EPSG:2154',
    classes: { 2: 1, 6: 1 },
    details: { version: '1.2', pointFormat: 0 },
  });
  t.match(pointframe('info out.laz --per-file').stdout, /rows +2\n.*CRS +EPSG:2154 \(RGF93.*out\.laz/s);
});

t.test('a wrong call is status 2, and bad input status 1', async (t) => {
  t.match(pointframe('convert in.csv out.copc.laz'), { status: 2, stderr: /^error: .*does not write/ });
  t.match(pointframe('convert in.csv out.las --scale 1,2'), { status: 2 });
  t.match(pointframe('convert in.csv out.laz'), { status: 1, stderr: /exists already/ });
  writeFileSync(join(cwd, 'cut.laz'), readFileSync(join(cwd, 'out.laz')).subarray(0, -40));
  t.match(pointframe('info cut.laz'), {
    status: 1,
    stderr: /^error: .*declares 2 points but the file holds \d\. [^\n]*\n$/,
  });
});

t.test('the advice for an intensity that LAS cannot hold works as given', async (t) => {
  writeFileSync(join(cwd, 'scan.csv'), 'east,y,z,intensity\n1,2,3,0.25\n4,5,6,1\n');
  t.match(pointframe('convert scan.csv scan.las --rename east=x'), {
    status: 1,
    stderr: "--rename intensity=source_intensity and --set 'intensity=round(intensity * 65535)'",
  });
  const rows = (flags) => {
    t.equal(pointframe(`convert scan.csv scan.las --overwrite --rename east=x ${flags}`).stderr, '');
    pointframe('convert scan.las scan.json --overwrite');
    return JSON.parse(readFileSync(join(cwd, 'scan.json'), 'utf8'));
  };
  t.has(rows('--rename intensity=source_intensity'), [
    { x: 1, intensity: 0, source_intensity: 0.25 },
    { x: 4, intensity: 0, source_intensity: 1 },
  ]);
  t.has(rows('--set intensity=round(intensity*65535) --set reflectance=intensity --set withheld=z>=6'), [
    { intensity: 16_384, reflectance: 0.25, withheld: 0 },
    { intensity: 65_535, reflectance: 1, withheld: 1 },
  ]);
  t.match(pointframe('convert scan.csv other.las --set z=1 --set z=2'), { status: 2, stderr: /twice/ });
});
