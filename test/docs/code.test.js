// Runs the manual's scripts and commands on made-up files. What needs a server is only checked for its form.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as library from 'pointframe';
import t from 'tap';
import { createProgram } from '#dist/cli/program.js';
import { CLI, ROOT, scratchFolder, USER_ENV } from '../support/environment.js';
import { writeManualFiles } from './files.js';
import { pages } from './pages.js';

t.setTimeout(900_000);

const FULL = Boolean(process.env.POINTFRAME_FULL_TESTS);

/** What a block takes as given, by some of its text. */
const GIVEN = {
  "points.join(frames, 'timestamp')": `
    const points = pf.createDataFrame([{ timestamp: 0n, log: 'a', id: 1, t: 0, x: 1, y: 1, z: 1 }]);
    const frames = pf.createDataFrame([{ timestamp: 0n }]);
    const spans = pf.createDataFrame([{ id: 1, start: 0, end: 1 }]);
    const poses = pf.createDataFrame([{ log: 'a', timestamp: 0n }]);
    const thresholds = pf.createDataFrame([{ least: 2 }]);`,
  'FROM boxes': `pf.createDataFrame([{ id: 1, score: 0.5 }]).createOrReplaceTempView('boxes');`,
  'new Color': 'class Color { constructor(rgb) { this.rgb = rgb; } }',
  'functions as f': `const points = await pf.read('survey/');`,
  'model.predict': 'const points = pf.parallelize([{ z: 3 }]);',
  'codes.foreach': 'const codes = pf.parallelize([2, 5]);',
};

/** Files that a page reads under a name that another page writes, as `[from, to]`; and those that it writes itself. */
const FILES = {
  'README.md': { removed: ['drive'] },
  'docs/commands.md': { copied: [['scored', 'classified']], removed: ['drive'] },
  'docs/metrics.md': { copied: [['scored.laz', 'classified.laz']] },
  'docs/models.md': { copied: [['table.parquet', 'features.parquet']] },
  'docs/polygons.md': { copied: [['indexed', 'survey.store']] },
};

const files = await writeManualFiles(scratchFolder(t));

function folderFor(t, page) {
  const folder = scratchFolder(t);
  cpSync(files, folder, { recursive: true });
  for (const [from, to] of FILES[page.path]?.copied ?? [])
    cpSync(join(folder, from), join(folder, to), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/pointframe'));
  return folder;
}

/** A page's blocks as one module, each in a scope within that of the block before. */
function scriptOf(blocks) {
  const scopes = blocks.flatMap((code) => [
    ...Object.entries(GIVEN).flatMap(([text, given]) => (code.includes(text) ? [given] : [])),
    code.replace(
      /^import (\{[^}]*\}) from ('.*');/gm,
      (_, names, from) => `const ${names.replaceAll(' as ', ': ')} = await import(${from});`,
    ),
  ]);
  return `
    import { ${Object.keys(library).join(', ')} } from 'pointframe';
    const pf = await connect();
    ${scopes.map((code) => `{\n${code}`).join('\n')}
    ${'}'.repeat(scopes.length)}
    process.exit(0);`;
}

const isModule = (code) => /^export /m.test(code);
const connectsToMaster = (code) => /^[^/\n]*connect\(\{ master/m.test(code);

for (const page of pages) {
  const blocks = page.code('js', 'ts');
  const scripts = blocks.filter((code) => !isModule(code) && !connectsToMaster(code));
  if (blocks.length === 0) continue;
  await t.test(`the scripts of ${page.path}`, async (t) => {
    const cwd = folderFor(t, page);
    const run = (name, source, ...flags) => {
      writeFileSync(join(cwd, name), source);
      const { status, stderr } = spawnSync(process.execPath, [...flags, name], {
        cwd,
        env: USER_ENV,
        encoding: 'utf8',
      });
      t.equal(status, 0, name, { stderr });
    };
    for (const code of blocks.filter(isModule)) run('module.js', code);
    for (const code of blocks.filter(connectsToMaster)) run('remote.js', code, '--check');
    if (scripts.length > 0) run('script.js', scriptOf(scripts));
  });
}

/** The words of a command, as the shell splits them, and the file that it reads as its input. */
function wordsOf(line) {
  const [, command, input] = /^(?:npx )?pointframe (.*?)(?: < (\S+\.sql))?$/.exec(line);
  const words = execFileSync('sh', ['-fc', `printf '%s\\0' ${command}`], { encoding: 'utf8' }).split('\0');
  return { words: words.slice(0, -1), input };
}

async function parse(words) {
  const program = await createProgram(words[0]);
  const [command] = program.commands;
  command.action(() => {}).configureOutput({ writeErr: () => {} });
  await program.parseAsync(words, { from: 'user' });
  return command;
}

const needsServer = (words) => ['master', 'worker', 'view'].includes(words[0]) || words.includes('--master');

for (const page of pages) {
  const lines = page
    .code('sh')
    .flatMap((code) => code.replaceAll('\\\n', '').split('\n'))
    .filter((line) => /^(npx )?pointframe /.test(line));
  if (lines.length === 0) continue;
  await t.test(`the commands of ${page.path}`, async (t) => {
    const cwd = folderFor(t, page);
    for (const name of FILES[page.path]?.removed ?? []) rmSync(join(cwd, name), { recursive: true });
    for (const line of lines) {
      const { words, input } = wordsOf(line);
      const command = await parse(words);
      t.equal(command.name(), words[0], `parses: ${line}`);
      if (needsServer(words) || !(FULL || page.path === 'README.md')) continue;
      // Each example stands alone, and several write to one name.
      const replaces = command.options.some(({ long }) => long === '--overwrite') && words[0] !== 'index';
      const { status, stderr } = spawnSync(
        process.execPath,
        [CLI, ...words, ...(replaces ? ['--overwrite'] : [])],
        {
          cwd,
          env: USER_ENV,
          encoding: 'utf8',
          input: input ? readFileSync(join(cwd, input)) : '',
        },
      );
      t.ok(status === 0 || (status === 3 && words.includes('--require')), `runs: ${line}`, { stderr });
    }
  });
}

await t.test('a flag that does not exist is noticed', async (t) => {
  await t.rejects(parse(['demo', '--no-such-flag']), /unknown option/);
});
