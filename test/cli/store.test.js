import { spawnSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { CLI, scratchFolder } from '../support/environment.js';

const cwd = scratchFolder(t);
const pointframe = (line) =>
  spawnSync(process.execPath, [CLI, ...line.split(' ')], {
    cwd,
    encoding: 'utf8',
  });
const json = (line) => JSON.parse(pointframe(`${line} --json --threads 0`).stdout);

writeFileSync(join(cwd, 'a.csv'), 'x,y,z,name\n-1,0,0,west\n1,0,0,east\n');
writeFileSync(join(cwd, 'b.csv'), 'x,y,z,name\n0,30.5,4,north\n');

t.test('index builds a store that the other commands open', async (t) => {
  t.has(json('index a.csv store'), { rows: 2 });
  t.has(json('index b.csv store --append'), { rows: 1, totalRows: 3 });
  t.same(
    json('query store --box -1,0,0,0,inf,4').map(({ name }) => name),
    ['west', 'north'],
  );
  t.has(json('index store --compact --vacuum'), { rows: 3, removedSegments: 2 });
  t.has(json('info store'), { format: 'store', rows: 3, bounds: { min: [-1, 0, 0], max: [1, 30.5, 4] } });
  t.same(json('query store --near 0,0,0 --k 1'), [{ x: -1, y: 0, z: 0, name: 'west', distance: 1 }]);
  t.has(json('convert store tiles/'), { rows: 3 });
  t.same(readdirSync(join(cwd, 'tiles')), ['.pointframe', 'store.parquet']);
});

t.test('a wrong call says what is wrong', async (t) => {
  for (const [line, status, stderr] of [
    ['query store --box 0,5,0,1,4,1', 2, /corners are swapped: y runs from 5 down to 4/],
    ['query store --near 0,0,0 --k 0', 2, /k is a whole number from 1/],
    ['query store', 2, /Pass --box/],
    ['index a.csv', 2, /and then the store/],
    ['index a.csv store', 1, /--append/],
  ]) {
    t.match(pointframe(line), { status, stderr });
  }
});
