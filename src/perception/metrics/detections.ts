/** Detections in each benchmark's format of submission, or in a layout of cuboids. */
import { DataFrame, frameOfData, newColumn, type QueryContext } from '../../dataframe/index.js';
import { FormatError } from '../../errors.js';
import { type FileEntry, listFiles, withFile } from '../../storage/index.js';
import { parseKittiLabels } from '../drives/kitti-text.js';
import { requireColumn } from '../join-keys.js';
import { readText } from '../small-files.js';
import { openVolumes, type VolumeOptions } from '../volumes.js';
import { hasColumns } from './frames.js';
import { CAMERA_BOX, WORLD_BOX } from './inputs.js';
import { PLACE_COLUMNS, RESULT_COLUMNS, type ResultSplit } from './nuscenes-results.js';

const SPLIT_BYTES = 4 << 20;
const GLIMPSE_BYTES = 4096;
const KITTI_RESULT = /(?:^|[\\/])(\d+)\.txt$/;
const KITTI_NUMBERS =
  'score left top right bottom alpha length width height camera_x camera_y camera_z rotation_y';

/** The first or the last bytes. */
async function glimpse(entry: FileEntry, where: 'start' | 'end'): Promise<string> {
  const length = Math.min(entry.size, GLIMPSE_BYTES);
  return new TextDecoder().decode(
    await withFile(entry, (file) => file.read(where === 'end' ? entry.size - length : 0, length)),
  );
}

const isSubmission = async (entry: FileEntry): Promise<boolean> =>
  /\.json$/i.test(entry.path) && /^\s*\{\s*"(meta|results)"\s*:\s*\{/.test(await glimpse(entry, 'start'));

/** The last two columns, `_file` and `_row`, become hidden. */
const withHiddenPlace = (
  context: QueryContext,
  { plan, columns }: Omit<DataFrame['relation'], 'hidden'>,
): DataFrame => new DataFrame(context, { plan, columns: columns.slice(0, -2), hidden: columns.slice(-2) });

async function readNuScenes(context: QueryContext, files: readonly FileEntry[]): Promise<DataFrame> {
  const splits: ResultSplit[] = [];
  for (const file of files) {
    if (!/\}\s*\}\s*$/.test(await glimpse(file, 'end'))) {
      const message = `${file.path}: the submission is cut off at byte ${file.size}. Copy or write it again.`;
      throw new FormatError('BAD_DETECTION', message, { path: file.path });
    }
    for (let start = 0; start < file.size; start += SPLIT_BYTES) {
      splits.push({ file, start, end: Math.min(file.size, start + SPLIT_BYTES) });
    }
  }
  const output = [...RESULT_COLUMNS, ...PLACE_COLUMNS].map(newColumn);
  const fn = { module: 'perception/metrics/nuscenes-results.js', name: 'readResults', params: null };
  const name = 'nuScenes submission';
  const plan = {
    kind: 'external',
    name,
    output,
    dataset: async () => context.engine.source<never>(splits, { name, fn }),
  } as const;
  return withHiddenPlace(context, { plan, columns: output }).withColumn('volume', WORLD_BOX);
}

async function readKitti(context: QueryContext, files: readonly FileEntry[]): Promise<DataFrame> {
  const rows: object[] = [];
  for (const file of files) {
    const { path } = file;
    for (const label of parseKittiLabels(await readText(file), path)) {
      if (label.class.toLowerCase() === 'dontcare') continue;
      const isNegative = Math.min(label.length, label.width, label.height) < 0;
      if (label.score === null || isNegative) {
        const fault = isNegative
          ? 'the size is negative, as in a result that has no 3D boxes'
          : 'a detection needs its score as a 16th field';
        throw new FormatError('BAD_KITTI', `${path}, line ${label.line + 1}: ${fault}.`, {
          path,
          line: label.line + 1,
        });
      }
      rows.push({ ...label, frame: KITTI_RESULT.exec(path)![1], _file: path, _row: label.line });
    }
  }
  const numbers = Object.fromEntries(KITTI_NUMBERS.split(' ').map((name) => [name, 'float64'] as const));
  const { relation } = frameOfData(context, rows, {
    frame: 'string',
    class: 'string',
    ...numbers,
    _file: 'string',
    _row: 'int64',
  });
  return withHiddenPlace(context, relation).withColumn('volume', CAMERA_BOX);
}

export async function openDetections(
  context: QueryContext,
  paths: string | readonly string[],
  options: VolumeOptions = {},
): Promise<DataFrame> {
  const entries = (await Promise.all([paths].flat().map(listFiles))).flat();
  const results = entries.filter(({ path }) => KITTI_RESULT.test(path));
  if (options.format === undefined && options.map === undefined && entries.length > 0) {
    if (results.length > 0) return readKitti(context, results);
    if ((await Promise.all(entries.map(isSubmission))).every(Boolean)) return readNuScenes(context, entries);
  }
  const { frame, path } = await openVolumes(context, paths, options);
  requireColumn(frame, 'class', path);
  requireColumn(frame, 'score', path, ' Detections need one. Is this the truth?');
  if (!hasColumns(frame, 'log_id', 'timestamp_ns')) return frame;
  // Argoverse 2's `frame` is its time as text, which would be slower to match by.
  return frame.drop('frame').withColumn('log', 'log_id');
}
