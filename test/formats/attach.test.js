import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import {
  kittiFiles,
  npyBytes,
  runCommand,
  sweepBytes,
  turnedNuScenes,
  writeFiles,
} from '../support/drives.js';
import { scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

const pf = await session(t);
const folderOf = (files) => writeFiles(scratchFolder(t), files);
const filled = (Values, length, value) => Values.from({ length }, (_, i) => value(i));

t.test('values stay with their rows, however either file is sliced', async (t) => {
  const sizes = { a: 70_001, b: 5 };
  const folder = scratchFolder(t);
  for (const [name, rows] of Object.entries(sizes)) {
    const x = filled(Int32Array, rows, (i) => i + rows);
    writeFiles(folder, {
      [`npy/${name}.npy`]: name === 'a' ? npyBytes(x, '<i4') : npyBytes(Uint8Array.from(x), '|u1'),
      [`bin/pred_${name}.bin`]: x,
      [`bytes/${name}_seg.bin`]: Uint8Array.from(x),
      [`label/${name}.label`]: x.map((value) => (value % 7) + (value % 11) * 65536),
    });
    await pf.createDataFrame({ x }).write(join(folder, `points/${name}.parquet`), { rowGroupRows: 9_000 });
    await pf.createDataFrame({ x }).write(join(folder, `text/${name}.csv`));
    const table = pf.createDataFrame({ n: x, word: Array.from(x, String) });
    await table.write(join(folder, `parquet/${name}.parquet`), { rowGroupRows: 4_001 });
    await table.write(join(folder, `feather/${name}.feather`));
  }
  const patterns = {
    npy: 'npy',
    bin: 'bin/*.bin#int32',
    bytes: 'bytes',
    kind: 'label',
    instance: 'label/{frame}.label#instance',
    word: 'parquet',
    feather: 'feather#n',
  };
  const attach = Object.fromEntries(
    Object.entries(patterns).map(([name, pattern]) => [name, join(folder, pattern)]),
  );
  const agree =
    'npy = x AND bin = x AND bytes = x % 256 AND kind = x % 7 AND instance = x % 11 AND word = CAST(x AS string) AND feather = x';
  for (const path of ['points', 'text']) {
    const points = await pf.read(join(folder, path), { attach });
    t.equal(await points.filter(agree).count(), 70_006, path);
    t.equal(await points.filter('x >= 120000').filter(agree).count(), 20_002, 'with row groups skipped');
  }
});

t.test("a data set's files pair by log, by frame, and by nuScenes' token", async (t) => {
  const same = (value) => npyBytes(new Uint8Array(32).fill(value), '|u1');
  const kitti = folderOf({ ...kittiFiles('a'), ...kittiFiles('b') });
  const out = folderOf({
    'nested/a/000007.npy': same(1),
    'nested/b/000007.npy': same(2),
    'flat/a-000007.npy': same(1),
    'flat/b-000007.npy': same(2),
  });
  const read = async (path, pattern) =>
    (await pf.readDrive(path, { attach: { p: pattern } })).points
      .select('log', 'p')
      .distinct()
      .orderBy('log')
      .collect();
  for (const pattern of ['nested', 'nested/{log}/{frame}.npy', 'flat/*.npy']) {
    t.strictSame(
      await read(kitti, join(out, pattern)),
      [
        { log: 'a', p: 1 },
        { log: 'b', p: 2 },
      ],
      pattern,
    );
  }
  await t.rejects(
    read(kitti, join(out, 'nested/a')),
    /000007.npy: it could belong to .*a.velodyne.* or to .*b.velodyne/,
  );
  const submission = folderOf({
    'sweep_lidarseg.bin': new Uint8Array(32).fill(4),
    'other_lidarseg.bin': new Uint8Array(32),
  });
  t.strictSame(await read(folderOf(turnedNuScenes()), submission), [{ log: 'scene-0001', p: 4 }]);
});

t.test('files that do not fit are errors', async (t) => {
  const folder = folderOf({
    'bin/1.bin': sweepBytes([
      [1, 2, 3],
      [4, 5, 6],
    ]),
    'bin/2.bin': sweepBytes([
      [1, 2, 3],
      [4, 5, 6],
    ]),
    'csv/1.csv': 'x,y,z\n1,2,3\n4,5,6\n',
    'long/1.bin': new Uint8Array(4),
    'long/2.bin': new Uint8Array(2),
    'short/1.bin': new Uint8Array(1),
    'odd/1.label': new Uint8Array(7),
    'twice/1.bin': new Uint8Array(2),
    'twice/1.label': new Uint32Array(2),
  });
  const read = async (path, pattern, name = 'p') =>
    (
      await pf.read(join(folder, path), {
        columns: ['x', 'y', 'z'],
        attach: { [name]: join(folder, pattern) },
      })
    ).collect();
  await t.rejects(
    read('bin', 'long'),
    /long.1.bin holds 4 values, but .*1.bin holds 2 points. It is read as uint8/,
  );
  await t.rejects(read('csv', 'long'), /1.bin holds 4 values, but .*1.csv holds 2 points/);
  await t.rejects(read('csv', 'short'), /1.bin holds 1 values, but .*1.csv holds more points/);
  await t.rejects(read('bin', 'short'), /2.bin: .*short has no file of p for these points/);
  await t.rejects(read('csv', 'odd'), /1.label: its 7 bytes are no whole number/);
  await t.rejects(read('csv', 'twice'), /both .*1.bin and .*1.label could hold its p/);
  await t.rejects(read('csv', 'long', 'z'), /has a column z already/);
});

t.test('the commands take --attach', async (t) => {
  const cwd = folderOf({
    'points/1.csv': 'x,y,z\n1,2,3\n4,5,6\n',
    'boxes.csv': 'id\n5\n',
    'out/1.bin': Uint8Array.of(8, 9),
  });
  t.equal(runCommand(cwd, 'convert', 'points', 'all.csv', '--attach', 'p=out/*.bin').status, 0);
  t.equal(readFileSync(join(cwd, 'all.csv'), 'utf8'), 'x,y,z,p\n1.0,2.0,3.0,8\n4.0,5.0,6.0,9\n');
  const query = "SELECT sum(p * id) AS n FROM points, 'boxes.csv'";
  t.same(
    JSON.parse(
      runCommand(cwd, 'sql', query, '--table', 'points=points', '--attach', 'p=out', '--json').stdout,
    ),
    [{ n: 85 }],
  );
  t.equal(runCommand(cwd, 'info', 'points', '--attach', 'out/*.bin').status, 2);
});
