/** The driver's look at the files: lists them and reads their headers. */
import { FormatError, type PointframeError } from '../../errors.js';
import { withFile } from '../../storage/index.js';
import type { FileSummary, FormatReader, Warn } from '../contract.js';
import { readerNamed } from '../lookup.js';
import type { ReadOptions } from '../options.js';
import { STORE } from '../store/names.js';
import type { UserReader } from '../user/reader.js';
import { FileSource, type SkippedFile } from './file-source.js';
import { readKeyTypes } from './key-types.js';
import { partitionColumns } from './partitions.js';
import { readerError } from './reader-error.js';
import { type SelectedFile, selectFiles } from './select-files.js';
import { unifySchemas } from './unify.js';

/** Hides the round trips to a server, and stays far below any limit on open files. */
const OPEN_AT_ONCE = 16;

/** Stops soon after a file that fails the read, so what follows that one may be absent. */
async function inspectAll(
  files: readonly SelectedFile[],
  own: UserReader | undefined,
  options: ReadOptions,
  warn: Warn,
): Promise<(FileSummary | PointframeError)[]> {
  const readers = new Map<string, FormatReader>();
  for (const { format } of files)
    if (!readers.has(format)) readers.set(format, own?.reader ?? (await readerNamed(format)));
  const results: (FileSummary | PointframeError)[] = [];
  let next = 0;
  async function work(): Promise<void> {
    while (next < files.length) {
      const at = next++;
      const { entry, format } = files[at];
      try {
        results[at] = await withFile(entry, (file) => readers.get(format)!.inspect(file, options, warn));
      } catch (error) {
        results[at] = readerError(entry.path, format, error);
        if (!(options.skipBadFiles && results[at] instanceof FormatError)) next = files.length;
      }
    }
  }
  await Promise.all(Array.from({ length: Math.min(OPEN_AT_ONCE, files.length) }, work));
  return results;
}

async function ownReader({ reader }: ReadOptions): Promise<UserReader | undefined> {
  if (reader === undefined) return undefined;
  const code = await (await import('../user/module.js')).readerCode(reader);
  return (await import('../user/reader.js')).userReader(code);
}

async function crsAssigner(options: ReadOptions): Promise<(summary: FileSummary) => FileSummary> {
  if (options.crs === undefined) return (summary) => summary;
  const { checkCrs, withCrs } = await import('../crs/crs.js');
  const crs = checkCrs(options.crs);
  return (summary) => ({ ...summary, schema: withCrs(summary.schema, crs) });
}

/** Files, folders and globs as one source. Reads headers only. */
export async function openFiles(
  paths: string | readonly string[],
  options: ReadOptions,
  warn: Warn,
): Promise<FileSource> {
  const asked = typeof paths === 'string' ? [paths] : paths;
  const own = await ownReader(options);
  const assignCrs = await crsAssigner(options);
  const all = await selectFiles(asked, options, own, warn);
  const selected = all.filter(({ format }) => format !== STORE);
  const storeFormat = selected.length < all.length ? await import('../store/index.js') : undefined;
  const stores = await Promise.all(
    all.flatMap(({ entry, format }) => (format === STORE ? storeFormat!.openStore(entry, warn) : [])),
  );
  const results = await inspectAll(selected, own, options, warn);
  const files = stores
    .flatMap((store) => store.files)
    .map((file) => ({ ...file, summary: assignCrs(file.summary) }));
  const folders: (readonly string[])[] = files.map(() => []);
  const skipped: SkippedFile[] = [];
  for (const [at, result] of results.entries()) {
    const { entry, format } = selected[at];
    if (!(result instanceof Error)) {
      files.push({ path: entry.path, entry, format, summary: assignCrs(result) });
      folders.push(selected[at].folders);
    } else if (options.skipBadFiles && result instanceof FormatError) {
      skipped.push({ path: entry.path, reason: result.message });
      warn(`Skipped ${result.message}`);
    } else {
      throw result;
    }
  }
  if (files.length === 0) throw results[0] as PointframeError;
  const unified = await unifySchemas(files, warn);
  const opened = {
    asked,
    files,
    skipped,
    unified,
    partitions: partitionColumns(folders, await readKeyTypes(selected)),
    options,
    ownReader: own?.code,
  };
  const source =
    storeFormat && all.length === 1 ? new storeFormat.StoreSource(opened, stores[0]) : new FileSource(opened);
  if (options.attachToPointsOnly && !source.schema.some(({ name }) => name === 'x')) return source;
  return options.attach
    ? (await import('../attach/index.js')).attachFiles(source, options.attach, warn)
    : source;
}

/** The files that `openFiles` would read, with none opened. */
export async function listDataFiles(path: string, options: ReadOptions, warn: Warn): Promise<SelectedFile[]> {
  return selectFiles([path], options, await ownReader(options), warn);
}
