/** Writing points whose new columns depend on all the files, as one file or as the same tiles. */
import type { DataFrame, QueryContext, WriteResult } from '../dataframe/index.js';
import { listDataFiles } from '../formats/index.js';
import { convert, type ConvertOptions } from './convert.js';

/** Adds or replaces columns. It keeps the rows' order, and the columns that it does not know. */
export type Derive = (points: DataFrame) => DataFrame | Promise<DataFrame>;

/** As `convert`, but `derive` sees the whole input as one frame, even where each tile is written by itself. */
export async function rewritePoints(
  context: QueryContext,
  input: string,
  output: string,
  options: Pick<ConvertOptions, 'open' | 'reading' | 'writing' | 'signal'>,
  derive: Derive,
): Promise<WriteResult> {
  const { open, reading, signal } = options;
  let tiles: Promise<(path: string, alone: DataFrame) => DataFrame | Promise<DataFrame>> | undefined;

  async function deriveTiles(): NonNullable<typeof tiles> {
    const files = await listDataFiles(input, reading, (message) => context.engine.warn(message));
    if (files.length === 1) return (_, alone) => derive(alone);
    const paths = files.map(({ entry }) => entry.path);
    return (await import('./tiles/by-file.js')).splitByFile(
      await open(input, reading),
      paths,
      derive,
      signal,
    );
  }

  return convert(context, input, output, {
    ...options,
    async open(path, readOptions) {
      const alone = await open(path, readOptions);
      return path === input ? derive(alone) : (await (tiles ??= deriveTiles()))(path, alone);
    },
  });
}
