import type { Table } from 'apache-arrow';
import { adviseOn } from '../advice.js';
import { checkKeys } from '../checks.js';
import {
  type AnyRow,
  type Column,
  DataFrame,
  frameOfArrow,
  frameOfData,
  frameOfSql,
  type FrameReadOptions,
  type QueryContext,
  registerFunction,
  type Inferred,
  READ_ADVICE,
  type RowOfArrays,
  type RowOfSchema,
  type SchemaSpec,
  type SqlParameters,
  unknownName,
} from '../dataframe/index.js';
import { UsageError } from '../errors.js';
import { READ_KEYS } from '../formats/index.js';
import {
  Accumulator,
  addModule,
  Broadcast,
  checkFunction,
  Checkpoints,
  DRIVER_ONLY,
  type RDD,
  rddSources,
  unionOf,
} from '../rdd/api/index.js';
import type { Engine } from '../rdd/index.js';
import {
  type Drive,
  openPoints,
  openVolumes,
  readDetections,
  readDrive,
  type VolumeOptions,
} from '../perception/index.js';
import type { ConnectOptions } from './start-engine.js';

/** A second path in the place of the options would not be read, nor would a misspelt option. */
function checked<Options>(user: string, options: Options, ...more: string[]): Options {
  if (typeof options === 'string') {
    throw new UsageError(
      'BAD_ARGUMENT',
      `After the paths come options, not "${options}". Pass several paths as a list, and a format as { format }.`,
    );
  }
  checkKeys(user, options ?? {}, [...READ_KEYS, ...more], ['attachToPointsOnly']);
  return options;
}

/** A connection to a backend, and where DataFrames and RDDs start. Get one from `connect`. */
export class Session {
  /** @internal */
  readonly [DRIVER_ONLY] = 'a session';
  /** @internal */
  readonly context: QueryContext;

  /** @internal */
  constructor(engine: Engine, { partitions, optimize = true }: ConnectOptions) {
    this.context = {
      engine,
      partitions,
      optimize,
      views: new Map(),
      functions: new Map(),
      inputs: new Set(),
    };
  }

  /** Files, folders or globs as one frame, or a data set's points. Only headers are read. */
  read<const Spec extends SchemaSpec>(
    paths: string | readonly string[],
    options: FrameReadOptions<Spec> & { readonly schema: Spec },
  ): Promise<DataFrame<RowOfSchema<Spec>>>;
  read(paths: string | readonly string[], options?: FrameReadOptions): Promise<DataFrame>;
  async read(paths: string | readonly string[], options?: FrameReadOptions): Promise<DataFrame> {
    return (await openPoints(this.context, paths, checked('read', options, 'schema'))).frame;
  }

  /** Cuboids, polyhedra, mesh files or a data set's annotations: their own columns, and `volume`. */
  async readVolumes(paths: string | readonly string[], options?: VolumeOptions): Promise<DataFrame> {
    return (await openVolumes(this.context, paths, checked('readVolumes', options, 'map'))).frame;
  }

  /** The points, volumes and poses of Argoverse 2, KITTI, nuScenes or folders of frames. The options are for the points. */
  async readDrive(paths: string | readonly string[], options?: FrameReadOptions): Promise<Drive> {
    return readDrive(this.context, paths, checked('readDrive', options, 'schema'));
  }

