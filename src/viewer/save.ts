/** Saves a selection into a scratch folder, from which the browser downloads it. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DataFrame } from '../dataframe/index.js';
import { forgetAtExit, removeAtExit } from '../leftovers.js';
import { POINT } from './cloud.js';
import type { Run } from './jobs.js';

/** The first is offered. LAS would round the positions of other points, or refuse their intensities. */
export const saveFormats = ({ columns }: DataFrame): string[] =>
  columns.includes('point_source_id')
    ? ['laz', 'las', 'parquet', 'csv', 'ply']
    : ['parquet', 'laz', 'las', 'csv', 'ply'];

export async function save(points: DataFrame, format: string, run: Run): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'pointframe-selection-'));
  removeAtExit(folder);
  run.dispose = () => rm(folder, { recursive: true, force: true }).then(() => forgetAtExit(folder));
  const name = `selection.${format}`;
  const { rows } = await points.drop(POINT).write(join(folder, name), { signal: run.signal });
  run.job.points = rows;
  run.file = { path: join(folder, name), name };
}
