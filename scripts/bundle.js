// Joins the modules that nearly every job loads into a few files of dist/bundles/. Node spends most of a
// millisecond on each module, in the driver and again in each thread, which would be half of a short command.
//
// Every module keeps its path in dist/, where a bundled one becomes a file that re-exports its part of the
// bundle. So each exists once, and tests, `import()` and tasks' function references need not know of this.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { build } from 'esbuild';

const { dirname, join, relative } = posix;

/**
 * What each part of a process starts from. A module's bundle is named for the parts that import it
 * statically, so none loads another's code: the engine starts the threads, which boot while the driver loads.
 */
const PARTS = {
  thread: ['rdd/executor/thread'],
  engine: ['session/index', 'package-info'],
  // What both the driver and the tasks of users' functions need.
  values: ['rdd/values/index', 'rdd/closure/shared', 'rdd/closure/packages'],
  driver: ['index', 'session/session', 'formats/parquet/reader', 'formats/parquet/footer'],
  operators: [
    'dataframe/tasks/fragment',
    'dataframe/tasks/packets',
    'dataframe/tasks/route',
    'dataframe/operators/aggregate',
    'dataframe/operators/filter',
    'dataframe/operators/hash-join',
    'dataframe/operators/project',
    'dataframe/operators/volume-join',
    'dataframe/aggregates/sums',
    'dataframe/user/conversions',
    'formats/source/read-split',
    'formats/parquet/reader',
    'formats/parquet/row-group',
  ],
};

/** It runs only in a pool's thread, while what it imports serves Spark's tasks too. */
const THREAD_ENTRY = 'dist/rdd/executor/thread.js';

/** `parts` are in the order of `PARTS`. What the driver and a thread both load is `base` or, if later, `shared`. */
function bundleOf(parts) {
  const inDriver = parts.includes('engine') || parts.includes('driver');
  const inThread = parts.includes('thread') || parts.includes('operators');
  if (parts.length > 1 && (parts[0] === 'thread' || (parts[0] === 'engine' && inThread))) return 'base';
  return inDriver && inThread ? 'shared' : parts[0];
}

const specifier = (from, to) => relative(dirname(from), to).replace(/^(?!\.)/, './');
const bundlePath = (name) => `dist/bundles/${name}.js`;

/** `outputs` is that part of esbuild's metafile, for the modules as they stand in dist/. */
export async function bundle(outputs) {
  const modules = new Map();
  function reach(path, part) {
    if (!modules.has(path))
      modules.set(path, { parts: [], prefix: `m${modules.size}_`, source: readFileSync(path, 'utf8') });
    const module = modules.get(path);
    if (module.parts.includes(part)) return;
    module.parts.push(part);
    module.bundleName = path === THREAD_ENTRY ? 'thread-entry' : bundleOf(module.parts);
    for (const { path: target, kind } of outputs[path].imports) {
      if (kind === 'import-statement' && target.startsWith('.')) reach(join(dirname(path), target), part);
    }
  }
  for (const [part, roots] of Object.entries(PARTS)) for (const root of roots) reach(`dist/${root}.js`, part);

  function exportsOf(path) {
    const stars = [...modules.get(path).source.matchAll(/^export \* from "(.+)";$/gm)];
    return [
      ...outputs[path].exports,
      ...stars.flatMap(([, target]) => exportsOf(join(dirname(path), target))),
    ];
  }
  function reexport(path, from) {
    const { bundleName, prefix } = modules.get(path);
    const names = exportsOf(path).map((name) => `${prefix}${name} as ${name}`);
    return `export { ${names.join(', ')} } from "${specifier(from, bundlePath(bundleName))}";\n`;
  }

  const names = new Set([...modules.values()].map(({ bundleName }) => bundleName));
  await Promise.all([...names].map((name) => writeBundle(name, modules, exportsOf, reexport)));
  for (const path of modules.keys()) writeFileSync(path, reexport(path, path));
}

async function writeBundle(name, modules, exportsOf, reexport) {
  const outfile = bundlePath(name);
  const own = [...modules].filter(([, { bundleName }]) => bundleName === name);
  const entry = own.map(([path, { prefix }]) => {
    const names = exportsOf(path).map((exported) => `${exported} as ${prefix}${exported}`);
    return `export { ${names.join(', ')} } from "${specifier(outfile, path)}";`;
  });

  function setup(plugin) {
    plugin.onResolve({ filter: /./ }, ({ path: written, importer, kind }) => {
      if (!written.startsWith('.')) return { path: written, external: true };
      const isOwn = modules.get(importer)?.bundleName === name;
      const path = join(dirname(isOwn ? importer : outfile), written);
      const inlined = modules.has(path) && kind === 'import-statement';
      return inlined ? { path, namespace: 'module' } : { path: specifier(outfile, path), external: true };
    });
    plugin.onLoad({ filter: /./, namespace: 'module' }, ({ path }) => {
      const { bundleName, source } = modules.get(path);
      if (bundleName !== name) return { contents: reexport(path, outfile) };
      const ownUrl = `new URL("${specifier(outfile, path)}", import.meta.url).href`;
      return { contents: source.replaceAll('import.meta.url', ownUrl) };
    });
  }

  const { outputFiles } = await build({
    stdin: { contents: entry.join('\n') },
    bundle: true,
    write: false,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    logLevel: 'warning',
    plugins: [{ name: 'modules', setup }],
  });
  const sources = own.map(([, { source }]) => source).join('\n');
  mkdirSync(dirname(outfile), { recursive: true });
  writeFileSync(outfile, restoreConstants(outputFiles[0].text, sources));
}

/** esbuild turns top-level declarations into `var`, and V8 folds only a `const` into compiled loops. */
function restoreConstants(bundled, sources) {
  const variables = new Set([...sources.matchAll(/^(?:let|var) (\w+?)\d*\b/gm)].map(([, name]) => name));
  return bundled.replace(/^var (?=(\w+?)\d* = )/gm, (keyword, name) =>
    variables.has(name) ? keyword : 'const ',
  );
}
