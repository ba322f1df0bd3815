/** nuScenes: the tables of a version in `ROOT/v1.0-NAME`, and beside them `samples/LIDAR_TOP` and `lidarseg`. */
import { type DataFrame, frameOfData } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import { attachColumn } from '../../formats/attach/index.js';
import { type FileEntry, findFiles } from '../../storage/index.js';
import { type DataSetReader, POSE, type Poses } from './contract.js';
import { keyFramesOf, posesOf, Tables } from './nuscenes-tables.js';
import { readAnnotations } from './nuscenes-volumes.js';
import { NUSCENES_TABLE } from './recognize.js';

/** Lists each folder once. `names` are from `root`, with `/` between folders. */
async function findAll(
  root: string,
  names: readonly (string | undefined)[],
): Promise<(FileEntry | undefined)[]> {
  const folders = new Set(names.flatMap((name) => name?.slice(0, name.lastIndexOf('/') + 1) ?? []));
  const listed = (await Promise.all([...folders].map((folder) => findFiles(root + folder)))).flat();
  const byName = new Map(listed.map((entry) => [entry.path.slice(root.length).replaceAll('\\', '/'), entry]));
  return names.map((name) => (name === undefined ? undefined : byName.get(name)));
}

export const readNuScenes: DataSetReader = async (context, entries, path) => {
  const versions = entries.flatMap((entry) =>
    NUSCENES_TABLE.test(entry.path) ? entry.path.replace(/[^\\/]+$/, '') : [],
  );
  if (versions.length > 1) {
    throw new UsageError(
      'SEVERAL_VERSIONS',
      `${path} holds several versions of nuScenes. Name one: ${versions.join(', ')}.`,
      { path },
    );
  }
  const tables = new Tables(context, versions[0], entries);
  const root = versions[0].replace(/[^\\/]+[\\/]$/, '');
  const keyFrames = await keyFramesOf(tables);
  const files = await findAll(
    root,
    keyFrames.map(({ filename }) => filename),
  );

  async function readPoses(): Promise<Required<Poses>> {
    const found = await posesOf(tables, keyFrames);
    const [poses, sensorPoses] = (['vehicle', 'sensor'] as const).map((kind): DataFrame =>
      frameOfData(
        context,
        keyFrames.map((frame, i) => ({ ...frame, ...found[i][kind] })),
        POSE,
      ),
    );
    return { poses, sensorPoses };
  }
  let read: Promise<Required<Poses>> | undefined;
  const poses = (): Promise<Required<Poses>> => (read ??= readPoses());

  return {
    coordinates: 'sensor',
    frames: keyFrames.map((frame, i) => ({ ...frame, file: files[i]?.path ?? null })),
    reading: { columns: ['x', 'y', 'z', 'intensity', 'ring'] },
    poses,
    async volumes() {
      const both = await poses();
      return readAnnotations(tables, both.poses, both.sensorPoses);
    },
    async withLabels(source, sweeps) {
      if (!tables.has('lidarseg')) return source;
      const listed = await tables.byToken('lidarseg', 'sample_data_token');
      const labels = await findAll(
        root,
        sweeps.map(({ alias }) => listed.get(alias)?.filename as string | undefined),
      );
      const warn = (message: string): void => context.engine.warn(message);
      const lacking = sweeps.filter((_, i) => !labels[i]);
      if (listed.size > 0 && lacking.length > 0) {
        warn(
          `${path}: the lidarseg labels of ${lacking.length} of ${sweeps.length} sweeps are missing, such as ${lacking[0].file}.`,
        );
      }
      return lacking.length === sweeps.length ? source : attachColumn(source, 'classification', labels, warn);
    },
    async classNames() {
      const categories = [...(await tables.byToken('category')).values()];
      const coded = categories.filter(({ index }) => typeof index === 'number');
      return Object.fromEntries(coded.map(({ index, name }) => [index as number, String(name)]));
    },
  };
};
