import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import glob from 'fast-glob';

const FLAGS = [
  '-O3',
  '--noAssert',
  '--runtime',
  'stub',
  '--enable',
  'simd',
  '--importMemory',
  '--use',
  'abort=',
];

/** Compiles `kernels/<name>/index.ts` unless its sources are unchanged, and returns the module's path. */
export async function compileKernel(name) {
  const hash = createHash('sha256').update(FLAGS.join(' '));
  // A kernel may import from these two folders.
  for (const source of glob.sync(`kernels/{${name},codecs,columns}/**/*.ts`).sort())
    hash.update(readFileSync(source));
  const output = `.cache/kernels/${name}-${hash.digest('hex').slice(0, 16)}.wasm`;
  if (existsSync(output)) return output;

  const { default: asc } = await import('assemblyscript/asc');
  const files = new Map();
  const { error } = await asc.main(
    [`kernels/${name}/index.ts`, ...FLAGS, '--outFile', 'binary', '--textFile', 'text'],
    { stderr: process.stderr, writeFile: (file, contents) => void files.set(file, contents) },
  );
  if (error) throw new Error(`kernels/${name} does not compile: ${error.message}`);
  if (/^\s*\(data /m.test(files.get('text'))) {
    throw new Error(
      `kernels/${name} has static data (a string, an array literal or a Math table). ` +
        'All kernels of a thread share one memory, so tables must live in memory that the caller allocates.',
    );
  }
  mkdirSync('.cache/kernels', { recursive: true });
  writeFileSync(output, files.get('binary'));
  return output;
}
