/** What the commands that run a job share: their options, their session, and their output. */
import { type Command, InvalidArgumentError } from 'commander';
import { JobError } from '../errors.js';
import type { ReadOptions } from '../formats/index.js';
import { connect, type Session } from '../session/index.js';
import { counted } from '../wording.js';
import { ProgressDisplay } from './progress.js';

export interface JobFlags {
  readonly master?: string;
  readonly tokenFile?: string;
  readonly conf?: Readonly<Record<string, string>>;
  readonly threads?: number;
  readonly memory?: string;
  readonly json?: boolean;
}

export function wholeNumber(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

export const commaList = (text: string): string[] => text.split(',').map((item) => item.trim());

/** Gathers the values of a flag that may be given several times. */
export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

function addType(text: string, types: Record<string, string> = {}): Record<string, string> {
  const equals = text.lastIndexOf('=');
  if (equals <= 0) throw new InvalidArgumentError('It must be a name and a type, such as id=string.');
  return { ...types, [text.slice(0, equals)]: text.slice(equals + 1) };
}

function addSetting(text: string, conf: Record<string, string> = {}): Record<string, string> {
  const equals = text.indexOf('=');
  if (equals <= 0)
    throw new InvalidArgumentError('It must be a name and a value, such as spark.cores.max=64.');
  return { ...conf, [text.slice(0, equals)]: text.slice(equals + 1) };
}

function addAttachment(text: string, patterns: Record<string, string> = {}): Record<string, string> {
  const [, name, pattern] = /^([^=/\\]+)=(.+)$/s.exec(text) ?? [];
  if (!name)
    throw new InvalidArgumentError("It must be a name and a pattern, such as 'predicted=out/*.npy'.");
  if (Object.hasOwn(patterns, name)) throw new InvalidArgumentError(`${name} is attached twice.`);
  return { ...patterns, [name]: pattern };
}

export function withJobOptions(command: Command): Command {
  return command
    .optionsGroup('Running:')
    .option('--master <url>', 'run on a cluster, such as ws://head:7077, spark://head:7077 or yarn')
    .option('--token-file <file>', "the file that holds the master's token (default: $POINTFRAME_TOKEN)")
    .option('--conf <name=value>', 'a setting for Spark; may be repeated', addSetting)
    .option('--threads <n>', 'threads on this machine (default: one for each core)', wholeNumber)
    .option('--memory <size>', 'memory to use before spilling to disk, such as 4GB')
    .option('--json', 'print the result as one JSON value')
    .optionsGroup('Options:');
}

/** Commander names each flag's value as `ReadOptions` does. */
export function withReadOptions(command: Command): Command {
  return command
    .optionsGroup('Reading:')
    .option('--format <name>', 'the format of the input, where its extension does not tell')
    .option('--columns <names>', 'names for the columns of files that name none, such as x,y,z', commaList)
    .option(
      '--attach <name=pattern>',
      'a column from files with a value for each point; may be repeated',
      addAttachment,
    )
    .option('--reader <module>', 'a JavaScript module that reads a format of your own')
    .option('--allow-truncated', 'read what is there of files that are cut off')
    .option('--skip-bad-files', 'pass over damaged files, with a warning for each')
    .option('--decimals-as-text', 'read the decimals of Parquet and Arrow as strings, with every digit')
    .option('--crs <crs>', 'the CRS of the coordinates, whatever the files say: EPSG:2154, or WKT')
    .option('--max-depth <n>', 'read COPC down to this level of its octree', wholeNumber)
    .option('--ignore-bounds', 'never skip points by the bounds that a LAS, LAZ or COPC file states')
    .option('--types <name=type>', 'text: the type of a column, such as id=string; may be repeated', addType)
    .option('--delimiter <character>', 'text: what separates the fields')
    .option('--decimal <mark>', 'text: the decimal mark, a point or a comma')
    .option('--header', 'text: the first row names the columns')
    .option('--no-header', 'text: the first row is data')
    .option('--skip-lines <n>', 'text: the number of lines above the table', wholeNumber)
    .option('--encoding <name>', 'text: the encoding, if it is neither UTF-8 nor UTF-16')
    .option('--multi-line', 'text: read each file from start to end in one task')
    .optionsGroup('Options:');
}

export function readOptionsOf(flags: ReadOptions): ReadOptions {
  const { format, columns, reader, allowTruncated, skipBadFiles, decimalsAsText } = flags;
  const { attach, crs, maxDepth, ignoreBounds } = flags;
  const { types, delimiter, decimal, header, skipLines, encoding, multiLine } = flags;
  return {
    format,
    columns,
    attach,
    reader,
    allowTruncated,
    skipBadFiles,
    decimalsAsText,
    crs,
    maxDepth,
    ignoreBounds,
    types,
    delimiter,
    decimal,
    header,
    skipLines,
    encoding,
    multiLine,
  };
}

async function tokenOf({ master, tokenFile }: JobFlags): Promise<string | undefined> {
  if (!master) return undefined;
  const { clientToken, isSparkMaster } = await import('../cluster/index.js');
  return isSparkMaster(master) ? undefined : clientToken(master, tokenFile);
}

/** Runs `work` in a session that shows warnings and progress on standard error. Ctrl-C cancels it cleanly. */
export async function runJob<T>(
  flags: JobFlags,
  work: (session: Session, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const progress = new ProgressDisplay();
  const session = await connect({
    master: flags.master,
    token: await tokenOf(flags),
    sparkConf: flags.conf,
    threads: flags.threads,
    memory: flags.memory,
    onWarning: (message) => progress.interrupt(() => console.error(`warning: ${message}`)),
    onProgress: process.stderr.isTTY ? (update) => progress.show(update) : undefined,
  });
  const interrupted = new AbortController();
  const interrupt = (): void => interrupted.abort(new JobError('INTERRUPTED', 'Interrupted.'));
  process.once('SIGINT', interrupt);
  try {
    return await work(session, interrupted.signal);
  } finally {
    process.off('SIGINT', interrupt);
    progress.stop();
    await session.close();
  }
}

/** Prints `result` as JSON with `--json`, its 64-bit integers in full, and else `text`. */
export async function printResult(flags: JobFlags, result: object, text: string): Promise<void> {
  console.log(flags.json ? (await import('../formats/index.js')).jsonText(result) : text);
}

/** The sentence that ends a command which wrote rows. `noun` is what a row is. */
export function wroteText(
  { rows, files = 1 }: { rows: number; files?: number },
  noun: string,
  output: string,
): string {
  return `Wrote ${counted(rows, noun)} to ${files > 1 ? `${files} files in ` : ''}${output}.`;
}
