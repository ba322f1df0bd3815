import { FormatError, messageOf, PointframeError } from '../../errors.js';

/** Whatever a reader threw, as an error that names the file. */
export function readerError(path: string, format: string, error: unknown): PointframeError {
  if (error instanceof PointframeError) return error;
  return new FormatError(
    'FILE_DAMAGED',
    `${path}: cannot be read as ${format}: ${messageOf(error)}`,
    { path },
    { cause: error },
  );
}
