import { DataError, FormatError, messageOf, PointframeError } from '../errors.js';

/**
 * What a decoder threw, which says only the cause, as an error that names the file and the place too.
 * `damaged` is the code for it, unless a sound value did not fit our types.
 */
export function placedError(error: unknown, damaged: string, path: string, place: string): PointframeError {
  const message = `${path}: ${place}: ${messageOf(error)}.`;
  if (error instanceof DataError) return new DataError(error.code, message, { path, place });
  return error instanceof PointframeError ? error : new FormatError(damaged, message, { path, place });
}
