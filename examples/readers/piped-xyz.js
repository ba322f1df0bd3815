// A whole-file reader that pipes through an outside program: here gzip, which unpacks lines of `x y z`.
// Any converter that reads standard input and prints points can take its place.
//
//   pointframe convert scan.dump points.parquet --reader examples/readers/piped-xyz.js
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';

export const schema = { x: 'float64', y: 'float64', z: 'float64' };

export async function* read(file) {
  const input = Readable.from(file.pipe('gzip', ['--decompress', '--stdout']));
  let rows = [];
  try {
    for await (const line of createInterface({ input })) {
      const [x, y, z] = line.trim().split(/\s+/).map(Number);
      if (![x, y, z].every(Number.isFinite)) throw new Error(`"${line}" is not a point`);
      if (rows.push({ x, y, z }) < 10_000) continue;
      yield rows;
      rows = [];
    }
    yield rows;
  } finally {
    input.destroy();
  }
}
