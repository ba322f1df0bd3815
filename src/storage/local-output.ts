/** Local outputs are written under a hidden name beside their own, and renamed when whole. */
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { type FileHandle, mkdir, open, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { StorageError } from '../errors.js';
import type { OutputFile, OutputFolder, OutputOptions } from './contract.js';
import { localError } from './local-error.js';

function hiddenBeside(path: string, suffix: string): string {
  return join(dirname(path), `.${basename(path)}.${randomBytes(6).toString('hex')}.${suffix}`);
}

function checkFree(path: string, { overwrite }: OutputOptions): void {
  if (overwrite || !existsSync(path)) return;
  throw new StorageError(
    'OUTPUT_EXISTS',
    `${path} exists already. To replace it, pass --overwrite or { overwrite: true }.`,
    { path },
  );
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

export async function createLocalFile(target: string, options: OutputOptions): Promise<OutputFile> {
  const path = resolve(target);
  checkFree(path, options);
  const temporary = hiddenBeside(path, 'partial');
  const handle = await writing(path, async () => {
    await mkdir(dirname(path), { recursive: true });
    return open(temporary, 'wx');
  });
  let size = 0;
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
        await handle.close();
        checkFree(path, options);
        await rename(temporary, path);
      }),
    async discard() {
      await handle.close();
      await rm(temporary, { force: true });
    },
  };
}

export async function createLocalFolder(target: string, options: OutputOptions): Promise<OutputFolder> {
  const path = resolve(target);
  checkFree(path, options);
  const temporary = hiddenBeside(path, 'partial');
  await writing(path, () => mkdir(temporary, { recursive: true }));
  return {
    path,
    create: (name) => createLocalFile(join(temporary, name), {}),
    publish: () =>
      writing(path, async () => {
        checkFree(path, options);
        // A folder cannot be renamed over another, so the old one steps aside, and goes last.
        const old = hiddenBeside(path, 'replaced');
        if (existsSync(path)) await rename(path, old);
        await rename(temporary, path);
        await rm(old, { recursive: true, force: true });
      }),
    discard: () => rm(temporary, { recursive: true, force: true }),
  };
}
