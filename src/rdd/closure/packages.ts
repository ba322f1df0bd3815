/** Finding installed packages, on the driver and on workers, whose folders may differ. */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** pointframe's own dist/. */
export const OWN_FOLDER = fileURLToPath(new URL('../../', import.meta.url));

export function versionIn(folder: string): string | undefined {
  const path = join(folder, 'package.json');
  return existsSync(path)
    ? (JSON.parse(readFileSync(path, 'utf8')) as { version?: string }).version
    : undefined;
}

/** The folders in which a file at `from` looks for packages. */
export const searchFolders = (from: string): string[] =>
  createRequire(resolve(from)).resolve.paths('a-package') ?? [];

/** The folder of the package that a file at `from` gets under `name`. */
export function packageFolder(name: string, from: string): string | undefined {
  return searchFolders(from)
    .map((folder) => join(folder, name))
    .find((folder) => existsSync(join(folder, 'package.json')));
}

/** Where a task looks for packages: as the driver's file did, then from its working folder, then beside pointframe. */
export const startingPoints = (from: string): string[] => [
  from,
  resolve('task.js'),
  join(OWN_FOLDER, 'index.js'),
];
