import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { contains, prism, ST_AsText, ST_Contains, ST_Point } from 'pointframe';
import t from 'tap';
import { scratchFolder } from '../support/environment.js';
import { feature, geoJson, rectangle } from '../support/polygons.js';
import { session } from '../support/session.js';

const warnings = [];
const pf = await session(t, { onWarning: (message) => warnings.push(message) });
const folder = scratchFolder(t);

function saved(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

async function rowsOf(path) {
  const frame = await pf.readVolumes(path);
  return frame
    .withColumns({ volume: ST_AsText('volume'), heights: 'array(volume.zmin, volume.zmax)' })
    .collect();
}

const SQUARE = 'POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))';
const square = feature([rectangle(0, 0, 4, 4)]);

t.test('GeoJSON gives its properties, and heights', async (t) => {
  const features = [
    {
      ...feature([rectangle(0, 0, 4, 4)], {
        name: 'é',
        ZMIN: 1,
        zmax: '2.5',
        big: 'BIG',
        volume: 7,
        tags: [1],
      }),
      id: 'a',
    },
    { type: 'Feature', id: 'b', properties: { name: 5, volume: 0.5 }, geometry: null },
  ];
  const path = saved('a.geojson', geoJson(features).replace('"BIG"', '9007199254740993'));
  t.strictSame(await rowsOf(path), [
    {
      id: 'a',
      name: 'é',
      ZMIN: 1n,
      zmax: '2.5',
      big: 9007199254740993n,
      stored_volume: 7,
      tags: '[1]',
      volume: SQUARE,
      heights: [1, 2.5],
    },
    {
      id: 'b',
      name: '5',
      ZMIN: null,
      zmax: null,
      big: null,
      stored_volume: 0.5,
      tags: null,
      volume: null,
      heights: [null, null],
    },
  ]);
});

t.test('the forms in which programs save a polygon', async (t) => {
  const line = JSON.stringify(square);
  const raised = { type: 'MultiPolygon', coordinates: [[rectangle(0, 0, 4, 4).map((xy) => [...xy, 9])]] };
  for (const [name, content, count = 1] of [
    ['feature.json', `\ufeff${line}`],
    ['bare.geojson', JSON.stringify(raised, null, 2)],
    ['collection.geojson', JSON.stringify({ type: 'GeometryCollection', geometries: [raised] })],
    ['packed.geojson.gz', gzipSync(geoJson([square]))],
    ['wide.geojson', Buffer.from(`\ufeff${line}`, 'utf16le')],
    ['lines.geojsonl', `${line}\r\n${line}\r\n`, 2],
    ['records.geojsons', `\x1e${line}\n\x1e${line}\n`, 2],
    ['lines.WKT', `# parcels\n${SQUARE}\r\n\r\n${SQUARE.replaceAll(', ', ',\n').toLowerCase()};\n`, 2],
    ['column.wkt', `WKT\n"${SQUARE}"\n`],
    ['raised.wkt', 'MULTIPOLYGONZ(((0 0 1,4e0 0 1,+4. 4 1,0 4 1,0 0 1)))'],
    ['table.csv', `id,WKT\n1,"${SQUARE}"\n`],
  ]) {
    const rows = await rowsOf(saved(name, content));
    t.same(
      rows.map(({ volume }) => volume),
      new Array(count).fill(SQUARE),
      name,
    );
  }
  t.has(await rowsOf(saved('heights.csv', `geometry;zmin;zmax\n${SQUARE};1;\n`)), [{ heights: [1, null] }]);
  t.has(await rowsOf(SQUARE), [{ volume: SQUARE }]);
  t.same(await rowsOf(saved('none.geojson', geoJson([]))), []);
});

t.test('a bad file names the place and the cause', async (t) => {
  const open = rectangle(1, 1, 2, 2).slice(0, 4);
  const second = (other) => geoJson([square, other]);
  for (const [name, content, message] of [
    [
      'b.geojson',
      second(feature([rectangle(0, 0, 4, 4), open], { id: 'x' })),
      /b.geojson, feature "x" at 1 .*its hole 1 is not closed/,
    ],
    ['b.geojson', second(feature(open)), /feature 1 .*expected a position .* but found 1/],
    ['b.geojson', second(feature([[['0', '0']]])), /but found \["0","0"\]/],
    [
      'b.geojson',
      second({ ...square, geometry: { type: 'Point', coordinates: [1, 2] } }),
      /feature 1 .*its type is "Point"/,
    ],
    ['b.geojson', second({ ...square, properties: { zmin: 3, zmax: 1 } }), /zmin 3 is above its zmax 1/],
    ['b.geojson', second({ ...square, properties: { zmax: 'high' } }), /zmax "high" is no number/],
    [
      'b.geojson',
      '{\n"type": "Polygon",\n"coordinates": [[[0, 0]',
      /b.geojson, line 3, column 24: this is not valid JSON/,
    ],
    [
      'b.geojson',
      geoJson([square], { crs: { properties: { name: 'Mars' } } }),
      /b.geojson: Mars is not a coordinate/,
    ],
    ['b.wkt', `${SQUARE}\nPOLYGON ((0 0, 1 x`, /b.wkt, line 2, column 18: expected a number, but found "x"/],
    ['b.wkt', `${SQUARE}\n\nPOLYGON ((0 0, 1 0, 1 1, 0 1))`, /line 3, column 1: .* outer ring is not closed/],
    [
      'b.wkt',
      `SRID=4326;${SQUARE}\nSRID=2154;${SQUARE}`,
      /line 2.*the SRID is 2154, but the first one is 4326/,
    ],
    [
      'b.geojson',
      '{"type": "Polygon",\n"coordinates": [[[0, NaN], [1, 0], [1, 1]]]}',
      /line 2, column 22: .*token 'N'\.$/,
    ],
    ['b.geojson', '\n', /b.geojson: the file is empty/],
    ['b.wkt', '', /holds no WKT/],
    ['b.csv', `id,wkt\n7,"${SQUARE}"\n8,POINT (1 2)\n`, /b.csv: volume 8 at row 1 .*a POINT is no polygon/],
  ]) {
    await t.rejects(rowsOf(saved(name, content)), { message });
  }
});

t.test("polygons are moved to the points' CRS", async (t) => {
  // The origin of Lambert-93, 3° E and 46.5° N, is at 700000, 6600000. 0.001° east of it is 76.7 m, and north 111.1 m.
  const path = saved('degrees.geojson', geoJson([feature([rectangle(3, 46.5, 3.001, 46.501)])]));
  const offsets = [
    [0.1, 0.1],
    [76.6, 111],
    [-0.1, 50],
    [76.8, 50],
    [50, 111.2],
  ];
  const csv = saved(
    'points.csv',
    `x,y,z\n${offsets.map(([x, y], z) => [700_000 + x, 6_600_000 + y, z]).join('\n')}`,
  );
  const points = await pf.read(csv, { crs: 'EPSG:2154+5720' });
  const inside = async (frame, polygons, test = (p, v) => contains(v.volume, p.x, p.y, p.z)) =>
    (await frame.join(polygons, test).collect()).map(({ z }) => Number(z));
  const polygons = await pf.readVolumes(path);
  t.same(await inside(points, polygons), [0, 1]);
  t.same(await inside(points, polygons.withColumn('volume', prism('volume', 1, 9))), [1]);
  t.same(
    await inside(points.withColumn('at', ST_Point('x', 'y')), polygons, (p, v) =>
      ST_Contains(v.volume, p.at),
    ),
    [0, 1],
  );
  for (const name of ['kept.parquet', 'kept.arrow']) {
    await polygons.write(join(folder, name));
    t.same(await inside(points, await pf.readVolumes(join(folder, name))), [0, 1], name);
  }
  const wkt = 'POLYGON ((3 46.5, 3.001 46.5, 3.001 46.501, 3 46.501, 3 46.5))';
  t.same(await inside(points, await pf.readVolumes(saved('srid.wkt', `SRID=4326;${wkt}`))), [0, 1]);
  t.same(
    await inside(points, await pf.readVolumes(saved('wkt.csv', `id,wkt\n1,"${wkt}"`), { crs: '4326' })),
    [0, 1],
  );
  const metres = [feature([rectangle(700_000, 6_600_000, 700_060, 6_600_200)])];
  const crs = { type: 'name', properties: { name: 'urn:ogc:def:crs:EPSG::2154' } };
  t.same(
    await inside(points, await pf.readVolumes(saved('stated.geojson', geoJson(metres, { crs })))),
    [0, 4],
  );
  // As PostGIS writes it. Web Mercator has 3° E and 46.5° N at 333958.47, 5860839.83.
  const mercator = feature([rectangle(333_958.47, 5_860_839.83, 334_058, 5_861_100)]);
  mercator.geometry.crs = { type: 'name', properties: { name: 'EPSG:3857' } };
  t.same(await inside(points, await pf.readVolumes(saved('postgis.geojson', geoJson([mercator])))), [0, 4]);
  t.same(await inside(points, await pf.readVolumes(saved('unstated.geojson', geoJson(metres)))), [0, 4]);
  await t.rejects(pf.readVolumes([path, join(folder, 'stated.geojson')]), { code: 'CRS_MISMATCH' });
  t.same(warnings, []);
  t.same(await inside(await pf.read(csv), polygons), []);
  t.match(warnings, [/polygons are in EPSG:4326 .* and the points name no CRS/]);
});
