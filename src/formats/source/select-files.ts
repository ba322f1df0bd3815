/** Which of the files that a path covers are data, and in what format. */
import { basename, resolve } from 'node:path';
import { StorageError, UsageError } from '../../errors.js';
import { type FileEntry, isAddress, listFiles } from '../../storage/index.js';
import type { Warn } from '../contract.js';
import { formatNamed, formatOfPath, readerNamed, unknownExtension } from '../lookup.js';
import type { ReadOptions } from '../options.js';
import { separateStores, STORE } from '../store/names.js';
import type { UserReader } from '../user/reader.js';

export interface SelectedFile {
  /** Of a store, its newest manifest. */
  readonly entry: FileEntry;
  readonly format: string;
  /** The folders between the path that was asked for and the file. */
  readonly folders: readonly string[];
}

/** Indexes, projections, checksums, pictures and documents. */
const NEVER_DATA =
  /\.(lax|lasx|prj|wkt|qix|crc|md5|sha\d+|xml|ya?ml|toml|ini|log|md|rst|html?|pdf|png|jpe?g|gif|mtl|py|sh)$|^(_success|_(common_)?metadata|readme|licen[cs]e|notice|copying|thumbs\.db)(\.txt)?$/i;

/** Data when alone; beside files of a binary format, more likely a note or a list of them. */
const MAYBE_NOTES = /\.(json|txt|csv|tsv)$/i;

function someOf(entries: readonly FileEntry[]): string {
  const shown = entries.slice(0, 3).map((entry) => entry.path);
  return shown.join(', ') + (entries.length > 3 ? ` and ${entries.length - 3} more` : '');
}

/** The files of the one format that a folder or glob holds. Formats that share a reader count as one. */
async function dataAmong(path: string, entries: FileEntry[], wanted?: string): Promise<FileEntry[]> {
  const formats = new Map<FileEntry, string>();
  for (const entry of entries) {
    const format = formatOfPath(entry.path);
    if (format?.reader) formats.set(entry, format.name);
  }
  if (wanted !== undefined) {
    if (![...formats.values()].includes(wanted)) return entries;
    return entries.filter((entry) => (formats.get(entry) ?? wanted) === wanted);
  }
  if (formats.size === 0) throw unknownExtension(entries[0].path, 'reader');
  const known = [...formats.keys()];
  if (new Set(formats.values()).size === 1) return known;

  const plain = known.filter((entry) => !MAYBE_NOTES.test(entry.path));
  const data = plain.length > 0 ? plain : known;
  const examples = new Map(data.map((entry) => [formats.get(entry)!, entry]));
  if (new Set(await Promise.all([...examples.keys()].map(readerNamed))).size === 1) return data;
  throw new UsageError(
    'MIXED_FORMATS',
    `${path} holds files of several formats, such as ${someOf([...examples.values()])}. Choose one with a glob or with --format.`,
    { path, formats: [...examples.keys()] },
  );
}

function warnOfTwins(entries: readonly FileEntry[], warn: Warn): void {
  const byStem = new Map<string, string>();
  for (const { path } of entries) {
    const stem = path.replace(/\.(las|laz|copc\.laz|gz)$/i, '');
    const twin = byStem.get(stem);
    if (twin) return warn(`Both ${twin} and ${path} are read. If one is a copy, its rows count twice.`);
    byStem.set(stem, path);
  }
}

/** What the user said of the format: its name, and for a reader of their own, its extensions. */
interface Wanted {
  readonly format: string | undefined;
  readonly extensions?: readonly string[];
}

function mayBeData({ path }: FileEntry, { extensions }: Wanted): boolean {
  if (!extensions) return !NEVER_DATA.test(basename(path));
  return extensions.some((extension) => path.toLowerCase().endsWith(extension.toLowerCase()));
}

async function selectAt(path: string, wanted: Wanted, warn: Warn): Promise<SelectedFile[]> {
  const { manifests, others } = separateStores(await listFiles(path));
  const stores = manifests.map((entry) => ({ entry, format: STORE, folders: [] }));
  const hasFiles = stores.length === 0 || others.some((entry) => mayBeData(entry, wanted));
  return [...stores, ...(hasFiles ? await selectAmong(path, others, wanted, warn) : [])];
}

async function selectAmong(
  path: string,
  listed: FileEntry[],
  wanted: Wanted,
  warn: Warn,
): Promise<SelectedFile[]> {
  const absolute = isAddress(path) ? path : resolve(path);
  let entries = listed;
  if (listed.length > 1 || listed[0].path !== absolute) {
    const candidates = listed.filter((entry) => mayBeData(entry, wanted));
    if (candidates.length === 0) {
      throw new StorageError('NOT_FOUND', `${path}: no data file is there, only ${someOf(listed)}.`, {
        path,
      });
    }
    entries = await dataAmong(path, candidates, wanted.format);
    const kept = new Set(entries);
    const others = candidates.filter((entry) => !kept.has(entry));
    if (others.length > 0)
      warn(`${path}: not read, being of another format than the rest: ${someOf(others)}.`);
    warnOfTwins(entries, warn);
  }
  const root = absolute.split(/[\\/]/);
  return entries.map((entry) => {
    const format = wanted.format ?? formatOfPath(entry.path)?.name;
    if (format === undefined) throw unknownExtension(entry.path, 'reader');
    const folders = entry.path.split(/[\\/]/).slice(0, -1);
    const firstBelow = folders.findIndex((folder, depth) => folder !== root[depth]);
    return { entry, format, folders: firstBelow < 0 ? [] : folders.slice(firstBelow) };
  });
}

/** In the order of `paths`. A file that is named outright is always read; one that two paths cover, once. */
export async function selectFiles(
  paths: readonly string[],
  options: ReadOptions,
  own: UserReader | undefined,
  warn: Warn,
): Promise<SelectedFile[]> {
  if (paths.length === 0) throw new UsageError('NO_PATH', 'There is no path to read.');
  const wanted: Wanted = own
    ? { format: basename(own.code.path), extensions: own.extensions }
    : { format: options.format === undefined ? undefined : formatNamed(options.format, 'reader').name };
  const files = new Map<string, SelectedFile>();
  for (const path of paths) {
    for (const file of await selectAt(path, wanted, warn)) files.set(file.entry.path, file);
  }
  return [...files.values()];
}
