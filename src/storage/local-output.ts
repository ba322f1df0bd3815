/** Local outputs are written under a hidden name beside their own, and renamed when whole. */
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { type FileHandle, link, mkdir, open, rename, rm, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { forgetAtExit, hasEnded, removeAtExit } from '../leftovers.js';
import type { OutputFile, OutputFolder, OutputOptions } from './contract.js';
import { localError } from './local-error.js';
import {
  checkFolderIsOurs,
  checkMemberName,
  checkOverwrite,
  filesOfReceipt,
  notReplaced,
  RECEIPT,
  receiptOf,
} from './replacing.js';

/** Through links, so that a link stays one and its target is replaced. */
const realPath = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));

/** The same for each write of `path` from this machine. The process id follows it. */
function hiddenStem(path: string): string {
  const digest = createHash('sha256')
    .update(`${hostname()}/${basename(path)}`)
    .digest('hex');
  return `.${basename(path).slice(0, 40)}.${digest.slice(0, 8)}.`;
}

function hiddenBeside(path: string, suffix: 'partial' | 'replaced'): string {
  return join(dirname(path), `${hiddenStem(path)}${process.pid}.${randomBytes(4).toString('hex')}.${suffix}`);
}

/** Clears up after killed writes of `path` and beside it. An old folder that had stepped aside for nothing comes back. */
function recover(path: string): void {
  for (const name of readdirSync(dirname(path))) {
    const [, stem, target, pid, suffix] =
      /^(\.(.*)\.[0-9a-f]{8}\.)(\d+)\.[0-9a-f]{8}\.(partial|replaced)$/s.exec(name) ?? [];
    const isLocal = stem === hiddenStem(path) || (suffix === 'partial' && stem === hiddenStem(target));
    if (!isLocal || !hasEnded(Number(pid))) continue;
    const left = join(dirname(path), name);
    if (suffix === 'replaced' && !existsSync(path)) renameSync(left, path);
    else rmSync(left, { recursive: true, force: true });
  }
}

async function writing<T>(path: string, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    throw localError(path, 'write', error);
  }
}

async function writeAt(handle: FileHandle, bytes: Uint8Array, offset: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await handle.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
  }
}

async function removeTemporary(path: string): Promise<void> {
  await rm(path, { recursive: true, force: true });
  forgetAtExit(path);
}

/** Writes at `temporary`. `durable` says that the bytes must reach the disk, since an older output will go. */
async function temporaryFile(
  path: string,
  temporary: string,
  how: { mode?: number; durable: boolean; reveal: () => Promise<void> },
): Promise<OutputFile> {
  const handle = await open(temporary, 'wx', how.mode);
  let size = 0;
  let published = false;
  return {
    path,
    get size() {
      return size;
    },
    write(bytes) {
      const offset = size;
      size += bytes.length;
      return writing(path, () => writeAt(handle, bytes, offset));
    },
    publish: (head) =>
      writing(path, async () => {
        if (head) await writeAt(handle, head, 0);
        if (how.durable) await handle.datasync();
        await handle.close();
        await how.reveal();
        published = true;
      }),
    async discard() {
      if (published) return;
      await handle.close();
      await removeTemporary(temporary);
    },
  };
}

/** The permissions of the file that will be replaced, if there is one. */
function checkFile(path: string, options: OutputOptions): number | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return undefined;
  if (!stats.isFile())
    throw notReplaced(path, stats.isDirectory() ? 'it is a folder' : 'it is a device or a pipe');
  checkOverwrite(path, options);
  return stats.mode & 0o777;
}

export function createLocalFile(target: string, options: OutputOptions): Promise<OutputFile> {
  return writing(resolve(target), async () => {
    const path = realPath(target);
    const mode = checkFile(path, options);
    await mkdir(dirname(path), { recursive: true });
    recover(path);
    const temporary = hiddenBeside(path, 'partial');
    async function reveal(): Promise<void> {
      checkFile(path, options);
      await rename(temporary, path);
      forgetAtExit(temporary);
    }
    const file = await temporaryFile(path, temporary, { mode, durable: mode !== undefined, reveal });
    removeAtExit(temporary);
    return file;
  });
}

/** Unlike a rename, a link never replaces a file. */
export function createExclusiveLocal(path: string, bytes: Uint8Array): Promise<boolean> {
  return writing(path, async () => {
    await mkdir(dirname(path), { recursive: true });
    recover(path);
    const temporary = hiddenBeside(path, 'partial');
    try {
      await writeFile(temporary, bytes, { flush: true });
      await link(temporary, path);
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
      throw error;
    } finally {
      await rm(temporary, { force: true });
    }
  });
}

/** It goes out of sight first, so that no listing finds half of it. */
export function removeLocalFolder(path: string): Promise<void> {
  return writing(path, async () => {
    if (!existsSync(path)) return;
    const hidden = hiddenBeside(path, 'partial');
    renameSync(path, hidden);
    await rm(hidden, { recursive: true, force: true });
  });
}

function* namesBelow(root: string, folder = root): Generator<string> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) yield* namesBelow(root, path);
    else yield relative(root, path).replaceAll(sep, '/');
  }
}

/** Whether there is something to replace. */
function checkFolder(path: string, options: OutputOptions): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return false;
  if (!stats.isDirectory()) throw notReplaced(path, 'it is a file, and the output is a folder');
  if (readdirSync(path).length === 0) return true;
  checkOverwrite(path, options);
  const receipt = join(path, RECEIPT);
  const inputs = (options.inputs ?? []).filter((input) => realPath(input).startsWith(path + sep));
  const listed = existsSync(receipt) ? filesOfReceipt(readFileSync(receipt, 'utf8')) : [];
  checkFolderIsOurs(path, namesBelow(path), listed, inputs);
  return true;
}

export function createLocalFolder(target: string, options: OutputOptions): Promise<OutputFolder> {
  return writing(resolve(target), async (): Promise<OutputFolder> => {
    const path = realPath(target);
    await mkdir(dirname(path), { recursive: true });
    recover(path);
    const durable = checkFolder(path, options) || options.durable === true;
    const temporary = hiddenBeside(path, 'partial');
    await mkdir(temporary);
    removeAtExit(temporary);
    const names = new Set<string>();
    return {
      path,
      create: (name) =>
        writing(join(path, name), async () => {
          checkMemberName(path, name, names);
          await mkdir(dirname(join(temporary, name)), { recursive: true });
          return temporaryFile(join(path, name), join(temporary, name), { durable, reveal: async () => {} });
        }),
      publish: () =>
        writing(path, async () => {
          await writeFile(join(temporary, RECEIPT), receiptOf(names));
          if (!checkFolder(path, options)) return rename(temporary, path).then(() => forgetAtExit(temporary));
          // A folder cannot be renamed over another, so the old one steps aside, and goes last.
          const old = hiddenBeside(path, 'replaced');
          renameSync(path, old);
          try {
            renameSync(temporary, path);
          } catch (error) {
            renameSync(old, path);
            throw error;
          }
          forgetAtExit(temporary);
          removeAtExit(old);
          await removeTemporary(old);
        }),
      discard: () => removeTemporary(temporary),
    };
  });
}
