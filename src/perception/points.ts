import {
  type DataFrame,
  frameOfSource,
  type FrameReadOptions,
  type QueryContext,
} from '../dataframe/index.js';
import { type FileSource, openFiles } from '../formats/index.js';
import { type Sweep, sweepPaths } from './av2.js';
import type { Poses } from './drives/contract.js';
import { type Listing, listDataSet } from './drives/recognize.js';

export interface Points {
  readonly frame: DataFrame;
  readonly files: FileSource;
  readonly path: string;
  /** The number of points, if the files' headers tell it. */
  readonly count: number | undefined;
  /** Present for a data set, where a sweep that is not listed is missing rather than empty. */
  readonly sweeps?: readonly Sweep[];
  /** A data set's poses, which are read when this is called. */
  readonly poses?: () => Promise<Poses>;
}

/** Reads any files. In a data set's folder, reads just the sweeps, with `log`, `frame` and `timestamp`. */
export async function openPoints(
  context: QueryContext,
  paths: string | readonly string[],
  options: FrameReadOptions = {},
): Promise<Points> {
  const listings = await Promise.all([paths].flat().map(listDataSet));
  if (listings.length > 0 && listings.every(holdsSweeps)) {
    const { dataSetOfListings, pointsOf } = await import('./drives/data-set.js');
    return pointsOf(context, await dataSetOfListings(context, listings), options);
  }
  const { schema, ...reading } = options;
  const files = await openFiles(paths, reading, (message) => context.engine.warn(message));
  return {
    frame: frameOfSource(context, files, schema),
    files,
    path: [paths].flat().join(', '),
    count: options.skipBadFiles || options.allowTruncated ? undefined : files.rows,
  };
}

/** Labels that are named alone are read as the tables that they are. */
function holdsSweeps({ dataSet, entries }: Listing): boolean {
  if (dataSet === 'av2') return sweepPaths(entries).length > 0;
  return dataSet === 'kitti' ? entries.some(({ path }) => path.endsWith('.bin')) : dataSet !== undefined;
}
