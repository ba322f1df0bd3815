import { messageOf, PointframeError, StorageError } from '../errors.js';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of the path is a file, not a folder',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file is larger than the system allows',
  EROFS: 'the file system is read-only',
};

/** A file system's error as one line that names the file. */
export function localError(path: string, action: 'read' | 'write', error: unknown): PointframeError {
  if (error instanceof PointframeError) return error;
  const code = (error as NodeJS.ErrnoException).code ?? '';
  return new StorageError(
    code === 'ENOENT' ? 'NOT_FOUND' : `${action.toUpperCase()}_FAILED`,
    `${path}: cannot ${action}: ${CAUSES[code] ?? messageOf(error)}.`,
    { path },
    { cause: error },
  );
}
