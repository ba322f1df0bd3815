import { FormatError } from '../errors.js';

/** The error for a file whose bytes contradict its format. `what` is a sentence. */
export const damaged = ({ path }: { readonly path: string }, what: string): FormatError =>
  new FormatError('FILE_DAMAGED', `${path}: ${what}`, { path });
