import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { splitBatch } from '#dist/columnar/index.js';
import { needsSamples, samplePath, scratchFolder } from '../../support/environment.js';
import { readBatches, readRows, writeBatches } from '../../support/formats.js';
import { readColumns, table } from './points.js';

const folder = scratchFolder(t);
let files = 0;
const newPath = (ending = 'laz') => join(folder, `${files++}.${ending}`);
const position = { x: ['float64', [1, 2]], y: ['float64', [3, 4]], z: ['float64', [5, 6]] };

async function written(columns, options, ending) {
  const path = newPath(ending);
  const warnings = await writeBatches(path, ...table({ ...position, ...columns }), options);
  const { values, source } = await readColumns(path);
  return { path, warnings, values, details: source.files[0].summary.details };
}

async function rewritten(paths, options) {
  const { schema, batches } = await readBatches(paths);
  const path = newPath();
  const warnings = await writeBatches(path, schema, batches, options);
  const read = await readColumns(path);
  return { ...read, path, warnings, details: read.source.files[0].summary.details };
}

t.test('the point format follows the columns, and other numbers become extra bytes', async (t) => {
  const { values, details, warnings } = await written({
    Red: ['uint8', [7, 8]],
    GpsTime: ['float32', [0.5, 1]],
    intensity: ['float64', [9, 65535]],
    classification: ['int64', [2n, 200n]],
    id: ['int64', [-(2n ** 62n) - 1n, 5n]],
    linearity: ['float32', [0.25, null]],
    kept: ['boolean', [true, false]],
    seen: ['timestamp', [1_700_000_000_000_000_001n, 0n]],
    label: ['string', ['a', 'b']],
  });
  t.has(details, { version: '1.4', pointFormat: 7, scale: '0.001, 0.001, 0.001' });
  const expected = {
    red: [7, 8],
    gps_time: [0.5, 1],
    intensity: [9, 65535],
    classification: [2, 200],
    return_number: [1, 1],
    id: [-(2n ** 62n) - 1n, 5n],
    linearity: [0.25, NaN],
    kept: [1, 0],
    seen: [1_700_000_000_000_000_001n, 0n],
  };
  for (const [name, column] of Object.entries(expected)) assert.deepEqual([...values[name]], column, name);
  t.match(warnings, [/left out: label \(string\)/, /linearity are written as NaN/]);
});

t.test('a value that cannot be held is an error, and leaves no file', async (t) => {
  for (const [columns, options, message] of [
    [{ intensity: ['float32', [1, 0.5]] }, {}, /0.5 in the column intensity/],
    [{ intensity: ['int32', [1, -1]] }, {}, /-1 in the column intensity/],
    [{ classification: ['uint8', [1, 64]] }, { pointFormat: 1 }, /64 in the column classification.*format 6/],
    [{ classification: ['uint8', [1, null]] }, {}, /null in the column classification/],
    [{ x: ['float64', [1, NaN]] }, {}, /NaN in the column x/],
    [{ y: ['float64', [null, 1]] }, {}, /null in the column y/],
    [{ x: ['float64', [0, 3e6]] }, {}, /3000000 in the column x.*coarser scale/],
    [{ x: ['float64', [3e6, 3e6]] }, { offset: 0 }, /too far from the offset/],
  ]) {
    await t.rejects(written(columns, options), { code: 'LAS_VALUE', message });
    t.notOk(existsSync(join(folder, `${files - 1}.laz`)));
  }
});

t.test('wrong options are refused', async (t) => {
  for (const options of [
    { pointFormat: 11 },
    { lasVersion: '2.0' },
    { lasVersion: '1.2', pointFormat: 6 },
    { scale: 0 },
    { offset: [1, 2] },
  ]) {
    await t.rejects(written({}, options), { code: 'BAD_OPTION' });
  }
  await t.rejects(written({}, {}, 'copc.laz'), { code: 'COPC_OUTPUT' });
  await t.rejects(written({ z: ['string', ['a', 'b']] }), { code: 'NOT_POINTS' });
});

t.test('rounding is a warning unless the scale was chosen', async (t) => {
  const fine = { x: ['float64', [1.00004, 2]] };
  t.match((await written(fine)).warnings, [/rounded to steps of 0.001/]);
  t.same((await written(fine, { scale: 0.01 })).warnings, []);
  t.equal((await written(fine, { scale: 1e-5 })).values.x[0].toFixed(9), '1.000040000');
});

