import { UsageError } from '../../errors.js';
import type { WriteOptions } from '../options.js';

export type Storage = NonNullable<WriteOptions['storage']>;

/** The header's word for the `storage` option, of which `words` has the format's. */
export function storageWord(
  { storage = 'binary' }: WriteOptions,
  format: string,
  words: Partial<Record<Storage, string>>,
): string {
  if (Object.hasOwn(words, storage)) return words[storage]!;
  throw new UsageError(
    'BAD_OPTION',
    `The storage of ${format} is one of ${Object.keys(words).join(', ')}, not ${storage}.`,
  );
}
