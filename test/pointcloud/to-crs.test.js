import { join } from 'node:path';
import { crsOf, toCrs } from 'pointframe';
import t from 'tap';
import { scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

const pf = await session(t, { onWarning() {} });
const folder = scratchFolder(t);

/** The origin of Lambert-93, which is at 3° E, 46.5° N by definition, and two points that are nowhere. */
async function lambert(crs = 'EPSG:2154') {
  const rows = [
    { x: 700_000, y: 6_600_000, z: 12.5, name: 'origin' },
    { x: null, y: 6_600_000, z: 1, name: 'no x' },
    { x: 700_000, y: 6_600_000, z: null, name: 'no z' },
  ];
  const path = join(folder, 'points.parquet');
  await pf
    .createDataFrame(rows, { x: 'int32', y: 'int32', z: 'float32', name: 'string' })
    .write(path, { overwrite: true });
  return pf.read(path, { crs });
}

t.test('toCrs moves x and y, and leaves the rest', async (t) => {
  const moved = toCrs(await lambert(), 'EPSG:4326');
  t.equal(crsOf(moved), 'EPSG:4326');
  t.strictSame(await moved.withColumns({ x: 'round(x, 9)', y: 'round(y, 9)' }).collect(), [
    { x: 3, y: 46.5, z: 12.5, name: 'origin' },
    { x: null, y: null, z: 1, name: 'no x' },
    { x: 3, y: 46.5, z: null, name: 'no z' },
  ]);
  t.equal(await moved.filter('x < 4').count(), 2, 'a later filter sees the new coordinates');
});

t.test('what cannot be transformed is refused at once', async (t) => {
  t.throws(() => toCrs(pf.createDataFrame([{ x: 1, y: 2 }]), 'EPSG:4326'), { code: 'UNKNOWN_CRS' });
  const points = await lambert();
  t.throws(() => toCrs(points, 'EPSG:27700'), { code: 'CRS_NEEDS_GRID' });
  t.throws(() => toCrs(points.drop('y'), 'EPSG:4326'), { code: 'NOT_POINTS' });
});

t.test('frames in different systems have no union', async (t) => {
  const points = await lambert();
  t.throws(() => points.union(toCrs(points, 'EPSG:4326')), {
    code: 'CRS_MISMATCH',
    message: /EPSG:2154.*EPSG:4326/,
  });
  t.equal(crsOf(points.union(points)), 'EPSG:2154');
});