t.test('tasks that see different places agree on one offset', async (t) => {
  const far = Array.from({ length: 40 }, (_, row) => 6_860_000.125 + row * 30_000);
  const [schema, [batch]] = table({
    x: ['float64', far],
    y: ['float64', far.map((v) => -v)],
    z: ['float64', far.map((v) => v - 6e6)],
  });
  for (const [ending, pointFormat] of [
    ['las', 0],
    ['laz', 0],
    ['laz', 6],
  ]) {
    const path = newPath(ending);
    t.same(await writeBatches(path, schema, [...splitBatch(batch, 10)], { tasks: 4, pointFormat }), []);
    const { values, warnings } = await readColumns(path);
    schema.forEach(({ name }, i) =>
      values[name].forEach((value, row) => assert.ok(Math.abs(value - batch.columns[i].values[row]) < 1e-8)),
    );
    t.same(warnings, []);
  }
  const [, apart] = table({ x: ['float64', [0, 5e6]], y: position.y, z: position.z });
  await t.rejects(writeBatches(newPath(), schema, [...splitBatch(apart[0], 1)], { tasks: 2 }), {
    code: 'LAS_VALUE',
  });
});

t.test('a merge takes the finest scale, an offset that fits, and a format that holds all', async (t) => {
  const coarse = await written(
    {
      y: ['float64', [6_000_000.5, 6_000_001]],
      red: ['uint16', [1, 2]],
      scan_angle_rank: ['int8', [-30, 3]],
    },
    { scale: 0.5, offset: 0, lasVersion: '1.2' },
  );
  const fine = await written(
    { y: ['float64', [4_100_000.001, 4_100_000]], scan_angle: ['int16', [7, 8]], echo: ['uint8', [4, 5]] },
    { scale: 0.001, offset: [0, 3e6, 0] },
  );
  const { details, values, warnings } = await rewritten([coarse.path, fine.path]);
  t.has(details, { version: '1.4', pointFormat: 7, scale: '0.001, 0.001, 0.001' });
  t.same(
    [...values.y].map((y) => +y.toFixed(6)),
    [6_000_000.5, 6_000_001, 4_100_000.001, 4_100_000],
  );
  t.same(
    [values.red, values.scan_angle, values.echo].map((column) => [...column]),
    [
      [1, 2, 0, 0],
      [-5000, 500, 7, 8],
      [0, 0, 4, 5],
    ],
  );
  t.match(warnings.join(), /those of .*red, green, blue are written as 0/);
});

t.test('no points make a file with no points', async (t) => {
  for (const path of [newPath('las'), newPath('laz')]) {
    await writeBatches(path, table(position)[0], []);
    t.has(await readColumns(path), { length: 0, warnings: { length: 0 } });
  }
});

t.test('another version and format keep the points, the CRS and the records', needsSamples, async (t) => {
  const source = samplePath('formats/las/laspy/1_4_w_evlr.las');
  const older = await rewritten(source, { lasVersion: '1.2' });
  t.has(older.details, { version: '1.2', pointFormat: 1 });
  t.match(older.warnings, [/whole degrees/]);
  const newer = await rewritten(older.path, { pointFormat: 6 });
  const select = ['x', 'y', 'z', 'gps_time', 'classification', 'overlap', 'return_number'];
  assert.deepEqual(await readRows(newer.path, { select }), await readRows(source, { select }));
  t.match(newer.schema[0].metadata, { crs: /New Mexico Central/, las: /pylastest/ });
});

t.test('scaled extra bytes from several records are stored as they were', needsSamples, async (t) => {
  const source = samplePath('airborne/ign-lidarhd-reference/Semis_2021_0919_6424_LA93_IGN69.laz');
  const { schema, batches } = await readBatches(source);
  const path = newPath();
  t.same(await writeBatches(path, schema, batches.slice(0, 1)), []);
  const copy = await readBatches(path);
  t.same(
    copy.schema.slice(-5).map(({ name }) => name),
    ['Deviation', 'confidence', 'Distance', 'Group', 'Normal'],
  );
  assert.deepEqual(copy.schema.slice(1), schema.slice(1));
  assert.deepEqual(copy.batches[0], batches[0]);
});
