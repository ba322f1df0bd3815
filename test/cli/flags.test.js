// Each flag reaches the code that it is for, and has its effect there.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { features } from 'pointframe';
import t from 'tap';
import { townTile } from '../../examples/support/town.js';
import { runCommand, writeFiles } from '../support/drives.js';
import { scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

const cwd = scratchFolder(t);
const pf = await session(t, { onWarning() {} });
const rowsOf = async (name) => (await pf.read(join(cwd, name))).collect();

/** `more` holds the arguments with spaces in them. */
function run(line, ...more) {
  const { status, stdout, stderr } = runCommand(cwd, ...line.split(' '), ...more, '--json');
  assert.equal(status, 0, `${line}: ${stderr}`);
  return JSON.parse(stdout);
}
const select = (path, flags) => run(`sql ${flags}`, `SELECT * FROM '${path}'`);

const BOX = 'class,cx,cy,cz,length,width,height,yaw';
await pf.createDataFrame(townTile(0, 0, 20, 2)).write(join(cwd, 'town.parquet'));

await t.test('reading', async (t) => {
  writeFiles(cwd, {
    'odd.dat': Buffer.from('made by hand\nid;x;name\n007;1,5;"é\nè"\n', 'latin1'),
    'words.csv': 'a,b\n1,2\n',
    'numbers.csv': '1,2\n3,4\n',
  });
  const odd =
    '--format csv --skip-lines 1 --delimiter ; --decimal , --encoding latin1 --types id=string --multi-line';
  t.strictSame(select('odd.dat', odd), [{ id: '007', x: 1.5, name: 'é\nè' }]);
  t.strictSame(select('words.csv', '--no-header --columns p,q')[0], { p: 'a', q: 'b' });
  t.strictSame(select('numbers.csv', '--header'), [{ 1: 3, 2: 4 }]);

  const { rows } = run('convert town.parquet whole.las');
  const whole = readFileSync(join(cwd, 'whole.las'));
  writeFiles(cwd, { 'tiles/whole.las': whole, 'tiles/cut.las': whole.subarray(0, -1) });
  const count = (flags) => run(`sql ${flags}`, "SELECT count(x) AS n FROM 'tiles'")[0].n;
  t.equal(count('--allow-truncated'), 2 * rows - 1);
  t.equal(count('--skip-bad-files'), rows);
});

await t.test('writing', async (t) => {
  run('convert town.parquet cloud.out --out-format ply --storage big-endian');
  t.match(readFileSync(join(cwd, 'cloud.out'), 'latin1'), /^ply\nformat binary_big_endian/);
  run('convert town.parquet moved.las --offset 1,2,3');
  const header = readFileSync(join(cwd, 'moved.las'));
  t.same(
    [155, 163, 171].map((at) => header.readDoubleLE(at)),
    [1, 2, 3],
  );
  run('convert town.parquet zipped.parquet --compression gzip');
  t.ok(
    readFileSync(join(cwd, 'zipped.parquet'))
      .subarray(0, 100)
      .includes(Buffer.of(0x1f, 0x8b, 8)),
  );
});

await t.test('check', async (t) => {
  // At ten frames a second, the car leaves its line by 3 m and is a fifth shorter for one frame. A van overlaps it.
  const car = [
    [0, 5],
    [3, 4],
    [0, 5],
  ].map(([y, length], i) => `${i * 1e8},1,1,car,0,${y},0,${length},2,2,0`);
  writeFiles(cwd, {
    'track.csv': [`timestamp,id,seen,${BOX}`, ...car, '0,2,0,van,2.5,0,0,5,2,2,0'].join('\n'),
    'one.csv': 'timestamp,x,y,z\n0,-1,0,0\n100000000,0,3,0\n200000000,50,0,0\n',
  });
  const found = (flags) => run(`check one.csv track.csv ${flags}`).findings;
  t.strictSame(found('--stored seen'), { empty: 2, count: 1, overlap: 1, speed: 0, jump: 1, size: 2 });
  t.strictSame(
    found(
      '--checks overlap,speed,jump,size --max-iou 0.34 --max-speed 29 --max-jump 3 --max-size-change 0.21',
    ),
    { overlap: 0, speed: 2, jump: 0, size: 0 },
  );
});

await t.test('matching by time, and label', async (t) => {
  writeFiles(cwd, {
    'moving.csv': `timestamp,until,id,name,${BOX}\n0,6,1,a,car,0,0,0,2,2,2,0\n10,20,2,a,car,10,0,0,2,2,2,0\n`,
    'timed.csv': 'timestamp,x,y,z\n5,5,0,0\n5,0,0,0\n5,0,0.5,0\n10,10.5,0,0\n',
  });
  const inside = (flags) => run(`contains timed.csv moving.csv ${flags}`).pointsInside;
  t.equal(inside('--interval timestamp,until'), 3);
  t.equal(inside('--interpolate --track name'), 2);
  t.equal(inside('--interpolate --track name --max-gap 9'), 1);
  run('label timed.csv moving.csv --objects --prefix box_ --out objects.parquet');
  t.match(await rowsOf('objects.parquet'), { length: 1, 0: { x: 0.5, box_id: 2, box_class: 'car' } });
});

await t.test('score', async (t) => {
  // The boxes coincide from above, and have an IoU of 1/3 in space.
  writeFiles(cwd, {
    'truth.csv': `timestamp,id,${BOX}\n0,1,car,0,0,0,4,2,2,0\n`,
    'found.csv': `timestamp,id,score,${BOX}\n0,1,0.9,car,0,0,1,4,2,2,0\n`,
  });
  const ap = (flags) => run(`score truth.csv found.csv --metric iou ${flags}`).meanAp;
  t.same(['--iou 0.5', '--iou 0.3', '--bev'].map(ap), [0, 1, 1]);
});

await t.test('features', async (t) => {
  const town = await pf.read(join(cwd, 'town.parquet'));
  const flags =
    '--radius 2,4 --neighborhood cube --combine averaged --thinned --precision float32 --prefix f_';
  run(`features town.parquet f.parquet ${flags} --unit foot --tiling slabs --exclude z>5`);
  const options = {
    radius: [2, 4],
    neighborhood: 'cube',
    combine: 'averaged',
    thinned: true,
    precision: 'float32',
  };
  const expected = features(town, { ...options, prefix: 'f_', unit: 'foot', exclude: 'z>5' });
  const inOrder = (frame) => frame.orderBy('x', 'y', 'z').collect();
  t.strictSame(await inOrder(await pf.read(join(cwd, 'f.parquet'))), await inOrder(expected));

  run('features town.parquet h.parquet --ground classification=2');
  t.ok((await rowsOf('h.parquet')).every(({ ground, classification }) => ground === (classification === 2)));
});

await t.test('train', async (t) => {
  const town = (await pf.read(join(cwd, 'town.parquet'))).withColumns({
    kind: 'classification + 5',
    tint: 'z',
  });
  await town.write(join(cwd, 'kinds.parquet'));
  const train = (name, flags) =>
    run(`train kinds.parquet --model ${name} --label kind --recipe optimal ${flags}`);
  const held = train('held', '--noise none --attributes tint --hold-out x>15');
  t.match(held, { recipe: 'optimal', rows: await town.filter('x <= 15').count(), heldOut: { area: 'x>15' } });
  t.same(
    held.classes.map(({ code }) => code),
    [7, 10, 11],
  );
  t.ok(held.featureImportances.tint > 0);

  const models = ['--seed 1', '--seed 1', '--seed 2', '--seed 1 --balanced'].map((flags, i) => {
    t.notOk(train(`model${i}`, `--noise none --no-hold-out ${flags}`).heldOut);
    return readFileSync(join(cwd, `model${i}`));
  });
  t.same(
    models.map((model) => model.equals(models[0])),
    [true, true, false, false],
  );
});
