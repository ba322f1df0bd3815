import assert from 'node:assert/strict';
import { join } from 'node:path';
import t from 'tap';
import {
  checkCrs,
  compareCrs,
  crsFromGeoKeys,
  crsName,
  crsOf,
  crsWkt,
  defineCrs,
} from '#dist/formats/crs/index.js';
import { openFiles } from '#dist/formats/index.js';
import { crsOfRecords } from '#dist/formats/las/projection.js';
import { needsPeers, needsSamples, samplePath, scratchFolder } from '../../support/environment.js';
import { readBatches, writeBatches } from '../../support/formats.js';
import { cases, seeded } from '../../support/random.js';
import { table } from '../las/points.js';
import { projWkts } from './proj.js';

const withoutCodes = (wkt) => wkt.replace(/,(AUTHORITY|ID)\["EPSG",[^\]]*\]/g, '');

t.test('codes are taken in their usual spellings, and nothing else is', async (t) => {
  for (const given of ['2154', 2154, ' epsg:2154', 'urn:ogc:def:crs:EPSG::2154'])
    t.equal(checkCrs(given), 'EPSG:2154');
  t.equal(
    crsName(checkCrs('EPSG:2154+EPSG:5720')),
    'EPSG:2154+5720 (RGF93 v1 / Lambert-93 + NGF-IGN69 height)',
  );
  t.equal(crsName('EPSG:7415'), 'EPSG:7415 (Amersfoort / RD New + NAP height)');
  for (const given of ['EPSG:1', 'EPSG:5720', 'EPSG:2154+4326', 'Lambert', 'PROJCS["a"', '']) {
    t.throws(() => checkCrs(given), { code: 'UNKNOWN_CRS' });
  }
});

t.test('one system is the same in every dialect, with its codes or without', needsPeers, async (t) => {
  const codes = [
    2154, 28992, 4326, 32631, 32632, 25832, 26910, 2263, 32118, 2056, 3857, 3031, 27700, 27572, 3035, 5070,
    2193, 7415, 5698,
  ];
  const dialects = projWkts(codes);
  for (const [i, code] of codes.entries()) {
    for (const wkt of dialects[i].flatMap((text) => [text, withoutCodes(text)])) {
      const same = codes.filter((other) => compareCrs(wkt, `EPSG:${other}`) === 'same');
      assert.deepEqual(same, [code], wkt);
    }
    t.pass(`${code}`);
  }
  t.equal(compareCrs('EPSG:7415', 'EPSG:28992+5709'), 'same');
  t.equal(compareCrs('EPSG:7415', 'EPSG:28992'), 'partly');
  t.equal(compareCrs('EPSG:2263+6360', 'EPSG:2263+5703'), 'different');
});

t.test('GeoTIFF keys mean what the WKT beside them does', needsSamples, async (t) => {
  for (const name of ['laz/laspy/autzen_trim.laz', 'las/pdal/1.0_0.las', 'laz/laz-perf/point10.las.laz']) {
    const { schema } = await openFiles(samplePath('formats', name), {}, () => {});
    const records = JSON.parse(schema[0].metadata.las).records.map((record) => ({
      ...record,
      data: Buffer.from(record.data, 'base64'),
    }));
    const [keys, wkt] = [false, true].map((isWkt) =>
      crsOfRecords(
        records.filter(({ id }) => (id === 2112) === isWkt),
        isWkt,
      ),
    );
    t.equal(compareCrs(keys, wkt), 'same', name);
  }
});

t.test('keys in feet are not the system in metres whose code they give', async (t) => {
  const keys = (entries) => crsFromGeoKeys(new Map(entries));
  t.equal(
    keys([
      [3072, 32118],
      [3076, 9001],
      [4096, 5703],
    ]),
    'EPSG:32118+5703',
  );
  t.equal(
    compareCrs(
      keys([
        [3072, 32118],
        [3076, 9003],
        [4096, 5703],
        [4099, 9003],
      ]),
      'EPSG:2263+6360',
    ),
    'same',
  );
  t.equal(
    compareCrs(
      keys([
        [1024, 1],
        [2048, 4258],
        [3072, 32767],
        [3074, 16032],
      ]),
      'EPSG:25832',
    ),
    'same',
  );
});

t.test('files in different systems are not one frame', async (t) => {
  const folder = scratchFolder(t);
  const file = async (name, crs, lasVersion) => {
    const point = ['float64', [1]];
    await writeBatches(join(folder, name), ...table({ x: point, y: point, z: point }, crs && { crs }), {
      lasVersion,
    });
    return join(folder, name);
  };
  const [keys, wkt] = [await file('keys.las', 'EPSG:2154', '1.2'), await file('wkt.laz', 'EPSG:2154')];
  const [dutch, unknown] = [await file('dutch.laz', 'EPSG:28992'), await file('unknown.las')];
  t.same((await readBatches([keys, wkt])).warnings, []);
  await t.rejects(readBatches([keys, dutch]), {
    code: 'CRS_MISMATCH',
    message: /keys.las is in EPSG:2154.*dutch.laz is in EPSG:28992/,
  });
  const mixed = await readBatches([unknown, keys]);
  t.equal(crsOf(mixed.schema), 'EPSG:2154');
  t.match(mixed.warnings, [/unknown.las names no CRS/]);

  const assigned = await readBatches([keys, dutch, unknown], { crs: '32631' });
  t.equal(crsOf(assigned.schema), 'EPSG:32631');
  await writeBatches(join(folder, 'assigned.las'), assigned.schema, assigned.batches);
  t.equal(compareCrs(crsOf((await readBatches(join(folder, 'assigned.las'))).schema), 'EPSG:32631'), 'same');
});

t.test('mutated WKT is understood or not, and never throws', async (t) => {
  const originals = ['EPSG:7415', 'EPSG:4979', 'EPSG:3857', 'EPSG:2056'].map(crsWkt);
  let understood = 0;
  for (let seed = 0; seed < cases(1000, 20_000); seed++) {
    const random = seeded(seed);
    const original = random.pick(originals);
    const at = random.int(original.length);
    const wkt =
      original.slice(0, at) +
      random.pick(['', '"', '[', ']', ',', 'X[]', '1e999']) +
      original.slice(at + random.int(40));
    assert.doesNotThrow(
      () => [crsName(wkt), compareCrs(wkt, original), compareCrs(original, wkt)],
      `seed ${seed}`,
    );
    if (defineCrs(wkt)) understood++;
  }
  t.ok(understood > 100);
});
