// Builds dist/: JavaScript from src/, and a WebAssembly module from each folder of kernels/.
// Declarations come from `tsc`, which `npm run build` runs next.
import { chmodSync, cpSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { build } from 'esbuild';
import glob from 'fast-glob';
import { bundle } from './bundle.js';
import { compileKernel } from './compile-kernel.js';

const PAGE = 'src/viewer/page';

rmSync('dist', { recursive: true, force: true });
rmSync('.cache/tsc.json', { force: true });
mkdirSync('dist/kernels', { recursive: true });

const { metafile } = await build({
  entryPoints: glob.sync('src/**/*.ts', { ignore: ['**/*.d.ts', `${PAGE}/**`] }),
  outbase: 'src',
  outdir: 'dist',
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
  metafile: true,
});
await bundle(metafile.outputs);

// The viewer's page and its web worker, with three.js and its licence inside.
await build({
  entryPoints: [`${PAGE}/main.ts`, `${PAGE}/decoder.ts`],
  outdir: 'dist/viewer/page',
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  logLevel: 'warning',
});

for (const asset of glob.sync('**/*.{cjs,html,css,py,gz}', { cwd: 'src' }))
  cpSync(`src/${asset}`, `dist/${asset}`);

for (const entry of glob.sync('kernels/*/index.ts')) {
  const name = entry.split('/')[1];
  cpSync(await compileKernel(name), `dist/kernels/${name}.wasm`);
}

if (existsSync('dist/cli/main.js')) chmodSync('dist/cli/main.js', 0o755);
