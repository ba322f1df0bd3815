/** Loading a user's reader. Its source travels with the job, for workers that lack the file. */
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { messageOf, UsageError } from '../../errors.js';
import { listFiles, readWholeFile } from '../../storage/index.js';
import type { ReaderModule } from './contract.js';

/** Plain data. */
export interface ReaderCode {
  readonly path: string;
  readonly source: string;
}

export async function readerCode(reader: string | URL): Promise<ReaderCode> {
  const path = String(reader).startsWith('file:') ? fileURLToPath(reader) : resolve(String(reader));
  const [entry] = await listFiles(path);
  if (entry.path !== path) throw new UsageError('BAD_READER', `${path}: a reader is one JavaScript module.`);
  return { path, source: Buffer.from(await readWholeFile(entry)).toString() };
}

export async function loadReaderModule({ path, source }: ReaderCode): Promise<ReaderModule> {
  const present = existsSync(path) && readFileSync(path, 'utf8') === source;
  // The digest makes a long-lived thread load the file again once it is edited.
  const url = present
    ? `${pathToFileURL(path).href}?${createHash('sha256').update(source).digest('hex').slice(0, 16)}`
    : `data:text/javascript;base64,${Buffer.from(source).toString('base64')}`;
  let exports: Partial<ReaderModule> & { default?: Partial<ReaderModule> };
  try {
    exports = (await import(url)) as typeof exports;
  } catch (error) {
    const cause = messageOf(error).replaceAll(url, path);
    const advice = present
      ? ''
      : ' This machine lacks the file, or has another version, so it runs the source that was sent, which may import only node: modules.';
    throw new UsageError(
      'BAD_READER',
      `The reader ${path} cannot be loaded: ${cause}.${advice}`,
      { path },
      { cause: error },
    );
  }
  const module = exports.read ? exports : (exports.default ?? exports);
  if (typeof module.read !== 'function' || !module.schema) {
    throw new UsageError('BAD_READER', `The reader ${path} must export \`schema\` and a function \`read\`.`, {
      path,
    });
  }
  return module as ReaderModule;
}
