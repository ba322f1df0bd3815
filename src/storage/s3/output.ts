/**
 * Outputs on S3, which cannot rename. A folder's files are uploaded but not completed until it is published.
 * While they are completed, one after another, a marker makes readers refuse the folder.
 */
import { StorageError } from '../../errors.js';
import type { OutputFile, OutputFolder, OutputOptions } from '../contract.js';
import {
  checkFolderIsOurs,
  checkMemberName,
  checkOverwrite,
  filesOfReceipt,
  RECEIPT,
  receiptOf,
} from '../replacing.js';
import { Bucket } from './bucket.js';
import { Upload } from './upload.js';

/** A receipt for the old files and the new ones together. */
const UNFINISHED = `${RECEIPT}-unfinished`;
const CALLS_AT_ONCE = 16;

/** Throws if one of `wanted` lies in a folder that has the marker. `keys` are all that begin with `prefix`. */
export async function refuseUnfinished(
  bucket: Bucket,
  prefix: string,
  keys: Iterable<string>,
  wanted: readonly string[],
): Promise<void> {
  const above = Array.from(
    prefix.matchAll(/\//g),
    ({ index }) => prefix.slice(0, index + 1) + UNFINISHED,
  ).filter((key) => !key.startsWith(prefix));
  const found = await Promise.all(above.map((key) => bucket.find(key)));
  for (const key of [...above.filter((_, i) => found[i]), ...keys]) {
    const folder = key.slice(0, -UNFINISHED.length);
    if (!key.endsWith(UNFINISHED) || !wanted.some((file) => file.startsWith(folder))) continue;
    const path = bucket.pathOf(folder);
    throw new StorageError(
      'OUTPUT_UNFINISHED',
      `${path} is being replaced, or the write that replaced it was killed. Wait, or write it again.`,
      { path },
    );
  }
}

function outputFile(path: string, upload: Upload, ends: Pick<OutputFile, 'publish' | 'discard'>): OutputFile {
  return {
    path,
    get size() {
      return upload.size;
    },
    write: (bytes) => upload.write(bytes),
    ...ends,
  };
}

export async function createS3File(path: string, options: OutputOptions): Promise<OutputFile> {
  const [bucket, key] = Bucket.of(path);
  if (key === '' || key.endsWith('/'))
    throw new StorageError('BAD_ADDRESS', `${path} names no file.`, { path });
  const check = async (): Promise<void> => {
    if (await bucket.find(key)) checkOverwrite(path, options);
  };
  await check();
  const upload = new Upload(bucket, key);
  return outputFile(path, upload, {
    async publish(head) {
      await upload.close(head, true);
      await check();
      await upload.complete();
    },
    discard: () => upload.abort(),
  });
}

async function forEach<T>(items: readonly T[], call: (item: T) => Promise<unknown>): Promise<void> {
  for (let at = 0; at < items.length; at += CALLS_AT_ONCE)
    await Promise.all(items.slice(at, at + CALLS_AT_ONCE).map(call));
}

export async function createS3Folder(path: string, options: OutputOptions): Promise<OutputFolder> {
  const [bucket, key] = Bucket.of(path);
  const prefix = key === '' || key.endsWith('/') ? key : `${key}/`;
  const put = (name: string, text: string): Promise<string> =>
    bucket.text({ method: 'PUT', key: prefix + name, body: Buffer.from(text) });
  const remove = (name: string): Promise<string> => bucket.text({ method: 'DELETE', key: prefix + name });

  /** The files that will be replaced. */
  async function check(): Promise<string[]> {
    const found = [...(await bucket.list(prefix)).keys()].map((full) => full.slice(prefix.length));
    if (found.length > 0) checkOverwrite(path, options);
    const receipts: string[] = found.filter((name) => name === RECEIPT || name === UNFINISHED);
    const texts = await Promise.all(
      receipts.map((name) => bucket.text({ method: 'GET', key: prefix + name })),
    );
    const files = found.filter((name) => !receipts.includes(name));
    const inputs = (options.inputs ?? []).filter((input) => input.startsWith(bucket.pathOf(prefix)));
    checkFolderIsOurs(path, files, texts.flatMap(filesOfReceipt), inputs);
    return files;
  }

  await check();
  const names = new Set<string>();
  const closed = new Map<string, Upload>();
  return {
    path,
    async create(name) {
      checkMemberName(path, name, names);
      const upload = new Upload(bucket, prefix + name);
      return outputFile(bucket.pathOf(upload.key), upload, {
        async publish(head) {
          await upload.close(head, false);
          closed.set(name, upload);
        },
        discard: async () => (closed.has(name) ? undefined : upload.abort()),
      });
    },
    async publish() {
      const stale = (await check()).filter((name) => !closed.has(name));
      if (!options.unlisted) await put(UNFINISHED, receiptOf([...stale, ...closed.keys()]));
      await forEach([...closed.values()], (upload) => upload.complete());
      await forEach(stale, remove);
      await put(RECEIPT, receiptOf(closed.keys()));
      if (!options.unlisted) await remove(UNFINISHED);
    },
    discard: () => forEach([...closed.values()], (upload) => upload.abort()),
  };
}

export async function createExclusiveS3(path: string, body: Uint8Array): Promise<boolean> {
  const [bucket, key] = Bucket.of(path);
  const call = { method: 'PUT', key, body, headers: { 'if-none-match': '*' }, accept: [409, 412] } as const;
  const created = await bucket.call(call, async ({ ok, status }) => {
    // The outcome of another write is still open. An error that is not ours makes the call again.
    if (status === 409) throw new Error('another write of it is under way');
    return ok;
  });
  // What is there may be our own, from an attempt whose answer was lost.
  return created || (await bucket.text({ method: 'GET', key })) === Buffer.from(body).toString();
}

export async function removeS3Folder(path: string): Promise<void> {
  const [bucket, key] = Bucket.of(path);
  const found = await bucket.list(`${key}/`);
  await forEach([...found.keys()], (file) => bucket.text({ method: 'DELETE', key: file }));
}
