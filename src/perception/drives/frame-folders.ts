/** Folders of frames as SUSTechPOINTS keeps them: `LOG/lidar/N.pcd` or `.bin`, and `LOG/label/N.json`. */
import { isRecord } from '../../checks.js';
import { FormatError } from '../../errors.js';
import type { FileEntry } from '../../storage/index.js';
import { readJson } from '../small-files.js';
import { CUBOID, type DataSetReader, FRAME_KEYS } from './contract.js';
import { groupByFrame, untimedFrames, volumesOfRows } from './frame-files.js';
import { FRAME_LABELS, FRAME_POINTS } from './recognize.js';

const SCHEMA = { ...FRAME_KEYS, id: 'string', class: 'string', ...CUBOID } as const;

function placeOf(path: string): [string, 'points' | 'labels', string] | undefined {
  const found = FRAME_POINTS.exec(path) ?? FRAME_LABELS.exec(path);
  return found ? [found[1], found[2] === 'label' ? 'labels' : 'points', found[3]] : undefined;
}

/** Of the rotation Rx·Ry·Rz. */
function quaternionOf(angles: readonly number[]): Record<string, number> {
  const [cx, cy, cz] = angles.map((angle) => Math.cos(angle / 2));
  const [sx, sy, sz] = angles.map((angle) => Math.sin(angle / 2));
  return {
    qw: cx * cy * cz - sx * sy * sz,
    qx: sx * cy * cz + cx * sy * sz,
    qy: cx * sy * cz - sx * cy * sz,
    qz: cx * cy * sz + sx * sy * cz,
  };
}

const member = (value: unknown, name: string): unknown => (isRecord(value) ? value[name] : undefined);
const textOf = (value: unknown): string | null =>
  (typeof value === 'string' && value !== '') || typeof value === 'number' ? String(value) : null;

async function readLabels(entry: FileEntry): Promise<object[]> {
  const { path } = entry;
  const refuse = (problem: string): never => {
    throw new FormatError('BAD_VOLUME', `${path}: ${problem}`, { path });
  };
  const content = await readJson(entry);
  const objects = member(content, 'objs') ?? content;
  if (!Array.isArray(objects)) {
    return refuse(
      'a file of labels is a list of objects with psr, obj_type and obj_id. For another layout, use --map.',
    );
  }
  return objects.map((object: unknown, row) => {
    const vector = (part: string): number[] =>
      ['x', 'y', 'z'].map((axis) => {
        const value = member(member(member(object, 'psr'), part), axis);
        if (typeof value === 'number') return value;
        const found =
          value === undefined ? 'is missing' : `is ${JSON.stringify(value)}, which is not a number`;
        return refuse(`in object ${row} (counted from 0), psr.${part}.${axis} ${found}.`);
      });
    const [[cx, cy, cz], [length, width, height]] = [vector('position'), vector('scale')];
    const names = { id: textOf(member(object, 'obj_id')), class: textOf(member(object, 'obj_type')) };
    const rotation = quaternionOf(vector('rotation'));
    return { ...names, cx, cy, cz, length, width, height, ...rotation, _file: path, _row: row };
  });
}

export const readFrameFolders: DataSetReader = (context, entries) => {
  const frames = groupByFrame(entries, placeOf);
  return {
    coordinates: 'sensor',
    frames: untimedFrames(frames, 'points', 'labels'),
    async volumes() {
      const rows: object[] = [];
      for (const { log, frame, files } of frames) {
        for (const label of files.labels ? await readLabels(files.labels) : []) {
          rows.push({ log, frame, timestamp: null, ...label });
        }
      }
      return volumesOfRows(context, rows, SCHEMA);
    },
  };
};
