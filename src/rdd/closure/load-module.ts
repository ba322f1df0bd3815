/** Loads, in a task, the modules that users' code refers to. */
import { existsSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire, Module } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { UsageError } from '../../errors.js';
import type { TaskContext } from '../contract.js';
import { OWN_FOLDER, packageFolder, searchFolders, startingPoints, versionIn } from './packages.js';
import type { ModuleRef, PackageModule, SentModule } from './shipped.js';

/**
 * Runs the body of a function as if it stood in the file at `path`, for stack traces and for `import()`.
 * `node:vm` can do that only with a warning that the feature is experimental.
 */
export function runAt(path: string, body: string): unknown {
  const module = new Module(path) as Module & { _compile(code: string, path: string): unknown };
  return module._compile(body, path);
}

const importFile = (path: string): Promise<unknown> => import(pathToFileURL(path).href);

async function loadPackage({ name, version, from, by, target }: PackageModule): Promise<unknown> {
  let other: string | undefined;
  for (const start of startingPoints(from)) {
    const folder = packageFolder(name, start);
    if (!folder) continue;
    if (versionIn(folder) !== version) other = versionIn(folder);
    else if (by === 'require') return createRequire(resolve(start))(join(folder, target)) as unknown;
    else if (by === 'import') return importFile(join(folder, target));
    // From inside the folder, since `import` would not look in NODE_PATH.
    else
      return (runAt(join(folder, 'task.js'), 'return (name) => import(name);') as (name: string) => unknown)(
        target,
      );
  }
  throw new UsageError(
    'PACKAGE_MISSING',
    `A function uses the package ${name} ${version}, and a worker has ${other ?? 'no version of it'}. Install it in the worker's working folder, or beside its pointframe.`,
    { package: name, version },
  );
}

function loadSent({ root, files }: SentModule, task: TaskContext): Promise<unknown> {
  const isHere = files.every(
    ([name, bytes]) => existsSync(join(root, name)) && readFileSync(join(root, name)).equals(bytes),
  );
  if (isHere) return importFile(join(root, files[0][0]));
  mkdirSync(task.scratchFolder, { recursive: true, mode: 0o700 });
  const folder = mkdtempSync(join(task.scratchFolder, 'module-'));
  for (const [name, bytes] of files) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  const packages = startingPoints(join(root, 'index.js')).flatMap(searchFolders).find(existsSync);
  if (packages) symlinkSync(packages, join(folder, 'node_modules'), 'junction');
  return importFile(join(folder, files[0][0]));
}

function load(module: ModuleRef, task: TaskContext): unknown {
  switch (module.kind) {
    case 'globals':
      return globalThis;
    case 'builtin':
      return import(module.specifier);
    case 'own':
      return importFile(join(OWN_FOLDER, module.file));
    case 'package':
      return loadPackage(module);
    case 'sent':
      return loadSent(module, task);
  }
}

const loaded = new Map<string, unknown>();

/** The module's exports. A thread loads each module once, but tries again after a failure. */
export async function loadModule(module: ModuleRef, task: TaskContext): Promise<unknown> {
  const key = module.kind === 'sent' ? module.id : JSON.stringify(module);
  if (!loaded.has(key)) loaded.set(key, await load(module, task));
  return loaded.get(key);
}
