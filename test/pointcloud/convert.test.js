import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crsOf } from 'pointframe';
import t from 'tap';
import { openPoints } from '#dist/perception/index.js';
import { convert, describePoints } from '#dist/pointcloud/index.js';
import { samples, table } from '../formats/las/points.js';
import { needsSamples, samplePath, scratchFolder } from '../support/environment.js';
import { writeBatches } from '../support/formats.js';
import { session } from '../support/session.js';

const warnings = [];
const pf = await session(t, { onWarning: (message) => warnings.push(message) });
const folder = scratchFolder(t);
const at = (...names) => join(folder, ...names);

const run = (input, output, options) =>
  convert(pf.context, input, output, {
    open: (path, reading) => pf.read(path, reading),
    reading: {},
    writing: {},
    ...options,
  });
const describe = async (path, options = {}) => describePoints(await openPoints(pf.context, path), options);
const filesIn = (path) =>
  readdirSync(path, { recursive: true })
    .filter((name) => /\w\./.test(name))
    .sort();

async function tile(path, x, crs, options) {
  const columns = {
    x: ['float64', [x, x + 10]],
    y: ['float64', [6.6e6, 6.6e6 + 5]],
    z: ['float64', [1, 2]],
    classification: ['uint8', [2, 6]],
  };
  await writeBatches(path, ...table(columns, { crs }), options);
}

await tile(at('in', 'a.las'), 700_000, 'EPSG:2154', { scale: 0.5, lasVersion: '1.2' });
await tile(at('in', 'east', 'b.laz'), 700_100, 'EPSG:2154', { scale: 0.25 });

t.test('a folder comes out as the same tiles, each with its own header', async (t) => {
  t.same(await run(at('in'), at('same')), { rows: 4, files: 2 });
  t.same(filesIn(at('same')), ['a.las', 'east/b.laz']);
  t.same(await run(at('in'), at('laz', '*.laz'), { where: 'classification = 6' }), { rows: 2, files: 2 });
  t.match((await describe(at('laz'), { perFile: true })).perFile, [
    { path: at('laz', 'a.laz'), rows: 1, details: { version: '1.2', scale: '0.5, 0.5, 0.5' } },
    { path: at('laz', 'east', 'b.laz'), rows: 1, details: { version: '1.4', scale: '0.25, 0.25, 0.25' } },
  ]);
  await run(at('in'), at('csv'), { writing: { format: 'csv' } });
  t.same(filesIn(at('csv')), ['a.csv', 'east/b.csv']);
});

t.test('tiles in different systems are brought into one', async (t) => {
  await tile(at('mixed', 'a.laz'), 700_000, 'EPSG:2154');
  await tile(at('mixed', 'b.laz'), 500_000, 'EPSG:32631');
  await t.rejects(run(at('mixed'), at('merged.laz')), { code: 'CRS_MISMATCH' });
  await run(at('mixed'), at('one'), { toCrs: '4326' });
  const { crs, bounds } = await describe(at('one'));
  t.equal(crs, 'EPSG:4326');
  t.same(
    [bounds.min[0], bounds.min[1]].map((value) => value.toFixed(7)),
    ['3.0000000', '46.5000000'],
  );
});

t.test('a bad tile is named and nothing is written, unless it may be skipped', async (t) => {
  await tile(at('some', 'a.laz'), 0, 'EPSG:2154');
  writeFileSync(at('some', 'b.laz'), 'not LAS');
  await t.rejects(run(at('some'), at('rest')), { message: /b\.laz: not a LAS/ });
  t.same(
    readdirSync(folder).filter((name) => name.includes('rest')),
    [],
  );
  t.same(await run(at('some'), at('rest'), { reading: { skipBadFiles: true } }), { rows: 2, files: 1 });
  t.match(warnings.at(-1), /Skipped .*b\.laz/);
  await t.rejects(run(at('in'), at('far'), { writing: { scale: 1e-6, offset: 0 } }), {
    message: /in.*\.la[sz]: LAS cannot hold/,
  });
});

t.test('the inputs are never replaced by a folder', async (t) => {
  await t.rejects(run(at('in'), at('in', '*.laz'), { writing: { overwrite: true } }), { code: 'BAD_OUTPUT' });
  await tile(at('taken', 'old.laz'), 0, 'EPSG:2154');
  await t.rejects(run(at('in'), at('taken')), { code: 'OUTPUT_EXISTS' });
  t.ok(existsSync(at('in', 'a.las')));
});

t.test('files split by a column still have it', async (t) => {
  t.same(await run(at('in'), at('split', '*.laz'), { splitBy: 'classification' }), { rows: 4, files: 2 });
  const buildings = await pf.read(at('split', 'classification=6', 'part-0.laz'));
  t.same(await buildings.select('x', 'classification').collect(), [
    { x: 700_010, classification: 6 },
    { x: 700_110, classification: 6 },
  ]);
});

t.test('LAS comes back from Parquet and Arrow byte for byte', needsSamples, async (t) => {
  for (const name of ['1_4_w_evlr.las', 'extrabytes.las']) {
    const source = samplePath('formats/las/laspy', name);
    await run(source, at(name));
    for (const format of ['parquet', 'arrow']) {
      await run(source, at(`${name}.${format}`));
      await run(at(`${name}.${format}`), at(`${format}-${name}`));
      t.ok(readFileSync(at(`${format}-${name}`)).equals(readFileSync(at(name))), `${name} through ${format}`);
      t.equal(crsOf(await pf.read(at(`${name}.${format}`))), crsOf(await pf.read(source)));
    }
  }
});

t.test('every format is described alike, from headers or from points', async (t) => {
  for (const format of ['laz', 'parquet', 'arrow', 'csv', 'ply']) {
    await run(at(format === 'laz' ? 'in' : 'all.laz'), at(`all.${format}`));
    const bounds = { min: [700_000, 6.6e6, 1], max: [700_110, 6.6e6 + 5, 2] };
    t.has(await describe(at(`all.${format}`)), { format, rows: 4, bounds }, format);
    t.has(await describe(at(`all.${format}`), { stats: true }), {
      rows: 4,
      bounds,
      classes: { 2: 2, 6: 2 },
      density: 4 / 550,
    });
  }
  writeFileSync(at('nan.csv'), 'x,y\n1,2\nNaN,Infinity\n3,-4\n');
  t.has(await describe(at('nan.csv')), { rows: 3, bounds: { min: [1, -4], max: [3, 2] } });
  writeFileSync(at('table.csv'), 'name,age\nAda,36\n');
  t.has(await describe(at('table.csv'), { stats: true }), {
    rows: 1,
    bounds: null,
    density: null,
    crs: null,
  });
});

t.test(
  'the description of a sample is what is expected, whatever its header claims',
  needsSamples,
  async (t) => {
    for (const { name, path, expected } of samples().filter(({ name }) =>
      /amsterdam|simple1_3|lone-star/.test(name),
    )) {
      const { bounds } = await describe(path);
      [...bounds.min, ...bounds.max].forEach((value, i) =>
        assert.ok(Math.abs(value - [...expected.min, ...expected.max][i]) < 1e-6, name),
      );
      const { rows, classes, density } = await describe(path, { stats: true });
      t.same([rows, classes], [expected.points, expected.classes], name);
      if (expected.pointsPerSquareMetre) t.equal(Number(density.toFixed(2)), expected.pointsPerSquareMetre);
    }
  },
);