  /** A submission to nuScenes, Argoverse 2 or KITTI, or cuboids with `class` and `score`: what `score` takes. */
  async readDetections(paths: string | readonly string[], options?: VolumeOptions): Promise<DataFrame> {
    return readDetections(this.context, paths, checked('readDetections', options, 'map'));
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
   * are float64, bigints int64 and Dates timestamps. An RDD of objects, or of arrays by position, needs one.
   */
  createDataFrame<const Spec extends SchemaSpec>(
    data: readonly object[] | RDD<object> | Readonly<Record<string, ArrayLike<unknown>>>,
    schema: Spec,
  ): DataFrame<RowOfSchema<Spec>>;
  createDataFrame<Row extends object>(rows: readonly Row[]): DataFrame<Inferred<Row>>;
  createDataFrame<Arrays extends Record<string, ArrayLike<unknown>>>(
    arrays: Arrays,
  ): DataFrame<RowOfArrays<Arrays>>;
  createDataFrame(data: Parameters<typeof frameOfData>[1], schema?: SchemaSpec): DataFrame {
    return frameOfData(this.context, data, schema);
  }

  fromArrow(table: Table): Promise<DataFrame> {
    return frameOfArrow(this.context, table);
  }

  /** Lets SQL, and expressions in text, call what `udf`, `batchUdf` or `udaf` returned. It hides a built-in function of that name. */
  registerFunction(name: string, fn: (...args: never) => Column): void {
    registerFunction(this.context, name, fn);
  }

  /** An RDD of copies of the items. */
  parallelize<K, V>(pairs: Iterable<readonly [K, V]>, partitions?: number): RDD<[K, V]>;
  parallelize<T>(items: Iterable<T>, partitions?: number): RDD<T>;
  parallelize<T>(items: Iterable<T>, partitions?: number): RDD<T> {
    return rddSources.parallelize(this.context, items, partitions);
  }

  /** The whole numbers from `start` up to, and without, `end`. One argument is the end. */
  range(start: number, end?: number, step = 1, partitions?: number): RDD<number> {
    return rddSources.range(this.context, end === undefined ? 0 : start, end ?? start, step, partitions);
  }

  /** The lines of UTF-8 files, which may be gzipped. */
  textFile(paths: string | readonly string[], leastPartitions?: number): Promise<RDD<string>> {
    return rddSources.textFile(this.context, paths, leastPartitions);
  }

  /** Each file's path and contents. */
  binaryFiles(paths: string | readonly string[], partitions?: number): Promise<RDD<[string, Buffer]>> {
    return rddSources.binaryFiles(this.context, paths, partitions);
  }

  /** The absolute paths of the files in folders, or of those that match globs. */
  fileNames(paths: string | readonly string[], partitions?: number): Promise<RDD<string>> {
    return rddSources.fileNames(this.context, paths, partitions);
  }

  /** What `saveAsObjectFile` saved. */
  objectFile<T = unknown>(paths: string | readonly string[]): Promise<RDD<T>> {
    return rddSources.objectFile(this.context, paths);
  }

  union<T>(rdds: readonly RDD<T>[]): RDD<T> {
    return unionOf(this.context, rdds);
  }

  /** Sends a value to each worker once. Functions that capture the result read its `value`. */
  broadcast<T>(value: T): Broadcast<T> {
    return new Broadcast(this.context.engine, value);
  }

  /** A total that tasks `add` to: a sum, or what `merge` makes, which must not depend on the order. */
  accumulator(initial?: number): Accumulator<number>;
  accumulator<T>(initial: T, merge: (total: T, amount: T) => T): Accumulator<T>;
  accumulator(initial = 0, merge = (total: number, amount: number) => total + amount): Accumulator<number> {
    checkFunction(merge, 'accumulator');
    return new Accumulator(this.context.engine, initial, merge);
  }

  /** Imports one of the program's JavaScript modules, and has tasks load it whole wherever they use its exports. */
  addModule<Exports = AnyRow>(path: string | URL): Promise<Exports> {
    return addModule(path) as Promise<Exports>;
  }

  /** Where `checkpoint` saves. Only the driver needs to reach it. */
  setCheckpointDir(path: string): void {
    (this.context.checkpoints ??= new Checkpoints(this.context.engine)).setFolder(path);
  }

  /** Stops the session's jobs and frees what it holds. A script that forgets this still exits. */
  async close(): Promise<void> {
    await this.context.engine.close();
    await this.context.checkpoints?.close();
  }
}

adviseOn(Reflect.get(Session.prototype, 'read'), READ_ADVICE);
