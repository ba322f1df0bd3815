/** What names mean at a place in a statement. Letter case matters only between names that differ in nothing else. */
import { STRING, storageOf } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import type { QueryContext } from '../context.js';
import {
  type ColumnRef,
  define,
  type Definition,
  type Expr,
  type Literal,
  literal,
  printExpr,
  sameExpr,
  unknownName,
} from '../expression/index.js';
import { call } from '../functions/index.js';
import type { Relation } from '../plan/index.js';
import { LIMITS, pointAt, tooComplex } from './diagnostics.js';
import type { FileTable, Query, Star, Subquery, WindowClause } from './syntax.js';

/** What the parts of one statement share. */
export interface Binder {
  readonly text: string;
  readonly context: QueryContext;
  readonly parameter: (key: string | number) => Literal;
  /** How deep binding has gone. */
  depth: number;
  /** Absent for a lone expression, whose grammar has no queries. */
  readonly queries?: {
    readonly files: ReadonlyMap<FileTable, Relation>;
    readonly bindQuery: (query: Query, scope: Scope) => Relation;
    readonly bindSubquery: (subquery: Subquery, scope: Scope) => Expr;
  };
}

type Columns = Omit<Relation, 'plan'>;

/** The columns of a FROM clause: those that `*` and bare names reach, and those of each table. */
export interface Namespace extends Columns {
  readonly tables: readonly (Columns & { readonly name: string })[];
}

export const NO_NAMES: Namespace = { columns: [], hidden: [], tables: [] };

export interface Output {
  readonly name: string;
  readonly value: Expr;
}

export interface Scope {
  readonly binder: Binder;
  readonly names: Namespace;
  /** By name in lower case. */
  readonly ctes?: { readonly own: ReadonlyMap<string, Relation>; readonly parent?: Scope['ctes'] };
  /** In a subquery: the query around it, and the values of that query that stand here as free columns. */
  readonly outer?: { readonly scope: Scope; readonly captures: Definition[] };
  /** The select list, where its names can be used. */
  readonly outputs?: readonly Output[];
  /** Whether an output wins over input columns of its name. By default it does not. */
  readonly prefersOutput?: (columns: readonly ColumnRef[]) => boolean;
  readonly windows?: ReadonlyMap<string, WindowClause>;
  readonly hasGroupingSets?: boolean;
}

/** Runs one step of binding. An error in it that has no place yet points at `node`. */
export function at<T>({ binder }: Scope, node: { readonly at: number }, step: () => T): T {
  try {
    if (++binder.depth > LIMITS.depth) throw tooComplex('The SQL has too many levels', LIMITS.depth);
    return step();
  } catch (error) {
    throw pointAt(error, binder.text, node.at);
  } finally {
    binder.depth--;
  }
}

export function named<T extends { readonly name: string }>(items: readonly T[], name: string): T[] {
  const exact = items.filter((item) => item.name === name);
  const lower = name.toLowerCase();
  return exact.length > 0 ? exact : items.filter((item) => item.name.toLowerCase() === lower);
}

export function columnsNamed({ columns, hidden }: Columns, name: string): ColumnRef[] {
  const visible = named(columns, name);
  return visible.length > 0 ? visible : named(hidden, name);
}

/** The one value that the candidates are, if there are any. */
export function unambiguous(candidates: readonly Expr[], name: string, names: Namespace): Expr | undefined {
  if (candidates.every((candidate) => sameExpr(candidate, candidates[0]))) return candidates.at(0);
  const choices = candidates.slice(0, 5).map((candidate) => {
    const table = names.tables.find((own) =>
      [...own.columns, ...own.hidden].includes(candidate as ColumnRef),
    );
    return `${table ? `${table.name}.` : ''}${printExpr(candidate)}`;
  });
  throw new QueryError('AMBIGUOUS_NAME', `The name \`${name}\` could mean ${choices.join(' or ')}.`, {
    name,
  });
}

