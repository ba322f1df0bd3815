/** KITTI's object benchmark: `velodyne/N.bin`, `label_2/N.txt` and `calib/N.txt`, under `training` or `testing`. */
import { frameOfData } from '../../dataframe/index.js';
import { StorageError } from '../../errors.js';
import { findFiles } from '../../storage/index.js';
import { readText } from '../small-files.js';
import { CUBOID, type DataSetReader, FRAME_KEYS } from './contract.js';
import { type FrameFiles, groupByFrame, untimedFrames, volumesOfRows } from './frame-files.js';
import { type KittiLabel, parseKittiCalibration, parseKittiLabels } from './kitti-text.js';
import { KITTI_FILE } from './recognize.js';

type Kind = 'velodyne' | 'label_2' | 'calib';

const IMAGE_BOX = { left: 'float64', top: 'float64', right: 'float64', bottom: 'float64' } as const;
const SCHEMA = {
  ...FRAME_KEYS,
  id: 'int32',
  class: 'string',
  ...CUBOID,
  truncated: 'float64',
  occluded: 'float64',
  alpha: 'float64',
  ...IMAGE_BOX,
  camera_x: 'float64',
  camera_y: 'float64',
  camera_z: 'float64',
  rotation_y: 'float64',
} as const;

/** Each archive unpacks into a folder of its own, such as `data_object_calib/training`. */
function placeOf(path: string): [string, Kind, string] | undefined {
  const found = KITTI_FILE.exec(path);
  return found
    ? [found[1].replace(/[\\/]data_object_\w+(?=[\\/][^\\/]+$)/, ''), found[2] as Kind, found[3]]
    : undefined;
}

type ToLidar = ReturnType<typeof parseKittiCalibration>;

/** Looks beside the frame's other files too, for when only their folder was named. */
async function calibrationOf({ frame, files }: FrameFiles<Kind>): Promise<ToLidar> {
  const path = (files.label_2 ?? files.velodyne)!.path.replace(/\w+([\\/]\d+)\.\w+$/, 'calib$1.txt');
  const entry = files.calib ?? (await findFiles(path)).at(0);
  if (entry) return parseKittiCalibration(await readText(entry), entry.path);
  const message = `${path}: the calibration of frame ${frame} is missing, so its boxes cannot be placed among its points.`;
  throw new StorageError('NO_CALIBRATION', message, { path, frame });
}

/** The box stands upright in the lidar's coordinates, on the point where its bottom's middle falls. */
function cuboidOf(label: KittiLabel, toLidar: ToLidar): object {
  const [cx, cy, bottom] = toLidar([label.camera_x, label.camera_y, label.camera_z]);
  const yaw = -label.rotation_y - Math.PI / 2;
  return {
    cx,
    cy,
    cz: bottom + label.height / 2,
    qw: Math.cos(yaw / 2),
    qx: 0,
    qy: 0,
    qz: Math.sin(yaw / 2),
  };
}

async function readLabels(
  frames: readonly FrameFiles<Kind>[],
): Promise<Record<'objects' | 'ignored', object[]>> {
  const [objects, ignored]: object[][] = [[], []];
  for (const one of frames) {
    const { log, frame, files } = one;
    if (!files.label_2) continue;
    const { path } = files.label_2;
    let toLidar: ToLidar | undefined;
    for (const label of parseKittiLabels(await readText(files.label_2), path)) {
      const row = { ...label, log, frame, timestamp: null, id: label.line, _file: path, _row: label.line };
      if (label.class.toLowerCase() === 'dontcare') {
        ignored.push(row);
        continue;
      }
      toLidar ??= await calibrationOf(one);
      objects.push({ ...row, ...cuboidOf(label, toLidar) });
    }
  }
  return { objects, ignored };
}

export const readKitti: DataSetReader = (context, entries) => {
  const frames = groupByFrame(entries, placeOf).filter(({ files }) => files.velodyne ?? files.label_2);
  let read: ReturnType<typeof readLabels> | undefined;
  const labels = (): ReturnType<typeof readLabels> => (read ??= readLabels(frames));
  return {
    coordinates: 'sensor',
    frames: untimedFrames(frames, 'velodyne', 'label_2'),
    volumes: async () => volumesOfRows(context, (await labels()).objects, SCHEMA),
    async fromCamera(boxes, { log, frame }) {
      const toLidar = await calibrationOf(frames.find((one) => one.log === log && one.frame === frame)!);
      const rows = ((await boxes.collect()) as KittiLabel[]).map((box, row) => ({
        ...box,
        ...cuboidOf(box, toLidar),
        _file: `Frame ${frame}`,
        _row: row,
      }));
      return volumesOfRows(context, rows, { class: 'string', score: 'float64', ...CUBOID });
    },
    dontCare: async () =>
      frameOfData(context, (await labels()).ignored, { log: 'string', frame: 'string', ...IMAGE_BOX }),
  };
};
