// A sliced reader for an invented scanner's files: the letters RNGR, a count of points, and then
// for each point three float32 coordinates and a uint32 intensity, all little-endian.
//
//   pointframe convert scans/ points.parquet --reader examples/readers/ranger.js

const HEADER_BYTES = 8;
const POINT_BYTES = 16;
const SLICE_POINTS = 65_536;

export const extensions = ['.rngr'];

export const schema = { x: 'float32', y: 'float32', z: 'float32', intensity: 'uint32' };

export async function slices(file) {
  const header = Buffer.from(await file.read(0, HEADER_BYTES));
  const points = header.readUInt32LE(4);
  if (header.toString('latin1', 0, 4) !== 'RNGR') throw new Error('it does not begin with RNGR');
  if (HEADER_BYTES + points * POINT_BYTES > file.size)
    throw new Error(`it is too short for ${points} points`);
  return Array.from({ length: Math.ceil(points / SLICE_POINTS) }, (_, i) => ({
    first: i * SLICE_POINTS,
    rows: Math.min(SLICE_POINTS, points - i * SLICE_POINTS),
  }));
}

export async function* read(file, { slice, columns }) {
  const { buffer } = await file.read(HEADER_BYTES + slice.first * POINT_BYTES, slice.rows * POINT_BYTES);
  const batch = {};
  for (const name of columns) {
    const ArrayType = name === 'intensity' ? Uint32Array : Float32Array;
    const words = new ArrayType(buffer);
    const position = Object.keys(schema).indexOf(name);
    batch[name] = new ArrayType(slice.rows).map((_, row) => words[4 * row + position]);
  }
  yield batch;
}
