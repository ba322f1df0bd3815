/** What the data sets with a file of labels for each frame share. */
import { DataFrame, frameOfData, type QueryContext, type SchemaSpec } from '../../dataframe/index.js';
import { FormatError } from '../../errors.js';
import type { FileEntry } from '../../storage/index.js';
import { layoutOfTable } from '../layouts/tables.js';
import type { Frame } from './contract.js';
import { logNames } from './recognize.js';

export interface FrameFiles<Kind extends string> {
  readonly log: string;
  readonly frame: string;
  readonly files: Partial<Record<Kind, FileEntry>>;
}

/** Sorted by log and frame. `place` gives a file's folder of a log, kind and frame, or nothing if it is no such file. */
export function groupByFrame<Kind extends string>(
  entries: readonly FileEntry[],
  place: (path: string) => readonly [folder: string, kind: Kind, frame: string] | undefined,
): FrameFiles<Kind>[] {
  const placed = entries.flatMap((entry) => {
    const found = place(entry.path);
    return found ? { entry, folder: found[0], kind: found[1], frame: found[2] } : [];
  });
  const logs = logNames(placed.map(({ folder }) => folder));
  const frames = new Map<string, FrameFiles<Kind>>();
  for (const { entry, folder, kind, frame } of placed) {
    const log = logs.get(folder)!;
    const key = `${log}\0${frame}`;
    if (!frames.has(key)) frames.set(key, { log, frame, files: {} });
    const { files } = frames.get(key)!;
    const twin = files[kind]?.path;
    if (twin !== undefined && twin !== entry.path) {
      const message = `Both ${twin} and ${entry.path} are for frame ${frame} of ${log}. Move one away.`;
      throw new FormatError('DUPLICATE_FRAME', message, { path: entry.path });
    }
    files[kind] = entry;
  }
  return [...frames.keys()].sort().map((key) => frames.get(key)!);
}

/** `points` and `labels` are the kinds of file that hold them. */
export function untimedFrames<Kind extends string>(
  frames: readonly FrameFiles<Kind>[],
  points: Kind,
  labels: Kind,
): Frame[] {
  return frames.map(({ log, frame, files }) => ({
    log,
    frame,
    timestamp: null,
    file: files[points]?.path ?? null,
    annotated: files[labels] !== undefined,
  }));
}

/** Rows of the cuboid layout as volumes. Each has `_file` and `_row`, which become hidden. */
export function volumesOfRows(context: QueryContext, rows: readonly object[], schema: SchemaSpec): DataFrame {
  const { plan, columns } = frameOfData(context, rows, {
    ...schema,
    _file: 'string',
    _row: 'int64',
  }).relation;
  const table = { plan, columns: columns.slice(0, -2), hidden: columns.slice(-2) };
  return new DataFrame(context, layoutOfTable(table, 'The labels').read(table));
}
