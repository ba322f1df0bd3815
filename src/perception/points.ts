import {
  type DataFrame,
  frameOfSource,
  type FrameReadOptions,
  type QueryContext,
} from '../dataframe/index.js';
import { type FileSource, openFiles } from '../formats/index.js';
import { listFiles } from '../storage/index.js';
import { type Sweep, sweepOf, sweepPaths, withSweepColumns } from './av2.js';

export interface Points {
  readonly frame: DataFrame;
  readonly files: FileSource;
  readonly path: string;
  /** The number of points, if the files' headers tell it. */
  readonly count: number | undefined;
  /** Present for a data set, where a sweep that is not listed is missing rather than empty. */
  readonly sweeps?: readonly Sweep[];
}

/** Reads any files. In a data set's folder, reads just the sweeps, with `log`, `frame` and `timestamp`. */
export async function openPoints(
  context: QueryContext,
  paths: string | readonly string[],
  { schema, ...options }: FrameReadOptions = {},
): Promise<Points> {
  const found = (await Promise.all([paths].flat().map(listFiles))).map(sweepPaths);
  const isDataSet = found.length > 0 && found.every((sweeps) => sweeps.length > 0);
  const files = await openFiles(isDataSet ? found.flat() : paths, options, (message) =>
    context.engine.warn(message),
  );
  return {
    frame: frameOfSource(context, isDataSet ? withSweepColumns(files) : files, schema),
    files,
    path: [paths].flat().join(', '),
    count: options.skipBadFiles || options.allowTruncated ? undefined : files.rows,
    sweeps: isDataSet ? files.files.map(({ path }) => sweepOf(path)) : undefined,
  };
}
