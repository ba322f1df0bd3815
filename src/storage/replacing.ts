/**
 * What an output may replace. A folder that we publish lists its files in a receipt,
 * `{ "version": 1, "files": [...] }`, so that `overwrite` never deletes a file that someone else put there.
 */
import { StorageError } from '../errors.js';
import type { OutputOptions } from './contract.js';

export const RECEIPT = '.pointframe';

/** What file managers and Hadoop leave in folders. */
const LITTER = /(^|\/)(\.DS_Store|Thumbs\.db|\.[^/]*\.crc)$/;

export const receiptOf = (files: Iterable<string>): string =>
  `${JSON.stringify({ version: 1, files: [...files].sort() })}\n`;

/** A receipt that cannot be read vouches for nothing. */
export function filesOfReceipt(text: string): string[] {
  try {
    const { files } = JSON.parse(text) as { files: unknown };
    return Array.isArray(files) ? (files as string[]) : [];
  } catch {
    return [];
  }
}

export function checkOverwrite(path: string, { overwrite }: OutputOptions): void {
  if (overwrite) return;
  throw new StorageError(
    'OUTPUT_EXISTS',
    `${path} exists already. To replace it, pass --overwrite or { overwrite: true }.`,
    { path },
  );
}

export function notReplaced(path: string, reason: string): StorageError {
  return new StorageError('OUTPUT_PROTECTED', `${path} is not replaced: ${reason}. Write to another path.`, {
    path,
  });
}

/** `found` and `listed` are the names in the folder and in its receipt. `inputs` are those of the job within it. */
export function checkFolderIsOurs(
  path: string,
  found: Iterable<string>,
  listed: readonly string[],
  inputs: readonly string[],
): void {
  if (inputs.length > 0) throw notReplaced(path, `it holds ${inputs[0]}, which this job reads`);
  const ours = new Set([RECEIPT, ...listed]);
  for (const name of found) {
    if (!ours.has(name) && !LITTER.test(name))
      throw notReplaced(path, `it holds ${name}, which pointframe did not write there`);
  }
}

/** A name within an output folder must stay within it. */
export function checkMemberName(path: string, name: string, taken: Set<string>): void {
  if (name.split(/[\\/]/).some((part) => /^\.{0,2}$/.test(part)) || taken.has(name)) {
    throw new StorageError('BAD_NAME', `${path}: cannot hold a file named ${name}, or has one already.`, {
      path,
    });
  }
  taken.add(name);
}
