/** From any format to any other: into one file, a folder split by a column, or the same tiles. */
import { basename, dirname, extname, resolve, sep } from 'node:path';
import { DataFrame, type QueryContext, type WriteResult } from '../dataframe/index.js';
import { FormatError, PointframeError, UsageError } from '../errors.js';
import {
  formatNamed,
  formatOfPath,
  listDataFiles,
  type ReadOptions,
  type WriteOptions,
} from '../formats/index.js';
import { createFile, createFolder, isAddress } from '../storage/index.js';
import type { Clipper } from './clip.js';
import { writeSquares } from './squares.js';
import { thinApart, type ThinOptions } from './thinning.js';
import { toCrs } from './to-crs.js';

export interface ConvertOptions {
  /** Opens files as the session does. */
  readonly open: (path: string, options: ReadOptions) => Promise<DataFrame>;
  readonly reading: ReadOptions;
  readonly writing: WriteOptions;
  /** A SQL condition, on the coordinates as they are read. */
  readonly where?: string;
  /** SQL expressions by the name of the column that each replaces or adds. They see the input's columns. */
  readonly set?: Readonly<Record<string, string>>;
  /** New names by old, given after `set`. */
  readonly rename?: Readonly<Record<string, string>>;
  /** Volumes, outside all of which a point is dropped before `toCrs`. `splitBy` may name a column of theirs. */
  readonly clip?: DataFrame;
  readonly toCrs?: string;
  /** This and `tile` are in the units of the output. */
  readonly thin?: ThinOptions;
  readonly splitBy?: string;
  /** The side of new tiles. */
  readonly tile?: number;
  readonly signal?: AbortSignal;
}

interface Conversion extends ConvertOptions {
  readonly clipper?: Clipper;
}

interface Tile {
  readonly path: string;
  /** In the output folder. */
  readonly name: string;
  readonly format: string;
}

/** Keeps the threads busy while one tile ends and the next begins. */
const TILES_AT_ONCE = 4;

const absolute = (path: string): string => (isAddress(path) ? path.replace(/\/$/, '') : resolve(path));

async function prepared(
  path: string,
  { open, reading, where, set, rename, toCrs: crs, thin: voxels, clipper, splitBy }: Conversion,
): Promise<DataFrame> {
  const all = await open(path, reading);
  const kept = where === undefined ? all : all.filter(where);
  const computed = set ? kept.withColumns(set) : kept;
  const named = rename ? computed.rename(rename) : computed;
  const clipped = clipper ? await clipper.clip(named) : named;
  const label = clipper?.labels(named) ? splitBy : undefined;
  const moved = crs === undefined ? clipped : toCrs(clipped, crs);
  const thinned = voxels ? thinApart(moved, voxels, label) : moved;
  if (label === undefined) return thinned;
  // The polygons' column, which is the last, names the folders and stays out of the files.
  const { plan, columns } = thinned.relation;
  return new DataFrame(all.context, { plan, columns: columns.slice(0, -1), hidden: columns.slice(-1) });
}

/** The folder that `output` names, if it names one: `tiles/`, `tiles/*.laz`, or for many files `tiles`. */
function folderOf(output: string, manyFiles: boolean): { path: string; extension?: string } | undefined {
  const extension = /^\*(\..+)$/.exec(basename(output))?.[1];
  if (extension) return { path: dirname(output), extension };
  return /[\\/]$/.test(output) || (manyFiles && extname(output) === '') ? { path: output } : undefined;
}

/** Fails at once where `convert` would find its output in the way. True if that is a folder of the tiles at `paths`. */
export async function checkOutput(
  input: string,
  paths: readonly string[],
  output: string,
  { overwrite }: WriteOptions,
): Promise<boolean> {
  const folder = folderOf(output, paths[0] !== absolute(input));
  if (folder) checkApart(folder.path, paths);
  if (!overwrite) await (await (folder ? createFolder(folder.path, {}) : createFile(output, {}))).discard();
  return folder !== undefined;
}

/** A folder is replaced whole, so it must not be where the inputs are. */
function checkApart(folder: string, inputs: readonly string[]): void {
  const prefix = absolute(folder) + (isAddress(folder) ? '/' : sep);
  const inside = inputs.find((path) => path.startsWith(prefix));
  if (inside)
    throw new UsageError(
      'BAD_OUTPUT',
      `The output folder ${folder} holds the input ${inside}. Write to another folder.`,
    );
}

