/**
 * A folder's name does not say whether `1` is a string or a uint8. Where a reader would guess wrong, a
 * partitioned write leaves the keys' types in a file, which other engines skip for its underscore.
 */
import { basename } from 'node:path';
import { FormatError } from '../../errors.js';
import { type FileEntry, findFiles, type OutputFolder, readWholeFile } from '../../storage/index.js';
import type { Schema } from '../../columnar/index.js';
import { partitionColumns } from './partitions.js';
import type { SelectedFile } from './select-files.js';

const KEY_TYPES_FILE = '_partition_types';
const VERSION = 1;

/** `folders` holds, for each file written, the names of the folders above it. */
export async function writeKeyTypes(
  output: OutputFolder,
  keys: Schema,
  folders: readonly (readonly string[])[],
): Promise<void> {
  if (partitionColumns(folders).every(({ type }, i) => type.kind === keys[i].type.kind)) return;
  const types = keys.map(({ name, type }) => [name, type.kind]);
  const file = await output.create(KEY_TYPES_FILE);
  try {
    await file.write(Buffer.from(`${JSON.stringify({ version: VERSION, types })}\n`));
    await file.publish();
  } finally {
    await file.discard();
  }
}

async function typesIn(entry: FileEntry): Promise<Map<string, string>> {
  const text = new TextDecoder().decode(await readWholeFile(entry));
  try {
    const { version, types } = JSON.parse(text) as { version: unknown; types: [string, string][] };
    if (version === VERSION) return new Map(types);
  } catch {
    // Reported below, as another version is.
  }
  throw new FormatError(
    'BAD_PARTITION_TYPES',
    `${entry.path}: it is damaged, or from a later release. Without it, the keys' types are guessed.`,
    { path: entry.path },
  );
}

/** The folder that holds the file's outermost key, with its last separator. */
function rootOf({ entry, folders }: SelectedFile): string[] {
  const outermost = folders.findIndex((folder) => folder.includes('='));
  if (outermost < 0) return [];
  return [entry.path.slice(0, -[...folders.slice(outermost), basename(entry.path)].join('/').length)];
}

/** The kind of each key on which the records above these files agree. */
export async function readKeyTypes(files: readonly SelectedFile[]): Promise<Map<string, string | undefined>> {
  const roots = [...new Set(files.flatMap(rootOf))];
  const entries = (await Promise.all(roots.map((root) => findFiles(root + KEY_TYPES_FILE)))).flat();
  const kinds = new Map<string, string | undefined>();
  for (const entry of entries) {
    for (const [name, kind] of await typesIn(entry))
      kinds.set(name, kinds.has(name) && kinds.get(name) !== kind ? undefined : kind);
  }
  return kinds;
}
