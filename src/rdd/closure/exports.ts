/** Recognises what a task can import for itself: the exports of Node, of packages, and of modules that were sent. */
import { realpathSync } from 'node:fs';
import { builtinModules, createRequire, isBuiltin } from 'node:module';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FunctionFacts, Script } from './inspect.js';
import { OWN_FOLDER, packageFolder, versionIn } from './packages.js';
import type { Export, ModuleRef } from './shipped.js';
import { parseModule } from './syntax.js';

const require = createRequire(import.meta.url);

/** The globals of Node that are enumerable, as those that a program adds are. */
const ENUMERABLE_GLOBALS =
  /^(global|(set|clear)(Immediate|Interval|Timeout)|queueMicrotask|structuredClone|atob|btoa|performance|fetch|crypto|navigator)$/;
const IN_PACKAGE = /^(.*\/node_modules)\/((?:@[^/]+\/)?[^/]+)\/(.+)$/;

export function isStandardGlobal(name: string): boolean {
  return (
    name in globalThis &&
    (ENUMERABLE_GLOBALS.test(name) || !Object.prototype.propertyIsEnumerable.call(globalThis, name))
  );
}

export const isReference = (value: unknown): value is object =>
  typeof value === 'function' || (typeof value === 'object' && value !== null);

const slashed = (path: string): string => path.replaceAll(sep, '/');
const known = new WeakMap<object, Export>();
const indexed = new Set<string>();

/** Getters may load or warn, so they are left alone, but for those with which compilers export. */
function membersOf(owner: object): [string, unknown][] {
  const compiled = Object.hasOwn(owner, '__esModule');
  return Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(
    ([name, descriptor]): [string, unknown][] => {
      if ('value' in descriptor) return name === 'constructor' ? [] : [[name, descriptor.value]];
      return compiled && descriptor.enumerable ? [[name, Reflect.get(owner, name)]] : [];
    },
  );
}

/** Remembers `exports` and what lies up to `depth` members below it, each under its shortest path. */
export function indexExports(
  module: ModuleRef,
  exports: unknown,
  depth: number,
  start: readonly string[] = [],
): void {
  const queue: [unknown, readonly string[]][] = [[exports, start]];
  const seen = new Set<unknown>();
  for (const [value, path] of queue) {
    if (!isReference(value) || seen.has(value)) continue;
    seen.add(value);
    // Arrays such as `process.argv`, and deeper data, may differ in a task, so they travel as they are now.
    const isCode = typeof value === 'function' || (path.length <= start.length + 1 && !Array.isArray(value));
    if (isCode && !known.has(value)) known.set(value, { kind: 'export', module, path });
    if (path.length - start.length >= depth || Array.isArray(value) || ArrayBuffer.isView(value)) continue;
    for (const [name, member] of membersOf(value)) queue.push([member, [...path, name]]);
  }
}

/** The module of a file that tasks have too: one of an installed package, or of pointframe. */
function installedFile(path: string, by: 'import' | 'require'): ModuleRef | undefined {
  if (path.startsWith(OWN_FOLDER)) return { kind: 'own', file: slashed(relative(OWN_FOLDER, path)) };
  const [, folder, name, target] = IN_PACKAGE.exec(slashed(path)) ?? [];
  if (!name) return undefined;
  return {
    kind: 'package',
    name,
    version: versionIn(join(folder, name)),
    from: join(folder, '../index.js'),
    by,
    target,
  };
}

const isNew = (key: string): boolean => !indexed.has(key) && Boolean(indexed.add(key));

/** Takes in what has been loaded since the last time. */
export function indexLoadedModules(): void {
  if (isNew('globals')) {
    for (const [name, value] of membersOf(globalThis)) {
      if (isStandardGlobal(name))
        indexExports({ kind: 'globals' }, value, value === globalThis ? 0 : 2, [name]);
    }
    indexExports({ kind: 'globals' }, process, 1, ['process']);
  }
  const loaded = new Set((process as { moduleLoadList?: string[] }).moduleLoadList);
  for (const name of builtinModules) {
    if (name.startsWith('_') || !loaded.has(`NativeModule ${name}`) || !isNew(name)) continue;
    // What `module` holds is the program's own state.
    indexExports({ kind: 'builtin', specifier: name }, require(name), name === 'module' ? 1 : 2, ['default']);
  }
  for (const [path, entry] of Object.entries(require.cache)) {
    if (!entry?.loaded || !isNew(path)) continue;
    const module = installedFile(path, 'require');
    if (module) indexExports(module, entry.exports, 1);
  }
}

export const exportByIdentity = (value: object): Export | undefined => known.get(value);

function importedModule(specifier: string, importer: Script): ModuleRef | undefined {
  if (isBuiltin(specifier)) return { kind: 'builtin', specifier };
  if (specifier === 'pointframe') return { kind: 'own', file: 'index.js' };
  if (!importer.url.startsWith('file:')) return undefined;
  if (/^(\.{0,2}\/|file:)/.test(specifier))
    return installedFile(fileURLToPath(new URL(specifier, importer.url)), 'import');
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
  const folder = packageFolder(name, importer.path);
  // An alias, or a link into the user's own workspace, is the user's code.
  if (!folder || !realpathSync(folder).split(sep).includes('node_modules')) return undefined;
  return {
    kind: 'package',
    name,
    version: versionIn(folder),
    from: importer.path,
    by: 'specifier',
    target: specifier,
  };
}

/** What a variable at the top of a module stands for, if an import declaration binds it to something installed. */
export function exportByImport(name: string, script: Script): Export | undefined {
  const binding = parseModule(script).imports.get(name);
  const module = binding && importedModule(binding.specifier, script);
  return module && { kind: 'export', module, path: binding.path };
}

/** A function that an installed ES module exports, however the program came by it. */
export function exportByLocation(
  fn: object,
  text: string,
  { location, scopes }: FunctionFacts,
): Export | undefined {
  const module = location?.script.isModule && installedFile(location.script.path, 'import');
  if (!module) return undefined;
  const { exports, defaultText } = parseModule(location.script);
  const variables = scopes.find(({ description }) => description === 'Module')?.object ?? {};
  const name =
    [...exports].find(([local]) => variables[local] === fn)?.[1] ??
    (defaultText === text ? 'default' : undefined);
  return name === undefined ? undefined : { kind: 'export', module, path: [name] };
}
