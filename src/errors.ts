/** The errors that users meet. Any other error that escapes is a fault of ours or of a user's function. */

export type ErrorDetails = Readonly<Record<string, unknown>>;

/** `code` is stable and meant for programs; `message` says where, what was found, and what to do. */
export class PointframeError extends Error {
  override readonly name: string = 'PointframeError';

  constructor(
    readonly code: string,
    message: string,
    readonly details: ErrorDetails = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** A call that cannot be right whatever the data: a bad option, a closed session. */
export class UsageError extends PointframeError {
  override readonly name = 'UsageError';
}

/** A file that cannot be found, read or written. */
export class StorageError extends PointframeError {
  override readonly name = 'StorageError';
}

/** A file whose contents are wrong, or a value that an output format cannot hold. */
export class FormatError extends PointframeError {
  override readonly name = 'FormatError';
}

/** A query that cannot be planned: bad syntax, an unknown column, a wrong type. */
export class QueryError extends PointframeError {
  override readonly name = 'QueryError';
}

/** A value that a query cannot compute with: an overflow, a bad cast, an open mesh. */
export class DataError extends PointframeError {
  override readonly name = 'DataError';
}

/** A job that could not finish: a user's function threw, attempts ran out, no worker came. */
export class JobError extends PointframeError {
  override readonly name = 'JobError';
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
