/** What to do when a file holds fewer or more points than its header declares. */
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { Warn } from '../contract.js';
import type { ReadOptions } from '../options.js';

export interface Inspection {
  readonly file: InputFile;
  readonly options: ReadOptions;
  readonly warn: Warn;
}

/** Fewer than declared is an error, unless the options allow it. More is a warning: the caller reads them all. */
export function checkCount(
  { file: { path }, options, warn }: Inspection,
  declared: number,
  found: number,
  things = 'points',
): void {
  if (found === declared) return;
  const counts = `${path}: the header declares ${declared} ${things} but the file holds ${found}.`;
  if (found > declared || options.allowTruncated) return warn(`${counts} What is there is read.`);
  throw new FormatError(
    'FILE_TRUNCATED',
    `${counts} Copy the file again, or pass --allow-truncated or { allowTruncated: true } to read the points that are there.`,
    { path, declared, found },
  );
}

/** The number of records from `start` that can be read: those declared, or the whole ones of a cut-off file. */
export function storedRecords(
  inspection: Inspection,
  declared: number,
  start: number,
  stride: number,
  things?: string,
): number {
  const found =
    stride === 0
      ? declared
      : Math.min(declared, Math.floor(Math.max(0, inspection.file.size - start) / stride));
  checkCount(inspection, declared, found, things);
  return found;
}

/** Warns of room for more records after `end`, unless it begins with the zeros that some writers pad with. */
export async function warnOfSurplus({ file, warn }: Inspection, end: number, stride: number): Promise<void> {
  const surplus = file.size - end;
  if (
    surplus < Math.max(stride, 3) ||
    (await file.read(end, Math.min(surplus, 4096))).every((byte) => byte === 0)
  )
    return;
  warn(`${file.path}: ${surplus} bytes follow what the header declares, and are not read.`);
}
