// Points in polygons, from the files, beside bench/peers/polygons.py. Both use one thread, as Shapely must.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, max, min, ST_Contains, ST_GeomFromText, ST_Point } from 'pointframe';
import { measure, printTable, requireEqualChecksums } from './support/measure.js';
import { dataSet, runPeer } from './support/peers.js';

const RUNS = 3;
const SIDE = 50;

/** `radiusAt` takes an angle. */
function wktAround([x, y], vertices, radiusAt) {
  const ring = Array.from({ length: vertices + 1 }, (_, i) => {
    const angle = (2 * Math.PI * (i % vertices)) / vertices + 0.3;
    return `${x + radiusAt(angle) * Math.cos(angle)} ${y + radiusAt(angle) * Math.sin(angle)}`;
  });
  return `POLYGON ((${ring.join(', ')}))`;
}

const tiles = join(dataSet('survey'), 'points');
const file = join(
  tiles,
  readdirSync(tiles)
    .filter((name) => name.endsWith('.parquet'))
    .sort()[0],
);
const folder = mkdtempSync(join(tmpdir(), 'pointframe-bench-'));
const pf = await connect({ threads: 1 });
try {
  const points = await pf.read(file);
  const { x0, y0, x1 } = await points.agg({ x0: min('x'), y0: min('y'), x1: max('x') }).first();
  const [width, cell] = [x1 - x0, (x1 - x0) / SIDE];
  const footprints = Array.from({ length: SIDE * SIDE }, (_, i) => {
    const centre = [x0 + cell * ((i % SIDE) + 0.5), y0 + cell * (Math.floor(i / SIDE) + 0.5)];
    return wktAround(centre, 8, (angle) => cell * (0.3 + 0.1 * Math.sin(3 * angle + i)));
  });
  const winding = (angle) => width * (0.4 + 0.05 * Math.sin(7 * angle) + 0.005 * Math.sin(300 * angle));
  const border = [wktAround([x0 + width / 2, y0 + width / 2], 20_000, winding)];

  const joined = async (path) =>
    points.join(await pf.readVolumes(path), (p, v) => ST_Contains(v.volume, ST_Point(p.x, p.y)));
  const filtered = (path) =>
    points.filter(ST_Contains(ST_GeomFromText(readFileSync(path, 'utf8')), ST_Point('x', 'y')));
  const table = [];
  for (const [name, lines, query] of [
    ['A join to 2,500 footprints', footprints, joined],
    ['A join to a border of 20,000 vertices', border, joined],
    ['A filter on that border', border, filtered],
  ]) {
    const path = join(folder, 'polygons.wkt');
    writeFileSync(path, lines.join('\n'));
    const { result, seconds } = await measure(async () => (await query(path)).count(), { runs: RUNS });
    const peer = runPeer('polygons.py', [file, path, RUNS]);
    requireEqualChecksums({ pointframe: { checksum: result }, Shapely: peer });
    table.push([name, seconds, peer.seconds, peer.seconds / seconds]);
  }
  console.log(`ST_Contains of ${(await points.count()).toLocaleString('en-US')} points.\n`);
  printTable(['Warm seconds', 'pointframe', 'Shapely', 'Speed against it'], table);
} finally {
  await pf.close();
  rmSync(folder, { recursive: true });
}
