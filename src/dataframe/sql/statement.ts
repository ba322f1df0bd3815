/** Runs one statement: opens its files, binds it, and carries out what is not a query. */
import { batchFromRows, BOOLEAN, type Row, type Schema, STRING, typeName } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import type { QueryContext } from '../context.js';
import { type Literal, unknownName } from '../expression/index.js';
import { literalOf } from '../functions/index.js';
import { local, type Relation, relationOf } from '../plan/index.js';
import { knownFunctions } from './bind-expression.js';
import { renamed } from './bind-from.js';
import { bindQuery } from './bind-query.js';
import { pointAt } from './diagnostics.js';
import { StatementParser } from './parse-statement.js';
import { at, NO_NAMES, type Scope } from './scope.js';
import { bindSubquery } from './subqueries.js';
import type { FileTable } from './syntax.js';

/** Values for each `?` in turn, or for each `:name`. */
export type SqlParameters = readonly unknown[] | Readonly<Record<string, unknown>>;

interface Cached {
  readonly relation: Relation;
  readonly original: Relation;
  drop(): void;
}

export interface SqlHost {
  readonly context: QueryContext;
  read(path: string, format?: string): Promise<Relation>;
  explain(relation: Relation, analyze: boolean): Promise<string>;
  cache(relation: Relation): Cached;
}

/** By the relation that reads the cache. */
const caches = new WeakMap<Relation, Cached>();

const rowsOf = (schema: Schema, rows: readonly Row[]): Relation =>
  relationOf(local(schema, batchFromRows(schema, rows)));
const strings = (...names: string[]): Schema => names.map((name) => ({ name, type: STRING }));

function parameterOf(parameters: SqlParameters | undefined, key: string | number): Literal {
  const isPositional = typeof key === 'number';
  const isGiven = parameters && Array.isArray(parameters) === isPositional && Object.hasOwn(parameters, key);
  const value = isGiven ? (parameters as Record<string | number, unknown>)[key] : undefined;
  if (value !== undefined) return literalOf(value);
  const [which, how] = isPositional ? [key + 1, 'an array'] : [`:${key}`, 'an object'];
  throw new QueryError(
    'SQL_PARAMETER',
    `Parameter ${which} has no value. Pass the values in ${how} after the SQL.`,
  );
}

async function openFiles({ files, text }: StatementParser, host: SqlHost): Promise<Map<FileTable, Relation>> {
  const opened = new Map<string, Relation>();
  const relations = new Map<FileTable, Relation>();
  for (const file of files) {
    const key = JSON.stringify([file.path, file.format]);
    try {
      if (!opened.has(key)) opened.set(key, await host.read(file.path, file.format));
    } catch (error) {
      throw pointAt(error, text, file.at);
    }
    relations.set(file, opened.get(key)!);
  }
  return relations;
}

/** Rows become objects, which cannot hold a name twice: a second `id` becomes `id_1`. */
function withUniqueNames(relation: Relation): Relation {
  const taken = new Set(relation.columns.map(({ name }) => name));
  if (taken.size === relation.columns.length) return relation;
  const copies = new Map<string, number>();
  const names = relation.columns.map(({ name }) => {
    let copy = copies.get(name) ?? 0;
    while (copy > 0 && taken.has(`${name}_${copy}`)) copy++;
    copies.set(name, copy + 1);
    const unique = copy === 0 ? name : `${name}_${copy}`;
    taken.add(unique);
    return unique;
  });
  return renamed(relation, names);
}

export async function execute(
  text: string,
  parameters: SqlParameters | undefined,
  host: SqlHost,
): Promise<Relation> {
  const parser = new StatementParser(text);
  const statement = parser.statement();
  if (Array.isArray(parameters) && parameters.length > parser.positionals) {
    const message = `The SQL has ${parser.positionals} of ?, but ${parameters.length} values came with it.`;
    throw new QueryError('SQL_PARAMETER', message);
  }
  const { context } = host;
  const { views } = context;
  const queries = { files: await openFiles(parser, host), bindQuery, bindSubquery };
  const parameter = (key: string | number): Literal => parameterOf(parameters, key);
  const scope: Scope = { binder: { text, context, parameter, depth: 0, queries }, names: NO_NAMES };

  switch (statement.kind) {
    case 'query':
      return withUniqueNames(bindQuery(statement, scope));
    case 'explain': {
      const plan = await host.explain(bindQuery(statement.query, scope), statement.analyze);
      return rowsOf(strings('plan'), [{ plan }]);
    }
    case 'describe': {
      const { columns } = withUniqueNames(bindQuery(statement.query, scope));
      const rows = columns.map(({ name, type }) => ({ col_name: name, data_type: typeName(type) }));
      return rowsOf(strings('col_name', 'data_type'), rows);
    }
    case 'showTables': {
      const rows = [...views.keys()]
        .sort()
        .map((tableName) => ({ namespace: '', tableName, isTemporary: true }));
      return rowsOf([...strings('namespace', 'tableName'), { name: 'isTemporary', type: BOOLEAN }], rows);
    }
    case 'showFunctions':
      return rowsOf(
        strings('function'),
        knownFunctions(scope)
          .sort()
          .map((name) => ({ function: name })),
      );
    case 'createView': {
      const { alias, query, replace } = statement;
      at(scope, alias, () => {
        if (!replace && views.has(alias.text.toLowerCase())) {
          throw new QueryError(
            'VIEW_EXISTS',
            `The view \`${alias.text}\` exists. Use CREATE OR REPLACE TEMP VIEW.`,
          );
        }
        views.set(alias.text.toLowerCase(), withUniqueNames(renamed(bindQuery(query, scope), alias.columns)));
      });
      return rowsOf([], []);
    }
    case 'cache':
    case 'dropView': {
      const { name } = statement;
      const key = name.text.toLowerCase();
      const view = views.get(key);
      if (!view && statement.kind === 'dropView' && statement.ifExists) return rowsOf([], []);
      if (!view) throw pointAt(unknownName('table', name.text, views.keys()), text, name.at);
      if (statement.kind === 'cache' && statement.keep) {
        const cached = caches.get(view) ?? host.cache(view);
        caches.set(cached.relation, cached);
        views.set(key, cached.relation);
      } else {
        caches.get(view)?.drop();
        if (statement.kind === 'dropView') views.delete(key);
        else views.set(key, caches.get(view)?.original ?? view);
      }
      return rowsOf([], []);
    }
  }
}
