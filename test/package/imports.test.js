import { join } from 'node:path';
import { build } from 'esbuild';
import { Linter } from 'eslint';
import glob from 'fast-glob';
import t from 'tap';
import { floors } from '../../scripts/floors-rule.js';
import { ROOT } from '../support/environment.js';

t.test('no static imports run in a circle', async (t) => {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: glob.sync('src/**/*.ts', { cwd: ROOT, ignore: ['**/*.d.ts'] }),
    bundle: true,
    splitting: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    outdir: 'unused',
    write: false,
    metafile: true,
    logLevel: 'silent',
  });
  const circles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    if (path.includes(file) || done.has(file)) return;
    for (const { path: next, kind, external } of metafile.inputs[file].imports) {
      if (kind === 'import-statement' && !external) visit(next, [...path, file]);
    }
    done.add(file);
  };
  for (const file of Object.keys(metafile.inputs)) visit(file, []);
  t.ok(done.size > 100);
  t.strictSame(circles, []);
});

t.test('the floors rule refuses imports that run up, across, or past an index', async (t) => {
  const config = { plugins: { pointframe: { rules: { floors } } }, rules: { 'pointframe/floors': 'error' } };
  const problems = (source) =>
    new Linter({ cwd: ROOT }).verify(source, config, join(ROOT, 'src/rdd/a.js')).length;
  t.equal(problems("import '../columnar/index.js'; import './b.js'; import '../errors.js';"), 0);
  t.equal(problems("import '../dataframe/index.js';"), 1);
  t.equal(problems("await import('../formats/index.js');"), 1);
  t.equal(problems("export * from '../columnar/codec.js';"), 1);
});
