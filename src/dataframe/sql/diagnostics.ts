/** Errors that point into a statement, and the limits that keep one from exhausting the stack or the clock. */
import { PointframeError, QueryError } from '../../errors.js';
import { countText } from '../../wording.js';

/** docs/sql.md states these. */
export const LIMITS = {
  characters: 1_000_000,
  /** Brackets, subqueries, calls and prefix operators inside one another. */
  nesting: 200,
  /** The height of an expression or a plan. Each `+` of a chain adds a level; AND, OR and UNION add one in all. */
  depth: 500,
  /** With aliases, BETWEEN and the like written out. */
  expressionNodes: 200_000,
  /** With views, CTEs and subqueries written out. */
  planNodes: 10_000,
  columns: 10_000,
  /** AND, OR and IN take any number. */
  arguments: 10_000,
  groupingSets: 4096,
} as const;

export function tooComplex(what: string, limit: number): QueryError {
  return new QueryError('SQL_TOO_COMPLEX', `${what}: the limit is ${countText(limit)}.`, { limit });
}

export function unsupported(what: string, advice = ''): QueryError {
  return new QueryError('SQL_UNSUPPORTED', `${what} is not supported.${advice && ' '}${advice}`, { what });
}

export const invalid = (message: string): QueryError => new QueryError('SQL_INVALID', message);

/** Characters shown on each side of the caret. */
const REACH = 60;

/** The error with its line, its column and a caret. One that has a place already, or is our fault, stays. */
export function pointAt<E>(error: E, text: string, at: number): E | PointframeError {
  if (!(error instanceof PointframeError) || 'sqlOffset' in error.details) return error;
  const linesBefore = text.slice(0, at).split(/\r\n?|\n/);
  const before = [...linesBefore.at(-1)!];
  const after = [...text.slice(at).split(/[\r\n]/, 1)[0]];
  const [line, column] = [linesBefore.length, before.length + 1];
  const left = before.length > REACH ? ['…', ...before.slice(-REACH)] : before;
  const right = after.length > REACH ? [...after.slice(0, REACH), '…'] : after;
  const excerpt = [...left, ...right].join('').replace(/\p{Cc}/gu, ' ');
  return new (error.constructor as typeof PointframeError)(
    error.code,
    `${error.message}\nAt line ${line}, column ${column}:\n  ${excerpt}\n  ${' '.repeat(left.length)}^`,
    { ...error.details, line, column, sqlOffset: at },
  );
}

export interface Extent {
  readonly size: number;
  readonly depth: number;
}

const extents = new WeakMap<object, Extent>();

/** The extent of a tree with its shared parts written out, in time that follows its distinct nodes. */
export function extentOf<T extends object>(node: T, childrenOf: (node: T) => readonly T[]): Extent {
  let extent = extents.get(node);
  if (!extent) {
    let [size, depth] = [1, 1];
    for (const child of childrenOf(node)) {
      const below = extentOf(child, childrenOf);
      size += below.size;
      depth = Math.max(depth, below.depth + 1);
    }
    extents.set(node, (extent = { size, depth }));
  }
  return extent;
}
