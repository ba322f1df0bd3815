/** Sending one of the user's modules to the tasks whole, with the files that it names. */
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { createHash } from 'node:crypto';
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { StorageError, UsageError } from '../../errors.js';
import { indexExports, indexLoadedModules } from './exports.js';
import type { SentModule } from './shipped.js';

const NAMED_FILE = /\b(?:from|import|require|new URL)\s*\(?\s*(['"])(\.\.?\/[^'"\n]+)\1/g;

/** The file that `specifier` names from `importer`, if there is one: the text may be in a comment. */
function resolveFile(specifier: string, importer: string): string | undefined {
  try {
    return createRequire(importer).resolve(specifier);
  } catch {
    return undefined;
  }
}

async function filesOf(entry: string): Promise<Map<string, Uint8Array>> {
  const files = new Map([[entry, new Uint8Array()]]);
  // A map's iterator also visits what is added on the way.
  for (const path of files.keys()) {
    if (/\.[cm]?tsx?$/.test(path)) {
      throw new UsageError(
        'BAD_MODULE',
        `${path}: tasks cannot load TypeScript. Compile the module, or use its functions without addModule.`,
      );
    }
    const bytes = await readFile(path);
    files.set(path, new Uint8Array(bytes));
    for (const [, , specifier] of /\.[cm]?js$/.test(path) ? bytes.toString().matchAll(NAMED_FILE) : []) {
      const named = resolveFile(specifier, path);
      if (named && !files.has(named)) files.set(named, new Uint8Array());
    }
  }
  return files;
}

/** Imports the module. From then on its exports travel by name, with its files, and each thread loads it once. */
export async function sendModule(location: string | URL): Promise<unknown> {
  const given = String(location).startsWith('file:') ? fileURLToPath(location) : resolve(String(location));
  const entry = resolveFile(given, given);
  if (!entry) throw new StorageError('NOT_FOUND', `${given}: no module is there.`, { path: given });
  const found = await filesOf(entry);
  let root = dirname(entry);
  for (const path of found.keys()) while (relative(root, path).startsWith(`..${sep}`)) root = dirname(root);
  const files = Array.from(
    found,
    ([path, bytes]) => [relative(root, path).replaceAll(sep, '/'), bytes] as const,
  );
  const hash = createHash('sha256').update(entry);
  for (const [name, bytes] of files) hash.update(`${name}\0${bytes.length}\0`).update(bytes);
  const module: SentModule = { kind: 'sent', id: hash.digest('hex').slice(0, 32), root, files };
  const exports: unknown = await import(pathToFileURL(entry).href);
  indexLoadedModules();
  indexExports(module, exports, 2);
  return exports;
}
