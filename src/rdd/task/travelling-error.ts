/** Errors as plain data, so that they keep their class, code, details and stack between threads and hosts. */
import * as errors from '../../errors.js';

export interface TravellingError {
  /** Whether it is a `PointframeError`: one that another attempt would meet again. */
  readonly ours: boolean;
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
  /** Its own properties, such as `code` and `details`. */
  readonly properties: Readonly<Record<string, unknown>>;
  readonly cause?: TravellingError;
}

const MOST_CAUSES = 8;
const BUILT_IN = { RangeError, ReferenceError, SyntaxError, TypeError, URIError, EvalError };

function cloneable(values: object): Record<string, unknown> {
  const kept: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(values) as [string, unknown][]) {
    try {
      kept[key] = structuredClone(value);
    } catch {
      if (key === 'details' && value instanceof Object)
        kept[key] = cloneable({ ...value, details: undefined });
    }
  }
  return kept;
}

function textOf(thrown: unknown): string {
  try {
    return typeof thrown === 'string' ? thrown : (JSON.stringify(thrown) ?? typeof thrown);
  } catch {
    return 'a value that is not an error was thrown';
  }
}

export function packError(thrown: unknown, depth = 0): TravellingError {
  if (!(thrown instanceof Error))
    return { ours: false, name: 'Error', message: textOf(thrown), properties: {} };
  return {
    ours: thrown instanceof errors.PointframeError,
    name: String(thrown.name),
    message: String(thrown.message),
    stack: thrown.stack,
    properties: cloneable(thrown),
    cause:
      thrown.cause === undefined || depth === MOST_CAUSES ? undefined : packError(thrown.cause, depth + 1),
  };
}

export function unpackError({ ours, name, message, stack, properties, cause }: TravellingError): Error {
  const options = cause && { cause: unpackError(cause) };
  let error: Error;
  if (ours) {
    const Class = Object.hasOwn(errors, name) ? errors[name as 'PointframeError'] : errors.PointframeError;
    error = new Class('', message, {}, options);
  } else {
    error = new (Object.hasOwn(BUILT_IN, name) ? BUILT_IN[name as 'TypeError'] : Error)(message, options);
  }
  if (error.name !== name) error.name = name;
  error.stack = stack ?? `${name}: ${message}`;
  return Object.assign(error, properties);
}
