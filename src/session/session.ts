import type { Table } from 'apache-arrow';
import {
  DataFrame,
  frameOfArrow,
  frameOfData,
  frameOfSql,
  type FrameReadOptions,
  type QueryContext,
  type RowOfArrays,
  type RowOfSchema,
  type SchemaSpec,
  type SqlParameters,
  unknownName,
} from '../dataframe/index.js';
import type { Engine } from '../rdd/index.js';
import type { ReadOptions } from '../formats/index.js';
import { openPoints, openVolumes } from '../perception/index.js';
import type { ConnectOptions } from './start-engine.js';

/** A connection to a backend, and where DataFrames and RDDs start. Get one from `connect`. */
export class Session {
  /** @internal */
  readonly context: QueryContext;

  /** @internal */
  constructor(engine: Engine, { partitions, optimize = true }: ConnectOptions) {
    this.context = { engine, partitions, optimize, views: new Map(), functions: new Map() };
  }

  /** Files, folders or globs as one frame, or a data set's points. Only headers are read. */
  read<const Spec extends SchemaSpec>(
    paths: string | readonly string[],
    options: FrameReadOptions<Spec> & { readonly schema: Spec },
  ): Promise<DataFrame<RowOfSchema<Spec>>>;
  read(paths: string | readonly string[], options?: FrameReadOptions): Promise<DataFrame>;
  async read(paths: string | readonly string[], options?: FrameReadOptions): Promise<DataFrame> {
    return (await openPoints(this.context, paths, options)).frame;
  }

  /** Cuboids, polyhedra, mesh files or a data set's annotations: their own columns, and `volume`. */
  async readVolumes(paths: string | readonly string[], options?: ReadOptions): Promise<DataFrame> {
    return (await openVolumes(this.context, paths, options)).frame;
  }

  /** Runs a statement. Parameters, written `?` or `:name`, are always values and never part of the text. */
  sql(statement: string, parameters?: SqlParameters): Promise<DataFrame> {
    return frameOfSql(this.context, statement, parameters);
  }

  /** The frame that a temporary view names. */
  table(name: string): DataFrame {
    const relation = this.context.views.get(name.toLowerCase());
    if (!relation) throw unknownName('table', name, this.context.views.keys());
    return new DataFrame(this.context, relation);
  }

  /**
   * A frame from an array of rows, or from an object of arrays or typed arrays. Without a schema, numbers
   * are float64, bigints int64 and Dates timestamps.
   */
  createDataFrame<const Spec extends SchemaSpec>(
    data: readonly object[] | Readonly<Record<string, ArrayLike<unknown>>>,
    schema: Spec,
  ): DataFrame<RowOfSchema<Spec>>;
  createDataFrame<Row extends object>(rows: readonly Row[]): DataFrame<Row>;
  createDataFrame<Arrays extends Record<string, ArrayLike<unknown>>>(
    arrays: Arrays,
  ): DataFrame<RowOfArrays<Arrays>>;
  createDataFrame(data: Parameters<typeof frameOfData>[1], schema?: SchemaSpec): DataFrame {
    return frameOfData(this.context, data, schema);
  }

  fromArrow(table: Table): Promise<DataFrame> {
    return frameOfArrow(this.context, table);
  }

  /** Stops the session's jobs and frees what it holds. A script that forgets this still exits. */
  close(): Promise<void> {
    return this.context.engine.close();
  }
}
