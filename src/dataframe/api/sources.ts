/** Where DataFrames start: files, the driver's own data, and SQL. */
import type { Table } from 'apache-arrow';
import { isNumeric, sameType, type Schema, typeName } from '../../columnar/index.js';
import { QueryError, UsageError } from '../../errors.js';
import { openFiles, type ReadOptions, type Source } from '../../formats/index.js';
import { RDD } from '../../rdd/api/index.js';
import type { QueryContext } from '../context.js';
import { newColumn, passThrough, unknownName } from '../expression/index.js';
import { cast, commonType } from '../functions/index.js';
import { type Relation, scan } from '../plan/index.js';
import { runStatement } from '../sql/index.js';
import { CachedRelation } from './cache.js';
import { select } from './column-verbs.js';
import { DataFrame } from './dataframe.js';
import { relationOfArrow, relationOfData } from './local-rows.js';
import type { AnyRow, SchemaSpec } from './row-types.js';
import { relationOfRdd } from './user-steps.js';
import { schemaOf } from './user-types.js';

export interface FrameReadOptions<Spec = SchemaSpec> extends ReadOptions {
  /** The columns to read, with their types. It is checked against the files, and gives the frame its row type. */
  readonly schema?: Spec;
}

/** The schema's columns. A narrower number in the files is widened; any other difference is an error. */
function conformed(relation: Relation, schema: Schema, source: string): Relation {
  const definitions = schema.map(({ name, type }) => {
    const column = [...relation.columns, ...relation.hidden].find((found) => found.name === name);
    if (!column) {
      const { code, message, details } = unknownName(
        'column',
        name,
        relation.columns.map((found) => found.name),
      );
      throw new QueryError(code, `${source}: ${message}`, details);
    }
    if (sameType(column.type, type)) return passThrough(column);
    const common = isNumeric(column.type) && isNumeric(type) ? commonType(column.type, type) : undefined;
    const losesDigits =
      /int64$/.test(column.type.kind) || (/int32$/.test(column.type.kind) && type.kind === 'float32');
    if (common && sameType(common, type) && !losesDigits) {
      return { column: newColumn({ ...column, type }), value: cast(column, type) };
    }
    throw new QueryError(
      'SCHEMA_MISMATCH',
      `${source}: the column \`${name}\` is ${typeName(column.type)}, but the schema says ${typeName(type)}.`,
    );
  });
  return select(relation, definitions);
}

export async function readFrame(
  context: QueryContext,
  paths: string | readonly string[],
  options: FrameReadOptions = {},
): Promise<DataFrame> {
  const { schema, ...readOptions } = options;
  const source = await openFiles(paths, readOptions, (message) => context.engine.warn(message));
  return frameOfSource(context, source, schema);
}

export function frameOfSource(context: QueryContext, source: Source, schema?: SchemaSpec): DataFrame {
  const relation = scan(source);
  return new DataFrame(
    context,
    schema ? conformed(relation, schemaOf(schema), source.description) : relation,
  );
}

export function frameOfData(
  context: QueryContext,
  data: Parameters<typeof relationOfData>[0] | RDD<unknown>,
  schema?: SchemaSpec,
): DataFrame {
  if (data instanceof RDD) return new DataFrame(context, relationOfRdd(context, data, schema));
  if (
    typeof data !== 'object' ||
    data === null ||
    ('batches' in data && 'schema' in data && 'numRows' in data)
  ) {
    throw new UsageError(
      'BAD_ROWS',
      'createDataFrame takes an array of rows or an object of arrays. For an Arrow table, use fromArrow.',
    );
  }
  return new DataFrame(context, relationOfData(data, schema && schemaOf(schema)));
}

export async function frameOfArrow(context: QueryContext, table: Table): Promise<DataFrame> {
  return new DataFrame(context, await relationOfArrow(table));
}

export type SqlParameters = readonly unknown[] | Readonly<Record<string, unknown>>;

export async function frameOfSql(
  context: QueryContext,
  text: string,
  parameters?: SqlParameters,
  readOptions: ReadOptions = {},
): Promise<DataFrame> {
  const relation = await runStatement(text, parameters, {
    context,
    read: async (path, format) =>
      (await readFrame(context, path, { ...readOptions, format: format ?? readOptions.format })).relation,
    cache: (cached) => new CachedRelation(context, cached),
    explain: async (explained, analyze) => new DataFrame<AnyRow>(context, explained).explain({ analyze }),
  });
  return new DataFrame(context, relation);
}
