/** Every built-in scalar function, by name. */
import { QueryError } from '../../errors.js';
import type { PlainData } from '../../plain-data.js';
import { type Call, childrenOf, type Expr, unknownName } from '../expression/index.js';
import { ARITHMETIC } from './arithmetic.js';
import { BITS } from './bits.js';
import { CASTS } from './casts.js';
import { checkArguments } from './coercion.js';
import { COMPARISONS } from './comparison.js';
import { CONDITIONALS } from './conditional.js';
import type { FunctionDefinition, FunctionTable, ImpliedBound, Site } from './definition.js';
import { ENCODINGS } from './encodings.js';
import { isLenient } from './failure.js';
import { HASH } from './hash.js';
import { LISTS } from './lists.js';
import { MATH } from './math.js';
import { MORTON } from './morton.js';
import { OVERLAPS } from './overlaps.js';
import { MOTION } from './motion.js';
import { PATTERNS } from './patterns.js';
import { POLYGONS } from './polygons.js';
import { STRINGS } from './strings.js';
import { STRUCTS } from './structs.js';
import { TIME } from './time.js';
import { TIME_TEXT } from './time-text.js';
import { USER_DEFINED } from './user-defined.js';
import { VOLATILE } from './volatile.js';
import { VOLUMES } from './volumes.js';

/** What the SQL binder leaves in an expression, and replaces once it has the plan below it. */
const PLACEHOLDER: FunctionDefinition = { parameters: [], internal: true, handlesNull: true };
const PLACEHOLDERS: FunctionTable = {
  subquery: PLACEHOLDER,
  grouping: PLACEHOLDER,
  grouping_id: PLACEHOLDER,
};

const TABLES: readonly FunctionTable[] = [
  ARITHMETIC,
  CASTS,
  COMPARISONS,
  CONDITIONALS,
  BITS,
  LISTS,
  MATH,
  MORTON,
  OVERLAPS,
  MOTION,
  PATTERNS,
  PLACEHOLDERS,
  POLYGONS,
  STRINGS,
  STRUCTS,
  ENCODINGS,
  HASH,
  TIME,
  TIME_TEXT,
  USER_DEFINED,
  VOLATILE,
  VOLUMES,
];

interface Entry {
  /** The name that calls carry. */
  readonly name: string;
  readonly definition: FunctionDefinition;
}

let entries: Map<string, Entry> | undefined;

function registry(): ReadonlyMap<string, Entry> {
  if (entries) return entries;
  entries = new Map();
  for (const [name, definition] of TABLES.flatMap((table) => Object.entries(table))) {
    const { aliases = [], tryName } = definition;
    for (const alias of [name, ...aliases]) entries.set(alias, { name, definition });
    if (tryName) entries.set(tryName, { name: tryName, definition });
  }
  return entries;
}

/** The names that users may call, aliases and operators included. */
export function functionNames(): string[] {
  return [...registry()].flatMap(([name, { definition }]) => (definition.internal ? [] : [name]));
}

export function hasFunction(name: string): boolean {
  const entry = registry().get(name.toLowerCase());
  return entry !== undefined && !entry.definition.internal;
}

function entryOf(name: string): Entry {
  const entry = registry().get(name.toLowerCase());
  if (!entry) throw unknownName('function', name, functionNames());
  return entry;
}

export const definitionOf = ({ name }: Call): FunctionDefinition => entryOf(name).definition;

/** Checks and coerces the arguments. The result need not be a call of that name: `nullif` becomes `if`. */
export function call(written: string, given: readonly Expr[], options?: PlainData): Expr {
  const { name, definition } = entryOf(written);
  const args = checkArguments(written, definition, given);
  const site: Site = {
    name,
    options,
    make: (args, type, options) => ({
      kind: 'call',
      name,
      args,
      type,
      ...(options !== undefined && { options }),
    }),
    call: (other, ...args) => call(other, args),
  };
  if (definition.resolve) return definition.resolve(args, site);
  if (definition.returns) return site.make(args, definition.returns, options);
  throw new QueryError('UNKNOWN_FUNCTION', `\`${written}\` cannot be called by name.`);
}

const holds = (property: FunctionDefinition['canFail'], node: Call): boolean =>
  typeof property === 'function' ? property(node) : property === true;

/** Whether any call within an expression passes `test`. Answers are kept, since rules ask at every level. */
function anywhere(test: (node: Call) => boolean): (expr: Expr) => boolean {
  const known = new WeakMap<Expr, boolean>();
  return function search(expr: Expr): boolean {
    if (expr.kind === 'column' || expr.kind === 'literal') return false;
    let found = known.get(expr);
    if (found === undefined) {
      found = (expr.kind === 'call' && test(expr)) || childrenOf(expr).some(search);
      known.set(expr, found);
    }
    return found;
  };
}

/** Whether the expression must run once for each row where it stands: it may not be folded, copied or moved. */
export const isVolatile = anywhere((node) => holds(definitionOf(node).volatile, node));

/** Whether some row could make the expression raise an error. */
export const canFail = anywhere((node) => !isLenient(node) && holds(definitionOf(node).canFail, node));

/** What the call implies where it is true or, given a `limit`, where it is at most that. */
export function impliedBounds(node: Call, limit?: number): readonly ImpliedBound[] {
  const { boundsIfTrue, boundsIfAtMost } = definitionOf(node);
  return (limit === undefined ? boundsIfTrue?.(node) : boundsIfAtMost?.(node, limit)) ?? [];
}

/** Whether any null argument makes the call null. */
export const propagatesNull = (node: Call): boolean => !definitionOf(node).handlesNull;
