/** Single files on a web server, to read only. */
import { StorageError } from '../errors.js';
import type { FileEntry, Storage } from './contract.js';
import { noRanges, remoteFile, versionOf } from './remote-file.js';
import { exchange, refusal } from './requests.js';

function get<T>(
  path: string,
  headers: Record<string, string>,
  bytes: number,
  receive: (response: Response) => Promise<T>,
): Promise<T> {
  return exchange({
    path,
    action: 'read',
    bytes,
    send: (signal) => fetch(path, { headers, signal }),
    async receive(response) {
      try {
        // An empty file has no range to give.
        if (!response.ok && response.status !== 416) throw refusal(path, 'read', response);
        return await receive(response);
      } finally {
        if (!response.bodyUsed) await response.body?.cancel();
      }
    },
  });
}

/** Asks for a byte, since a signed address allows GET but not HEAD. */
async function list(path: string): Promise<FileEntry[]> {
  if (!URL.canParse(path)) throw new StorageError('BAD_ADDRESS', `${path} is not a valid address.`, { path });
  return get(path, { range: 'bytes=0-0' }, 0, async (response) => {
    const { status, headers } = response;
    const stated =
      status === 200 ? headers.get('content-length') : headers.get('content-range')?.split('/')[1];
    const size = status === 416 ? 0 : Number(stated ?? NaN);
    if (!Number.isSafeInteger(size)) throw noRanges(path);
    return [{ path, size, version: versionOf(response) }];
  });
}

async function readOnly(path: string): Promise<never> {
  throw new StorageError('READ_ONLY', `${path}: cannot write to a web address. Use a local path or s3://.`, {
    path,
  });
}

export const httpStorage: Storage = {
  list,
  open: async (entry) =>
    remoteFile(entry, (headers, bytes, receive) => get(entry.path, headers, bytes, receive)),
  createFile: readOnly,
  createFolder: readOnly,
  createExclusive: readOnly,
  removeFolder: readOnly,
};
