/** Writing a relation. Tasks encode its rows, and the driver streams their chunks into files, in order. */
import { checkKeys } from '../../checks.js';
import {
  formatDate,
  formatFloat32,
  formatTimestamp,
  layoutOf,
  MILLISECONDS_PER_DAY,
  type Value,
} from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import {
  type Chunk,
  FileSource,
  type FormatWriter,
  formatOfPath,
  NULL_FOLDER,
  type Warn,
  WRITE_KEYS,
  writeKeyTypes,
  type WriteOptions,
  writerFor,
} from '../../formats/index.js';
import type { PlainData } from '../../plain-data.js';
import type { JobOptions, Packet } from '../../rdd/index.js';
import { createFile, createFolder, type OutputFile, type OutputFolder } from '../../storage/index.js';
import type { QueryContext } from '../context.js';
import { type ColumnRef, define, passThrough, sortKey } from '../expression/index.js';
import { execute } from '../physical/execute.js';
import { taskStep } from '../physical/steps.js';
import { inputsOf, type Plan, project, type Relation, sort } from '../plan/index.js';
import { type KeyedChunk, packetToChunk, runsOf, type WriteParams } from '../tasks/write.js';
import { Names } from './names.js';

export interface FrameWriteOptions extends WriteOptions {
  /** Makes the path a folder, with a `key=value` folder for each value of these columns. The format defaults to Parquet. */
  readonly partitionBy?: string | readonly string[];
  readonly signal?: AbortSignal;
  /** @internal Makes the path a name in this folder. */
  readonly into?: OutputFolder;
  /** @internal Names each file after its keys, in place of `key=value` folders. Different keys need different names. */
  readonly stemOf?: (key: readonly Value[]) => string;
}

export interface WriteResult {
  readonly rows: number;
  readonly files: number;
}

const FILE_STEM = 'part-0';

/** Everything but letters, digits and a few marks is escaped, so that no value leaves its folder. */
const escapeName = (text: string): string =>
  text.replace(/^\.|[^\p{L}\p{N}_.,+ -]/gu, (mark) =>
    Buffer.from(mark).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );

function keyText({ type }: ColumnRef, value: Value): string {
  if (value === null) return NULL_FOLDER;
  if (value === NULL_FOLDER) return NULL_FOLDER.replace('_', '%5F');
  if (value instanceof Date) return formatDate(value.getTime() / MILLISECONDS_PER_DAY);
  if (type.kind === 'timestamp') return escapeName(formatTimestamp(value as bigint));
  return escapeName(
    type.kind === 'float32'
      ? formatFloat32(value as number)
      : `${value as string | number | bigint | boolean}`,
  );
}

/** One write: its format, and its job's chunks. */
class Write {
  rows = 0;

  constructor(
    private readonly writer: FormatWriter,
    private readonly params: WriteParams,
    private readonly warn: Warn,
  ) {}

  async *chunks(
    context: QueryContext,
    relation: Relation,
    keys: readonly ColumnRef[],
    options: JobOptions,
  ): AsyncGenerator<KeyedChunk> {
    const { engine } = context;
    const sorted = sort(
      relation.plan,
      keys.map((key) => sortKey(key)),
    );
    const copies = keys.map((key) => define(key.name, key));
    const plan = project(sorted, [...relation.columns.map(passThrough), ...copies]);
    const step = taskStep('write', 'encodeChunks', this.params);
    const packets = execute(context, plan, options, async function* (lineage, root) {
      yield* engine.run(engine.transform<Packet>([await lineage.dataset(root)], step), options);
    });
    for await (const { packet } of packets) {
      const chunk = packetToChunk(packet);
      this.rows += chunk.rows;
      yield chunk;
    }
  }

  async fill(output: OutputFile, chunks: AsyncIterable<Chunk>): Promise<void> {
    try {
      await this.writer.assemble(chunks, output, this.params.settings, this.warn);
    } finally {
      await output.discard();
    }
  }
}

function partitionKeys(context: QueryContext, relation: Relation, names: readonly string[]): ColumnRef[] {
  const keys = [...new Set(names)].map((name) => new Names(context, relation).column(name));
  const unfit = keys.find(({ type }) => layoutOf(type) !== 'fixed' && type.kind !== 'string');
  if (unfit) throw new UsageError('BAD_PARTITION', `The values of \`${unfit.name}\` cannot name folders.`);
  if (keys.length > 0 && relation.columns.every((column) => keys.includes(column))) {
    throw new UsageError('BAD_PARTITION', 'partitionBy must leave at least one column for the files.');
  }
  return keys;
}

function filesRead(plan: Plan): string[] {
  if (plan.kind !== 'scan') return inputsOf(plan).flatMap(filesRead);
  return plan.source instanceof FileSource ? plan.source.files.map((file) => file.path) : [];
}

async function* noChunks(): AsyncGenerator<Chunk> {}

export async function writeRelation(
  context: QueryContext,
  relation: Relation,
  path: string,
  options: FrameWriteOptions,
): Promise<WriteResult> {
  checkKeys('write', options, [...WRITE_KEYS, 'partitionBy', 'signal'], ['into', 'stemOf']);
  const { partitionBy = [], signal, into, stemOf, ...formatOptions } = options;
  if (!into && /(^|\/)\*[^/]*$/.test(path)) {
    throw new UsageError(
      'BAD_ARGUMENT',
      `${path} is a pattern. Name one file, or a folder together with { partitionBy }.`,
    );
  }
  const keys = partitionKeys(context, relation, [partitionBy].flat());
  const fallback = keys.length > 0 && !formatOfPath(path) ? 'parquet' : undefined;
  const { format, writer } = await writerFor(path, { ...formatOptions, format: options.format ?? fallback });
  const columns = relation.columns.filter((column) => writer.keepsPartitionKeys || !keys.includes(column));
  const schema = columns.map(({ name, type, metadata }) => ({ name, type, metadata }));
  const warn: Warn = (message) => context.engine.warn(message);
  const settings: PlainData = await writer.prepare(schema, formatOptions, warn);
  const write = new Write(writer, { format, settings, keyCount: keys.length }, warn);
  const chunks = write.chunks(context, { ...relation, columns }, keys, { name: `write ${path}`, signal });

  if (keys.length === 0) {
    await write.fill(await (into?.create(path) ?? createFile(path, options)), chunks);
    return { rows: write.rows, files: 1 };
  }
  const extension = formatOfPath(`.${format}`)?.extensions[0] ?? `.${format}`;
  const nameOf = ({ key }: KeyedChunk): string =>
    stemOf?.(key) ??
    [...keys.map((column, i) => `${escapeName(column.name)}=${keyText(column, key[i])}`), FILE_STEM].join(
      '/',
    );
  const folder = await createFolder(path, { ...options, inputs: filesRead(relation.plan) });
  try {
    const folders: string[][] = [];
    for await (const [name, run] of runsOf(chunks, nameOf)) {
      await write.fill(await folder.create(name + extension), run);
      folders.push(name.split('/').slice(0, -1));
    }
    const files = folders.length;
    if (!stemOf && !writer.keepsPartitionKeys) await writeKeyTypes(folder, keys, folders);
    // No rows: one empty file keeps the schema, so that the folder can be read.
    if (files === 0) await write.fill(await folder.create(FILE_STEM + extension), noChunks());
    await folder.publish();
    return { rows: write.rows, files: Math.max(files, 1) };
  } finally {
    await folder.discard();
  }
}
