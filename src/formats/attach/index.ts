/** Gives a source more columns, from files that hold a value for each of its points. */
import { type DataType, NUMERIC_ARRAYS, type NumericKind } from '../../columnar/index.js';
import { FormatError, UsageError } from '../../errors.js';
import { type FileEntry, withFile } from '../../storage/index.js';
import type { FileSummary, Warn } from '../contract.js';
import { formatOfPath, readerNamed } from '../lookup.js';
import { type RecordLayout, sizeOf } from '../records/decode.js';
import type { FileSource, SourceFile } from '../source/file-source.js';
import { readerError } from '../source/reader-error.js';
import { unifySchemas } from '../source/unify.js';
import type { Attachment, FrameNames } from './contract.js';
import { countsDiffer } from './cursor.js';
import { ATTACHABLE, pairFiles } from './pair.js';

interface Inspected {
  readonly attachment: Attachment;
  readonly type: DataType;
  /** What to add to the error if the count is wrong. */
  readonly advice?: string;
}

const AT_ONCE = 16;

function refuse({ path }: FileEntry, problem: string): never {
  throw new FormatError('BAD_ATTACHMENT', `${path}: ${problem}`, { path });
}

function bareValues(entry: FileEntry, kind: NumericKind, stride = sizeOf(kind), offset = 0): Inspected {
  if (entry.size % stride > 0)
    refuse(entry, `its ${entry.size} bytes are no whole number of ${stride}-byte values.`);
  const records = { start: 0, stride, littleEndian: true, fields: [{ kind, offset }] };
  return {
    attachment: { entry, rows: entry.size / stride, format: 'records', records, position: 0 },
    type: { kind },
  };
}

/** The type is never guessed from the size: a file of twice the points would pass for one of wider values. */
function inspectBin(entry: FileEntry, kind = 'uint8'): Inspected {
  if (!Object.hasOwn(NUMERIC_ARRAYS, kind)) {
    throw new UsageError(
      'BAD_OPTION',
      `A .bin file holds one of ${Object.keys(NUMERIC_ARRAYS).join(', ')}, not ${kind}.`,
    );
  }
  const advice = ` It is read as ${kind}. For another type, end the pattern in one, such as #int32.`;
  return { ...bareValues(entry, kind as NumericKind), advice };
}

/** SemanticKITTI's: the class in the lower 16 of 32 bits, and the instance in the upper. */
function inspectLabel(entry: FileEntry, half = 'class'): Inspected {
  if (half === 'class' || half === 'instance')
    return bareValues(entry, 'uint16', 4, half === 'class' ? 0 : 2);
  throw new UsageError('BAD_OPTION', `A .label file holds #class and #instance, not #${half}.`);
}

async function inspectTable(
  entry: FileEntry,
  name: string,
  chosen: string | undefined,
  warn: Warn,
): Promise<Inspected> {
  const format = formatOfPath(entry.path)!.name as 'npy' | 'parquet' | 'arrow';
  const reader = await readerNamed(format);
  const { schema, layout, slices } = await withFile(entry, (file) => reader.inspect(file, {}, warn)).catch(
    (error) => {
      throw readerError(entry.path, format, error);
    },
  );
  const names = schema.map((field) => field.name);
  const position = chosen === undefined && names.length === 1 ? 0 : names.indexOf(chosen ?? name);
  if (position < 0 && format === 'npy' && chosen === undefined) {
    const problem = `it has ${names.length} values for each point. Save one, such as the argmax of scores, or end the pattern in one of #${names.join(', #')}.`;
    refuse(entry, problem);
  }
  if (position < 0) {
    refuse(
      entry,
      `it has the columns ${names.join(', ')}, and none is ${chosen ?? name}. End the pattern in one, such as #${names[0]}.`,
    );
  }
  const common = { entry, position, rows: rowsOf({ slices })! };
  const attachment: Attachment =
    format === 'npy'
      ? { ...common, format: 'records', records: layout as unknown as RecordLayout }
      : { ...common, format, layout, slices: slices.map(({ part, rows }) => ({ part, rows: rows! })) };
  return { attachment, type: schema[position].type };
}

function rowsOf({ slices }: Pick<FileSummary, 'slices'>): number | undefined {
  const rows = slices.reduce((sum, slice) => sum + (slice.rows ?? NaN), 0);
  return Number.isNaN(rows) ? undefined : rows;
}

async function inspect(
  entry: FileEntry,
  points: SourceFile,
  name: string,
  chosen: string | undefined,
  warn: Warn,
): Promise<Inspected> {
  if (!ATTACHABLE.test(entry.path))
    refuse(entry, 'only .npy, .bin, .label, Feather and Parquet files can be attached.');
  const bare = /\.bin$/i.test(entry.path)
    ? inspectBin
    : /\.label$/i.test(entry.path)
      ? inspectLabel
      : undefined;
  const inspected = bare?.(entry, chosen) ?? (await inspectTable(entry, name, chosen, warn));
  const rows = rowsOf(points.summary);
  if (rows === undefined || rows === inspected.attachment.rows) return inspected;
  throw countsDiffer(inspected.attachment, points.path, `${rows}`, inspected.advice);
}

/** `entries` has one for each of the source's files, or none where the column is null. */
export async function attachColumn(
  source: FileSource,
  name: string,
  entries: readonly (FileEntry | undefined)[],
  warn: Warn,
  chosen?: string,
): Promise<FileSource> {
  const found: (Inspected | undefined)[] = [];
  for (let from = 0; from < entries.length; from += AT_ONCE) {
    const some = entries.slice(from, from + AT_ONCE);
    found.push(
      ...(await Promise.all(
        some.map(async (entry, i) => entry && inspect(entry, source.files[from + i], name, chosen, warn)),
      )),
    );
  }
  const typed = found.flatMap((one) =>
    one
      ? {
          path: one.attachment.entry.path,
          summary: { schema: [{ name, type: one.type }], layout: null, slices: [] },
        }
      : [],
  );
  const { schema, widenedBy } = await unifySchemas(typed, warn);
  const attachments = found.map((one) => one?.attachment);
  return source.withAttached({ ...schema[0], attachments, widenedBy: widenedBy[0] });
}

/** Applies the option `attach`. `frames` has one for each of the source's files. */
export async function attachFiles(
  source: FileSource,
  patterns: Readonly<Record<string, string>>,
  warn: Warn,
  frames: readonly FrameNames[] = [],
): Promise<FileSource> {
  const files = source.files.map(({ path }, i) => ({ ...frames[i], path }));
  for (const [name, text] of Object.entries(patterns)) {
    if (typeof text !== 'string' || typeof patterns !== 'object') {
      throw new UsageError(
        'BAD_OPTION',
        "attach takes a pattern for each column, as in { predicted: 'out/*.npy' }.",
      );
    }
    if (source.files.some(({ format }) => format === 'store')) {
      throw new UsageError(
        'BAD_OPTION',
        `A store has reordered its points, so ${name} cannot be attached by row. Attach it when indexing.`,
      );
    }
    if ([...source.schema, ...source.hidden].some((field) => field.name === name)) {
      throw new UsageError(
        'BAD_OPTION',
        `${source.description} has a column ${name} already. Attach under another name.`,
      );
    }
    const [, pattern = text, chosen] = /^(.+)#([^#/\\]+)$/.exec(text) ?? [];
    const isFileName = chosen !== undefined && ATTACHABLE.test(chosen);
    const entries = await pairFiles(name, isFileName ? text : pattern, files);
    source = await attachColumn(source, name, entries, warn, isFileName ? undefined : chosen);
  }
  return source;
}
