import { FormatError, StorageError } from '../errors.js';
import type { FileEntry, InputFile } from './contract.js';

export function fileChanged(path: string): StorageError {
  return new StorageError(
    'FILE_CHANGED',
    `${path}: the file has changed since it was listed. Read it again.`,
    { path },
  );
}

/** Makes an `InputFile` from a function that fills an array, adding the checks that all storages share. */
export function inputFile(
  entry: FileEntry,
  access: { remote: boolean; fill(target: Uint8Array, offset: number): void | Promise<void>; close?(): void },
): InputFile {
  const { path, size, version } = entry;

  function check(offset: number, length: number): void {
    if (offset >= 0 && length >= 0 && offset + length <= size) return;
    throw new FormatError(
      'FILE_TRUNCATED',
      `${path}: the file refers to bytes ${offset} to ${offset + length} but has only ${size}. It is cut off or damaged.`,
      { path, offset, length, size },
    );
  }

  return {
    path,
    size,
    version,
    remote: access.remote,
    async readInto(target, offset) {
      check(offset, target.length);
      if (target.length > 0) await access.fill(target, offset);
    },
    async read(offset, length) {
      check(offset, length);
      const bytes = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer);
      if (length > 0) await access.fill(bytes, offset);
      return bytes;
    },
    async close() {
      access.close?.();
    },
  };
}
