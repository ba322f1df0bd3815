/** Files by path, whichever storage holds them. */
import { StorageError } from '../errors.js';
import type { FileEntry, InputFile, OutputFile, OutputFolder, OutputOptions, Storage } from './contract.js';
import { inputFile } from './input-file.js';
import { localStorage } from './local.js';

const SCHEME = /^([a-z][a-z0-9+.-]+):\/\//i;

/** Whether `path` is an address such as `s3://bucket/key`, and not a local path. */
export const isAddress = (path: string): boolean => SCHEME.test(path);

async function storageOf(path: string): Promise<Storage> {
  const scheme = SCHEME.exec(path)?.[1].toLowerCase();
  if (scheme === undefined) return localStorage;
  if (scheme === 's3') return (await import('./s3/index.js')).s3Storage;
  if (scheme === 'http' || scheme === 'https') return (await import('./http.js')).httpStorage;
  throw new StorageError(
    'UNKNOWN_SCHEME',
    `${path}: pointframe cannot reach ${scheme}:// addresses, only s3:// and http(s):// ones.`,
    {
      path,
    },
  );
}

/**
 * The file at `path`, the files below the folder at `path`, or those that match a glob, sorted by path.
 * In a folder, names that begin with `.` or `_` are passed over. Finding nothing is an error.
 */
export async function listFiles(path: string): Promise<FileEntry[]> {
  const entries = await (await storageOf(path)).list(path);
  if (entries.length === 0) throw new StorageError('NOT_FOUND', `${path}: no file is there.`, { path });
  return entries;
}

/** As `listFiles`, but it may find nothing. */
export async function findFiles(path: string): Promise<FileEntry[]> {
  return listFiles(path).catch((error: unknown) => {
    if (error instanceof StorageError && error.code === 'NOT_FOUND' && error.details.path === path) return [];
    throw error;
  });
}

type RangeReader = (entry: FileEntry, offset: number, length: number) => Promise<Uint8Array>;
let fallback: RangeReader | undefined;

/** Sets how this thread reads the files that it cannot open itself: on a worker, through the driver. */
export function setFileFallback(read: RangeReader | undefined): void {
  fallback = read;
}

export async function openFile(entry: FileEntry): Promise<InputFile> {
  try {
    return await (await storageOf(entry.path)).open(entry);
  } catch (error) {
    if (!fallback || !(error instanceof StorageError)) throw error;
    // A file may stay open from one task to the next, and each has a fallback of its own.
    const fill = async (target: Uint8Array, offset: number): Promise<void> =>
      target.set(await fallback!(entry, offset, target.length));
    return inputFile(entry, { remote: true, fill });
  }
}

/** Runs `use` on the open file, and closes it. */
export async function withFile<T>(entry: FileEntry, use: (file: InputFile) => Promise<T>): Promise<T> {
  const file = await openFile(entry);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

export function readWholeFile(entry: FileEntry): Promise<Uint8Array> {
  return withFile(entry, (file) => file.read(0, file.size));
}

export async function createFile(path: string, options: OutputOptions = {}): Promise<OutputFile> {
  return (await storageOf(path)).createFile(path, options);
}

export async function createFolder(path: string, options: OutputOptions = {}): Promise<OutputFolder> {
  return (await storageOf(path)).createFolder(path, options);
}

export async function createExclusive(path: string, bytes: Uint8Array): Promise<boolean> {
  return (await storageOf(path)).createExclusive(path, bytes);
}

export async function removeFolder(path: string): Promise<void> {
  return (await storageOf(path)).removeFolder(path);
}
