import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLazPerf } from 'laz-perf';
import t from 'tap';
import { splitBatch } from '#dist/columnar/index.js';
import { compareCrs, crsOf } from '#dist/formats/crs/index.js';
import { POINT_FORMATS } from '#dist/formats/las/point-formats.js';
import { needsPeers, python, scratchFolder } from '../../support/environment.js';
import { readBatches, writeBatches } from '../../support/formats.js';
import { cases } from '../../support/random.js';
import { laspyReads, pdalReads, pointBytes, readColumns, restlessPoints, table } from './points.js';

const folder = scratchFolder(t);
const hashOf = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Each point format as LAS, as LAZ from one task, and as LAZ from three, whose chunks vary in size. */
const written = [];
for (const { id, wavePacket } of POINT_FORMATS) {
  const [schema, [batch]] = restlessPoints(
    id,
    cases(id === 1 || id === 8 ? 51_000 : 4_000, 110_000),
    id,
    id === 9,
  );
  const [las, laz, varied] = ['las', 'laz', 'varied.laz'].map((ending) => join(folder, `${id}.${ending}`));
  const options = { pointFormat: id, scale: 1, offset: 0 };
  const batches = [...splitBatch(batch, 999)];
  await writeBatches(las, schema, batches, options);
  await writeBatches(laz, schema, batches, options);
  await writeBatches(varied, schema, batches, { ...options, tasks: 3 });
  written.push({ id, las, laz, varied, wavePacket, schema, batch });
}

t.test('every point format reads back as it was written', async (t) => {
  for (const { id, las, laz, varied, schema, batch } of written) {
    for (const path of [las, laz, varied]) {
      const { values } = await readColumns(path);
      schema.forEach(({ name }, i) =>
        assert.deepEqual(values[name], batch.columns[i].values, `${path} ${name}`),
      );
    }
    t.pass(`format ${id}`);
  }
});

t.test('laspy reads what we write', needsPeers, async (t) => {
  const reads = laspyReads(written.flatMap(({ las, laz, varied }) => [las, laz, varied]));
  for (const { id, las, batch } of written) {
    const expected = { hash: hashOf(pointBytes(las)), points: batch.length, extra: ['echo', 'tag'] };
    for (const read of reads.splice(0, 3)) t.has(read, expected, `format ${id}`);
  }
});

t.test('we read what lazrs writes, and compress as well', needsPeers, async (t) => {
  // lazrs cannot read back its own wave packets once the scanner channel changes, as it does in format 10.
  const sound = written.filter(({ id }) => id !== 10);
  python(
    'import sys, laspy\nfor path in sys.argv[1:]: laspy.read(path).write(path + ".laz")',
    ...sound.map(({ las }) => las),
  );
  for (const { id, las, laz } of sound) {
    assert.deepEqual(
      (await readColumns(`${las}.laz`)).values,
      (await readColumns(las)).values,
      `format ${id}`,
    );
    const [theirs, ours] = [`${las}.laz`, laz].map((path) => readFileSync(path));
    const points = (bytes) => bytes.subarray(bytes.readUInt32LE(96) + 8);
    t.ok(points(ours).equals(points(theirs)), `format ${id} has the same compressed bytes`);
  }
});

// Neither PDAL nor laz-perf reads wave packets.
const plain = written.filter(({ wavePacket }) => !wavePacket);

t.test('PDAL reads what we write', needsPeers, async (t) => {
  const reads = pdalReads(plain.flatMap(({ las, laz, varied }) => [las, laz, varied]));
  for (const { id, batch } of plain) {
    const [las, ...compressed] = reads.splice(0, 3);
    t.has(las, { points: batch.length, x: batch.columns[0].values.reduce((a, b) => a + b) }, `format ${id}`);
    t.same(compressed, [las, las]);
  }
});

t.test('laz-perf reads what we write', async (t) => {
  const lazPerf = await createLazPerf();
  for (const { id, las, laz, varied } of plain) {
    const expected = pointBytes(las);
    for (const bytes of [readFileSync(laz), readFileSync(varied)]) {
      const [input, output] = [lazPerf._malloc(bytes.length), lazPerf._malloc(expected.length)];
      lazPerf.HEAPU8.set(bytes, input);
      const reader = new lazPerf.LASZip();
      reader.open(input, bytes.length);
      for (let at = 0; at < expected.length; at += reader.getPointLength()) reader.getPoint(output + at);
      t.ok(expected.equals(lazPerf.HEAPU8.subarray(output, output + expected.length)), `format ${id}`);
      reader.delete();
    }
  }
});

t.test('PDAL finds the CRS in every version, and laspy the bounds and returns', needsPeers, async (t) => {
  const custom =
    'PROJCS["site",GEOGCS["ETRS89",DATUM["European_Terrestrial_Reference_System_1989",SPHEROID["GRS 1980",6378137,298.257222101]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["latitude_of_origin",1],PARAMETER["central_meridian",7.25],PARAMETER["scale_factor",0.9999],PARAMETER["false_easting",1000],PARAMETER["false_northing",2000],UNIT["foot",0.3048]]';
  const outputs = [];
  for (const crs of ['EPSG:2154', 'EPSG:28992+5709', 'EPSG:2263+6360', 'EPSG:4326', custom]) {
    for (const lasVersion of ['1.0', '1.2', '1.4']) {
      const path = join(folder, `crs-${outputs.length}.laz`);
      const columns = { x: ['float64', [1, 3]], y: ['float64', [5, 4]], z: ['float64', [-1, 0]] };
      assert.deepEqual(await writeBatches(path, ...table(columns, { crs }), { lasVersion }), []);
      assert.equal(compareCrs(crsOf((await readBatches(path)).schema), crs), 'same');
      outputs.push({ path, crs, lasVersion });
    }
  }
  pdalReads(outputs.map(({ path }) => path)).forEach(({ wkt }, i) => {
    t.equal(
      compareCrs(wkt, outputs[i].crs),
      'same',
      `${outputs[i].crs.slice(0, 20)} in ${outputs[i].lasVersion}`,
    );
  });
  for (const read of laspyReads([outputs[1].path, outputs[2].path]))
    t.has(read, { min: [1, 4, -1], max: [3, 5, 0], byReturn: [2, 0] });
});

t.test('laspy and PDAL read files of no point, and chunks of one', needsPeers, async (t) => {
  const outputs = [];
  for (const pointFormat of [1, 7]) {
    for (const points of [0, 1, 3]) {
      const [schema, [batch]] = restlessPoints(pointFormat, points, 1);
      const path = join(folder, `few-${outputs.length}.laz`);
      await writeBatches(path, schema, [...splitBatch(batch, 1)], {
        scale: 1,
        offset: 0,
        pointFormat,
        tasks: 3,
      });
      outputs.push({ path, points });
    }
  }
  const counts = outputs.map(({ points }) => ({ points }));
  t.has(laspyReads(outputs.map(({ path }) => path)), counts);
  t.has(pdalReads(outputs.map(({ path }) => path)), counts);
});