/** The free column that stands for `value` inside a subquery. */
export function capture(captures: Definition[], value: Expr): ColumnRef {
  const known = captures.find((definition) => sameExpr(definition.value, value));
  return (known ?? captures[captures.push(define(printExpr(value), value)) - 1]).column;
}

interface Match {
  readonly value: Expr;
  readonly fields: readonly string[];
}

function matchHere({ names, outputs, prefersOutput }: Scope, parts: readonly string[]): Match | undefined {
  if (parts.length > 1) {
    const columns = named(names.tables, parts[0]).flatMap((table) => columnsNamed(table, parts[1]));
    const value = unambiguous(columns, `${parts[0]}.${parts[1]}`, names);
    if (value) return { value, fields: parts.slice(2) };
  }
  const columns = columnsNamed(names, parts[0]);
  const aliases =
    outputs && (columns.length === 0 || prefersOutput?.(columns)) ? named(outputs, parts[0]) : [];
  const value = unambiguous(aliases.length > 0 ? aliases.map((own) => own.value) : columns, parts[0], names);
  return value && { value, fields: parts.slice(1) };
}

function match(scope: Scope, parts: readonly string[]): Match | undefined {
  const here = matchHere(scope, parts);
  for (let { outer } = scope; !here && outer; { outer } = outer.scope) {
    const found = matchHere({ ...outer.scope, outputs: undefined }, parts);
    if (found) return { ...found, value: capture(outer.captures, found.value) };
  }
  return here;
}

export function fieldOf(value: Expr, name: string): Expr {
  const type = storageOf(value.type);
  const exact = type.kind === 'struct' ? named(type.fields, name).at(0)?.name : undefined;
  return call('get_field', [value, literal(STRING, exact ?? name)]);
}

export function findPath(scope: Scope, parts: readonly string[]): Expr | undefined {
  const found = match(scope, parts);
  return found?.fields.reduce(fieldOf, found.value);
}

export function resolvePath(scope: Scope, parts: readonly string[]): Expr {
  const found = findPath(scope, parts);
  if (found) return found;
  const known = (scope.outputs ?? []).map(({ name }) => name);
  for (let level: Scope | undefined = scope; level; level = level.outer?.scope) {
    const owners = parts.length > 1 ? level.names.tables : [{ ...level.names, name: '' }];
    for (const { name, columns, hidden } of owners) {
      for (const column of [...columns, ...hidden]) known.push(name ? `${name}.${column.name}` : column.name);
    }
  }
  throw unknownName('column', parts.join('.'), known);
}

/** What `*`, `table.*` or `struct.*` stands for. */
export function expandStar({ qualifier, except }: Star, scope: Scope): Output[] {
  const tables = qualifier.length === 1 ? named(scope.names.tables, qualifier[0]) : [];
  let all: Output[];
  if (qualifier.length === 0 || tables.length > 0) {
    const columns = tables.length > 0 ? tables.flatMap((table) => table.columns) : scope.names.columns;
    all = columns.map((value) => ({ name: value.name, value }));
  } else {
    const value = findPath(scope, qualifier);
    const type = value && storageOf(value.type);
    if (!value || type?.kind !== 'struct') {
      throw unknownName(
        'table',
        qualifier.join('.'),
        scope.names.tables.map(({ name }) => name),
      );
    }
    all = type.fields.map(({ name }) => ({ name, value: fieldOf(value, name) }));
  }
  const dropped = new Set(
    except.flatMap((path) =>
      at(scope, path, () => {
        const value = path.parts.length > 1 && resolvePath(scope, path.parts);
        const found = value ? all.filter((own) => sameExpr(own.value, value)) : named(all, path.parts[0]);
        if (found.length > 0) return found;
        throw unknownName(
          'column',
          path.parts.join('.'),
          all.map(({ name }) => name),
        );
      }),
    ),
  );
  return all.filter((output) => !dropped.has(output));
}
