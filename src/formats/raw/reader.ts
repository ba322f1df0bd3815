/** Reads the `.bin` sweeps of KITTI and nuScenes: bare little-endian float32, with nothing to say how many a point has. */
import { FLOAT32 } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { FormatReader } from '../contract.js';
import { readRecords, type RecordLayout, recordSlices, type RowRange } from '../records/decode.js';

const KITTI = ['x', 'y', 'z', 'intensity'];
const NUSCENES = [...KITTI, 'ring'];
/** The numbers of values a point that data sets use. */
const WIDTHS = [3, 4, 5, 6, 7];
const SAMPLE_BYTES = 1 << 16;

/** For each of these data sets, what holds of the last value of every point. */
const SIGNATURES = [
  { names: KITTI, isLast: (reflectance: number) => reflectance >= 0 && reflectance <= 1 },
  { names: NUSCENES, isLast: (ring: number) => Number.isInteger(ring) && ring >= 0 && ring < 128 },
];

/**
 * With the wrong width, x or y would turn up in the last column. So the width is proven if that column
 * always has its signature, while x and y lack it in even rows and in odd ones, which rules out twice the width.
 */
function proves(
  values: Float32Array,
  { names: { length: width }, isLast }: (typeof SIGNATURES)[number],
): boolean {
  const unlike = new Set<number>();
  for (let row = 0; (row + 1) * width <= values.length; row++) {
    const last = values[(row + 1) * width - 1];
    if (!isLast(last) && !Number.isNaN(last)) return false;
    for (let axis = 0; axis < 2; axis++) {
      const value = values[row * width + axis];
      if (Math.abs(value) > 1 && !isLast(value)) unlike.add(2 * (row % 2) + axis);
    }
  }
  return unlike.size === 4;
}

async function namesOf(file: InputFile): Promise<readonly string[]> {
  const { path, size } = file;
  if (/\.pcd\.bin$/i.test(path)) return NUSCENES;
  const sample = await file.read(0, Math.min(size, SAMPLE_BYTES));
  const values = new Float32Array(sample.buffer, sample.byteOffset, sample.length >> 2);
  const proven = SIGNATURES.filter((signature) => proves(values, signature));
  if (proven.length === 1) return proven[0].names;
  const widths = WIDTHS.filter((width) => size % (4 * width) === 0);
  if (size === 0 || (widths.join() === '4' && /[\\/]velodyne[^\\/]*[\\/]/i.test(path))) return KITTI;
  const fits = widths.length > 0 ? `, its size fits ${widths.join(' or ')}` : '';
  throw new FormatError(
    'AMBIGUOUS_STRIDE',
    `${path}: the file does not say how many values a point has${fits}, and they are not plainly KITTI's or nuScenes'. Name them, as in --columns x,y,z,intensity or { columns }.`,
    { path, widths },
  );
}

export const rawReader: FormatReader<RecordLayout, RowRange> = {
  async inspect(file, { columns, allowTruncated }, warn) {
    const { path, size } = file;
    const names = columns?.length ? columns : await namesOf(file);
    const stride = 4 * names.length;
    const rows = Math.floor(size / stride);
    if (size % stride > 0) {
      const counts = `${path}: the file holds ${rows} points of ${stride} bytes (${names.join(', ')}) and ${size % stride} bytes more.`;
      const advice =
        'If a point has other values, name them with --columns or { columns }. If the file is cut off, pass --allow-truncated or { allowTruncated: true }.';
      if (!allowTruncated)
        throw new FormatError('FILE_TRUNCATED', `${counts} ${advice}`, { path, found: rows });
      warn(`${counts} The whole points are read.`);
    }
    return {
      schema: names.map((name) => ({ name, type: FLOAT32 })),
      layout: {
        start: 0,
        stride,
        littleEndian: true,
        fields: names.map((_, i) => ({ kind: 'float32', offset: 4 * i })),
      },
      slices: recordSlices(rows, stride),
    };
  },
  read: readRecords,
};
