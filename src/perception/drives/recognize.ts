/** Tells data sets by the names of their files. Every `read` passes here, so the readers load later. */
import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { UsageError } from '../../errors.js';
import { type FileEntry, findFiles, listFiles } from '../../storage/index.js';
import { annotationPaths, sweepPaths } from '../av2.js';

export type DataSetName = 'av2' | 'kitti' | 'nuscenes' | 'frames';

export interface Listing {
  readonly path: string;
  readonly entries: readonly FileEntry[];
  readonly dataSet: DataSetName | undefined;
}

/** These three give the log's folder, the kind of file and the frame; the next, a version's folder. */
export const KITTI_FILE =
  /^(.*)[\\/](velodyne(?=.*bin$)|(?:label_2|calib)(?=.*txt$))[\\/](\d+)\.(?:bin|txt)$/;
export const FRAME_POINTS = /^(.*)[\\/](lidar|pcd)[\\/]([^\\/]+?)\.(?:pcd\.bin|pcd|bin)$/;
export const FRAME_LABELS = /^(.*)[\\/](label)[\\/]([^\\/]+)\.json$/;
export const NUSCENES_TABLE = /^(.*)[\\/]sample_data\.json$/;

/** Of KITTI, or of a folder of frames. */
export const isLabelFile = ({ path }: FileEntry): boolean =>
  FRAME_LABELS.test(path) || KITTI_FILE.exec(path)?.[2] === 'label_2';

const NUSCENES_VERSION = /^v1\.0-\w+$/;

/** The data sets that the files are of. */
export function dataSetsOf(entries: readonly FileEntry[]): DataSetName[] {
  const has = (pattern: RegExp): boolean => entries.some(({ path }) => pattern.test(path));
  const isAv2 = sweepPaths(entries).length > 0 || annotationPaths(entries).length > 0;
  if (entries.length === 1) return isAv2 ? ['av2'] : [];
  const found = {
    av2: isAv2,
    nuscenes: has(NUSCENES_TABLE) && has(/[\\/]calibrated_sensor\.json$/),
    kitti: has(KITTI_FILE),
    frames: has(FRAME_LABELS) && has(FRAME_POINTS),
  };
  return (Object.keys(found) as DataSetName[]).filter((name) => found[name]);
}

/** The folders of nuScenes' tables in a local folder, whose millions of pictures would take long to list. */
function nuScenesVersions(path: string): string[] {
  try {
    return readdirSync(path).flatMap((name) => (NUSCENES_VERSION.test(name) ? join(path, name) : []));
  } catch {
    return [];
  }
}

export async function listDataSet(path: string): Promise<Listing> {
  const tables = (await Promise.all(nuScenesVersions(path).map(findFiles))).flat();
  if (tables.length > 0 && dataSetsOf(tables).includes('nuscenes'))
    return { path, entries: tables, dataSet: 'nuscenes' };
  const entries = await listFiles(path);
  const isKittiFolder =
    entries.length === 1 && resolve(path) !== entries[0].path && KITTI_FILE.test(entries[0].path);
  const found = dataSetsOf(entries);
  if (found.length > 1) {
    const message = `${path} holds data sets of several kinds: ${found.join(', ')}. Name the folder of one.`;
    throw new UsageError('SEVERAL_DATA_SETS', message, { path });
  }
  return { path, entries, dataSet: isKittiFolder ? 'kitti' : found[0] };
}

/** Names logs by their folders, with as many folders above as it takes to tell them apart. */
export function logNames(folders: Iterable<string>): Map<string, string> {
  const distinct = [...new Set(folders)];
  let names = distinct.map((folder) => basename(folder));
  for (let above = distinct; new Set(names).size < names.length;) {
    above = above.map((folder) => dirname(folder));
    names = names.map((name, i) => `${basename(above[i])}/${name}`);
  }
  return new Map(distinct.map((folder, i) => [folder, names[i]]));
}