/** The input's own extension is kept where its format is. Plain LAZ is what COPC is written as. */
function tileOf(path: string, folders: readonly string[], read: string, asked: string | undefined): Tile {
  // A store is listed by its manifest, and becomes one tile, named after its folder.
  const named = read === 'store' ? dirname(dirname(path)) : path;
  const file = basename(isAddress(path) ? named.replace(/[?#].*/, '') : named);
  const own =
    formatOfPath(file)?.extensions.find((extension) => file.toLowerCase().endsWith(extension)) ??
    extname(file);
  const stem = file.slice(0, file.length - own.length);
  const wanted = asked ?? { copc: 'laz', store: 'parquet' }[read];
  if (wanted === undefined && !formatOfPath(`.${read}`)?.writer) {
    throw new UsageError(
      'UNKNOWN_FORMAT',
      `pointframe cannot write the format of ${path}. Name another with --out-format, or with an output such as 'tiles/*.laz'.`,
    );
  }
  const { name: format, extensions } = formatNamed(wanted?.replace(/^\./, '') ?? read, 'writer');
  const name = wanted === undefined ? file : stem + (wanted.startsWith('.') ? wanted : extensions[0]);
  return { path, name: [...folders, name].join('/'), format };
}

function checkDistinct(tiles: readonly Tile[]): void {
  const pathOf = new Map<string, string>();
  for (const { name, path } of tiles) {
    if (pathOf.has(name))
      throw new UsageError('BAD_OUTPUT', `${pathOf.get(name)} and ${path} would both be written as ${name}.`);
    pathOf.set(name, path);
  }
}

/** Each tile is converted by itself, and so keeps its own scale, offset, records and CRS. */
async function convertTiles(
  context: QueryContext,
  tiles: readonly Tile[],
  path: string,
  options: Conversion,
): Promise<WriteResult> {
  const into = await createFolder(path, options.writing);
  const failed = new AbortController();
  const signal = AbortSignal.any([failed.signal, ...(options.signal ? [options.signal] : [])]);
  const total = { rows: 0, files: 0 };
  const skipped: FormatError[] = [];
  const queue = tiles.values();

  async function convertTile({ path, name, format }: Tile): Promise<void> {
    const frame = await prepared(path, options).catch((error: unknown) => {
      if (!(options.reading.skipBadFiles && error instanceof FormatError)) throw error;
      context.engine.warn(`Skipped ${error.message}`);
      skipped.push(error);
    });
    if (!frame) return;
    const { rows } = await frame.write(name, { ...options.writing, format, into, signal });
    total.rows += rows;
    total.files++;
  }

  async function work(): Promise<void> {
    for (const tile of queue) {
      if (signal.aborted) return;
      await convertTile(tile).catch((error: unknown) => {
        if (error instanceof PointframeError && !error.message.includes(tile.path) && !signal.aborted) {
          error.message = `${tile.path}: ${error.message}`;
        }
        failed.abort(error);
      });
    }
  }

  try {
    await Promise.all(Array.from({ length: TILES_AT_ONCE }, work));
    signal.throwIfAborted();
    if (total.files === 0) throw skipped[0];
    await into.publish();
    return total;
  } finally {
    await into.discard();
  }
}

async function convertToFile(input: string, output: string, options: Conversion): Promise<WriteResult> {
  const { writing, signal } = options;
  if (writing.format === undefined && !formatOfPath(output)) {
    throw new UsageError(
      'UNKNOWN_FORMAT',
      `${output}: the extension does not tell the format. Use one such as .laz, .parquet or .csv, name the format with --out-format, or end a folder's name with /.`,
    );
  }
  return (await prepared(input, options)).write(output, { ...writing, signal });
}

async function convertAll(
  context: QueryContext,
  input: string,
  output: string,
  options: Conversion,
): Promise<WriteResult> {
  const { reading, writing, splitBy, tile, signal } = options;
  const regroups = splitBy !== undefined || tile !== undefined;
  if (!regroups && !folderOf(output, true)) return convertToFile(input, output, options);

  const files = await listDataFiles(input, reading, (message) => context.engine.warn(message));
  const paths = files.map(({ entry }) => entry.path);
  const folder = folderOf(output, paths[0] !== absolute(input));
  if (!folder && !regroups) return convertToFile(input, output, options);
  const path = folder?.path ?? output;
  checkApart(path, paths);
  const asked = writing.format ?? folder?.extension;
  if (regroups) {
    const { format } = tileOf(paths[0], [], files[0].format, asked ?? formatOfPath(path)?.name);
    const points = await prepared(input, options);
    if (tile !== undefined) return writeSquares(points, path, tile, { ...writing, format, signal });
    return points.write(path, { ...writing, format, partitionBy: splitBy, signal });
  }
  const tiles = files.map(({ entry, folders, format }) => tileOf(entry.path, folders, format, asked));
  checkDistinct(tiles);
  return convertTiles(context, tiles, path, options);
}

export async function convert(
  context: QueryContext,
  input: string,
  output: string,
  options: ConvertOptions,
): Promise<WriteResult> {
  const { clip, splitBy, signal } = options;
  const clipper = clip && new (await import('./clip.js')).Clipper(clip, splitBy, { signal });
  const result = await convertAll(context, input, output, { ...options, clipper });
  if (clipper && result.rows === 0) context.engine.warn(await clipper.emptinessWarning());
  return result;
}
