/** The local disk. Reads are synchronous: a task has its thread to itself, and a hand-over costs more than a cached read. */
import { closeSync, fstatSync, openSync, readdirSync, readSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { StorageError } from '../errors.js';
import type { FileEntry, InputFile, Storage } from './contract.js';
import { fileChanged, inputFile } from './input-file.js';
import { localError } from './local-error.js';
import { isHidden } from './names.js';

const entryOf = (path: string, stats: Stats): FileEntry => ({
  path,
  size: stats.size,
  version: `${stats.mtimeMs}`,
});

function* walk(path: string, stats: Stats): Generator<FileEntry> {
  if (!stats.isDirectory()) {
    if (!stats.isFile()) {
      throw new StorageError(
        'READ_FAILED',
        `${path}: cannot read a pipe or a device. Save its bytes to a file first.`,
        { path },
      );
    }
    yield entryOf(path, stats);
    return;
  }
  for (const name of readdirSync(path)) {
    if (isHidden(name)) continue;
    yield* walk(join(path, name), statSync(join(path, name)));
  }
}

async function expand(pattern: string): Promise<string[]> {
  // `folder/*.ext` is nearly every glob, and loading fast-glob would add a tenth to a short command.
  const folder = resolve(dirname(pattern));
  const name = basename(pattern);
  if (/^\*[\w.-]*$/.test(name) && statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    const matches = readdirSync(folder).filter(
      (found) => !found.startsWith('.') && found.endsWith(name.slice(1)),
    );
    return matches.map((found) => join(folder, found));
  }
  const { default: glob } = await import('fast-glob');
  return glob.isDynamicPattern(pattern) ? glob(pattern, { absolute: true, onlyFiles: false }) : [pattern];
}

async function list(path: string): Promise<FileEntry[]> {
  try {
    const matches = statSync(path, { throwIfNoEntry: false }) ? [path] : await expand(path);
    const entries = new Map<string, FileEntry>();
    for (const match of matches) {
      for (const entry of walk(resolve(match), statSync(match))) entries.set(entry.path, entry);
    }
    return [...entries.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
  } catch (error) {
    throw localError((error as NodeJS.ErrnoException).path ?? path, 'read', error);
  }
}

async function open(entry: FileEntry): Promise<InputFile> {
  const { path } = entry;
  let descriptor: number;
  try {
    descriptor = openSync(path, 'r');
  } catch (error) {
    throw localError(path, 'read', error);
  }
  const now = entryOf(path, fstatSync(descriptor));
  if (now.size !== entry.size || now.version !== entry.version) {
    closeSync(descriptor);
    throw fileChanged(path);
  }
  return inputFile(entry, {
    remote: false,
    fill(target, offset) {
      try {
        for (let done = 0; done < target.length;) {
          const count = readSync(
            descriptor,
            target,
            done,
            Math.min(target.length - done, 1 << 30),
            offset + done,
          );
          if (count === 0) throw fileChanged(path);
          done += count;
        }
      } catch (error) {
        throw localError(path, 'read', error);
      }
    },
    close: () => closeSync(descriptor),
  });
}

export const localStorage: Storage = {
  list,
  open,
  createExclusive: async (path, bytes) =>
    (await import('./local-output.js')).createExclusiveLocal(path, bytes),
  removeFolder: async (path) => (await import('./local-output.js')).removeLocalFolder(path),
  createFile: async (path, options) => (await import('./local-output.js')).createLocalFile(path, options),
  createFolder: async (path, options) => (await import('./local-output.js')).createLocalFolder(path, options),
};
