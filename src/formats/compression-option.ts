import { UsageError } from '../errors.js';
import type { WriteOptions } from './options.js';

/** The codec that the options ask for. The first of `offered` is the default. */
export function chosenCompression<C extends string>(
  format: string,
  options: WriteOptions,
  offered: readonly C[],
): C {
  const { compression = offered[0] } = options;
  if (offered.includes(compression as C)) return compression as C;
  throw new UsageError(
    'BAD_OPTION',
    `The compression of ${format} is one of ${offered.join(', ')}, not ${compression}.`,
  );
}
