import { spawnSync } from 'node:child_process';
import { lstatSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import t from 'tap';
import { createFile, createFolder, listFiles, readWholeFile } from '#dist/storage/index.js';
import { ROOT, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';
import { putFile, putFolder } from './outputs.js';

/** Runs `body` in a process of its own, after the shell commands in `setup`. */
function inProcess(body, path, setup = '') {
  const script = `import { createFile, createFolder } from '#dist/storage/index.js'; const path = process.argv[1]; ${body}`;
  const args = [
    '-c',
    // The test runner's loader in a child would die of the signal that a full disk is simulated with.
    `unset NODE_OPTIONS; ${setup} exec "$@"`,
    'sh',
    process.execPath,
    '--input-type=module',
    '-e',
    script,
    path,
  ];
  return spawnSync('sh', args, { cwd: ROOT, encoding: 'utf8' });
}

t.test('folders and globs list their data files in order', async (t) => {
  const folder = join(scratchFolder(t), 'in');
  await putFolder(folder, { 'b.las': '', 'a [1].las': '', 'sub/c.laz': '', _SUCCESS: '', '_k=1/d.las': '' });
  const names = async (path) =>
    (await listFiles(join(folder, path))).map((entry) => relative(folder, entry.path));
  t.same(await names(''), ['_k=1/d.las', 'a [1].las', 'b.las', 'sub/c.laz']);
  t.same(await names('*.las'), ['a [1].las', 'b.las']);
  t.same(await names('**/[bc].{las,laz}'), ['b.las', 'sub/c.laz']);
  t.same(await names('a [1].las'), ['a [1].las']);
  await t.rejects(names('absent.las'), /absent.las: cannot read: no such file/);
  const [entry] = await listFiles(join(folder, 'b.las'));
  writeFileSync(entry.path, 'longer');
  await t.rejects(readWholeFile(entry), { code: 'FILE_CHANGED' });
});

t.test('a file replaces another only when asked, and through a link', async (t) => {
  const folder = scratchFolder(t);
  const [path, link] = [join(folder, 'a'), join(folder, 'link')];
  await putFile(path, 'old');
  symlinkSync(path, link);
  await t.rejects(createFile(path), { code: 'OUTPUT_EXISTS' });
  await putFile(link, '??? body', { overwrite: true }, 'new');
  t.same([readFileSync(path, 'utf8'), lstatSync(link).isSymbolicLink()], ['new body', true]);
  await t.rejects(createFile(folder, { overwrite: true }), /it is a folder/);
});

t.test('a killed write leaves the old output whole, and the next one clears up', async (t) => {
  const folder = scratchFolder(t);
  const [file, tiles] = [join(folder, 'a'), join(folder, 'tiles')];
  await putFile(file, 'old');
  await putFolder(tiles, { a: 'old' });
  const dies = "await output.write(Buffer.from('new')); process.kill(process.pid, 'SIGKILL');";
  t.equal(
    inProcess(`const output = await createFile(path, { overwrite: true }); ${dies}`, file).signal,
    'SIGKILL',
  );
  inProcess(
    `const output = await (await createFolder(path, { overwrite: true })).create('a'); ${dies}`,
    tiles,
  );
  t.same(
    [file, join(tiles, 'a')].map((path) => readFileSync(path, 'utf8')),
    ['old', 'old'],
  );
  t.equal(readdirSync(folder).length, 3, 'the second write has cleared up after the first');
  t.equal((await listFiles(folder)).length, 2);
  await putFile(file, 'new', { overwrite: true });
  await putFolder(tiles, { b: 'new' }, { overwrite: true });
  t.same(
    [readdirSync(folder), readdirSync(tiles)],
    [
      ['a', 'tiles'],
      ['.pointframe', 'b'],
    ],
  );
});

t.test('a write that runs out of room leaves the old output whole, and nothing else', async (t) => {
  const folder = scratchFolder(t);
  const path = join(folder, 'a.parquet');
  writeFileSync(path, 'old');
  const body = `const pf = await (await import('pointframe')).connect({ threads: 0 });
    const frame = pf.createDataFrame({ x: new Float64Array(200_000).map(Math.random) });
    await frame.write(path, { overwrite: true }).catch((error) => console.log(error.message));`;
  t.match(inProcess(body, path, 'ulimit -f 200;').stdout, /a.parquet: cannot write: the file is larger than/);
  t.same([readdirSync(folder), readFileSync(path, 'utf8')], [['a.parquet'], 'old']);
});

t.test('overwrite spares folders with files of others, and the input of the job', async (t) => {
  const folder = scratchFolder(t);
  const [theirs, ours] = [join(folder, 'theirs'), join(folder, 'ours')];
  mkdirSync(theirs);
  await (await createFolder(theirs)).discard();
  writeFileSync(join(theirs, 'thesis.tex'), '');
  await t.rejects(
    createFolder(theirs, { overwrite: true }),
    /holds thesis.tex, which pointframe did not write/,
  );

  const pf = await session(t);
  const frame = pf.createDataFrame([{ k: 1, v: 2 }]);
  const options = { partitionBy: 'k', overwrite: true };
  await frame.write(ours, options);
  await frame.write(ours, options);
  await t.rejects((await pf.read(ours)).filter('v > 9').write(ours, options), /which this job reads/);
  writeFileSync(join(ours, 'notes.md'), '');
  await t.rejects(frame.write(ours, options), /holds notes.md/);
  t.same(await (await pf.read(ours)).collect(), [{ v: 2, k: 1 }]);
  await t.rejects(putFolder(join(folder, 'new'), { '../outside': '' }), { code: 'BAD_NAME' });
});
