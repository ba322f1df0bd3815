/** Amazon S3, and the stores that speak its protocol. */
import type { FileEntry, InputFile, Storage } from '../contract.js';
import { isHidden } from '../names.js';
import { remoteFile } from '../remote-file.js';
import { Bucket } from './bucket.js';
import { fixedPrefix, globPattern } from './glob.js';
import {
  createExclusiveS3,
  createS3File,
  createS3Folder,
  refuseUnfinished,
  removeS3Folder,
} from './output.js';

async function list(path: string): Promise<FileEntry[]> {
  const [bucket, key] = Bucket.of(path);
  const isFolder = key === '' || key.endsWith('/');
  const exact = isFolder ? undefined : await bucket.find(key);
  if (exact) return [exact];

  const pattern = fixedPrefix(key) === key ? undefined : globPattern(key);
  const prefix = pattern ? fixedPrefix(key) : isFolder ? key : `${key}/`;
  const all = await bucket.list(prefix);
  const keys = [...all.keys()].filter((found) => {
    const match = pattern ? pattern.exec(found) : [found, found.slice(prefix.length)];
    return match && !match[1]?.split('/').some(isHidden);
  });
  await refuseUnfinished(bucket, prefix, all.keys(), keys);
  return keys.sort().map((found) => all.get(found)!);
}

async function open(entry: FileEntry): Promise<InputFile> {
  const [bucket, key] = Bucket.of(entry.path);
  return remoteFile(entry, (headers, bytes, receive) =>
    bucket.call({ method: 'GET', key, headers, bytes }, receive),
  );
}

export const s3Storage: Storage = {
  list,
  open,
  createFile: createS3File,
  createFolder: createS3Folder,
  createExclusive: createExclusiveS3,
  removeFolder: removeS3Folder,
};
