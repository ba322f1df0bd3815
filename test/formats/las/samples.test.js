import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needsSamples, samplePath, scratchFolder } from '../../support/environment.js';
import { readBatches, writeBatches } from '../../support/formats.js';
import { pointBytes, readColumns, samples } from './points.js';

const sum = (values, each = Number) => values.reduce((total, value) => total + each(value), 0);
const near = (actual, expected, what) =>
  assert.ok(Math.abs(actual - expected) <= 1e-9 * Math.abs(expected), `${what}: ${actual}, not ${expected}`);

/** laspy reads only the first record of descriptors, and calls the bytes of the others `ExtraBytes`. */
function laterBytes({ source, values }) {
  const [, ...later] = source.files[0].summary.layout.extras;
  return sum(later, ({ name, scaling: [{ scale, offset }] = [{ scale: 1, offset: 0 }] }) =>
    sum(
      new Uint8Array(Int32Array.from(values[name], (value) => Math.round((value - offset) / scale)).buffer),
    ),
  );
}

function check({ name, expected }, read) {
  const { values, length, source } = read;
  const { details, layout } = source.files[0].summary;
  assert.deepEqual(
    [
      length,
      details.version,
      details.pointFormat,
      layout.recordLength,
      layout.scale,
      layout.offset.map((v) => v + 0),
    ],
    [
      expected.points,
      expected.version,
      expected.pointFormat,
      expected.recordLength,
      expected.scale,
      expected.offset.map((v) => v + 0),
    ],
    name,
  );
  if (length === 0) return;
  for (const [axis, column] of [...'xyz'].entries()) {
    near(
      values[column].reduce((a, b) => Math.min(a, b)),
      expected.min[axis],
      `${name} min`,
    );
    near(
      values[column].reduce((a, b) => Math.max(a, b)),
      expected.max[axis],
      `${name} max`,
    );
    const stored = sum(values[column], (value) =>
      Math.round((value - expected.offset[axis]) / expected.scale[axis]),
    );
    assert.equal(stored, expected.sums[column.toUpperCase()], `${name} ${column}`);
  }
  const classes = {};
  for (const code of values.classification) classes[code] = (classes[code] ?? 0) + 1;
  assert.deepEqual(classes, expected.classes, name);
  for (const [column, total] of Object.entries(expected.sums).slice(3)) {
    const actual = column === 'ExtraBytes' && !values.ExtraBytes ? laterBytes(read) : sum(values[column]);
    if (total === null) assert.ok(Number.isNaN(actual), `${name} ${column}`);
    else near(actual, total, `${name} ${column}`);
  }
}

t.test('every sample matches its expected answers', needsSamples, async (t) => {
  for (const sample of samples()) {
    const { name, path, expected } = sample;
    if (expected.points === undefined) {
      await t.rejects(readBatches(path), { code: 'LAS_DAMAGED', message: /compressed fields/ }, name);
      continue;
    }
    const cut = expected.points < expected.headerPoints;
    const read = await readColumns(path, { allowTruncated: cut });
    check(sample, read);
    t.equal(
      read.warnings.length > 0,
      cut || expected.headerBoundsMatch === false,
      `${name} ${read.warnings}`,
    );
  }
});

t.test('a column alone is the same as among all', needsSamples, async (t) => {
  for (const name of ['laz/laspy/fullwave.laz', 'laz/laspy/extra.laz', 'copc/laspy/simple.copc.laz']) {
    const all = await readColumns(samplePath('formats', name));
    for (const column of Object.keys(all.values)) {
      const { values } = await readColumns(samplePath('formats', name), { select: [column] });
      assert.deepEqual(values[column], all.values[column], `${name} ${column}`);
    }
    t.pass(name);
  }
});

t.test('LAS to LAZ and back keeps every point and record', needsSamples, async (t) => {
  const folder = scratchFolder(t);
  const [laz, las] = [join(folder, 'a.laz'), join(folder, 'a.las')];
  for (const { name, path, expected } of samples(['formats/las'])) {
    if (expected.points === 0) continue;
    const source = await readBatches(path);
    const warnings = await writeBatches(laz, source.schema, source.batches, { overwrite: true });
    const middle = await readBatches(laz);
    warnings.push(...(await writeBatches(las, middle.schema, middle.batches, { overwrite: true })));
    assert.deepEqual(warnings, [], name);
    assert.ok(pointBytes(las).equals(pointBytes(path)), name);
    const [before, after] = [readFileSync(path), readFileSync(las)];
    // Formats from 6 up must have the flag for WKT, which some samples lack.
    if (expected.pointFormat >= 6) before[6] |= 16;
    const facts = ({ schema: [x, ...others] }) => [
      x.metadata.crs,
      JSON.parse(x.metadata.las).records,
      others,
    ];
    assert.deepEqual(facts(await readBatches(las)), facts(source), name);
    t.ok(after.length === before.length && after.subarray(0, 107).equals(before.subarray(0, 107)), name);
  }
});

t.test('COPC is read by depth and by bounds', needsSamples, async (t) => {
  for (const { name, path, expected } of samples(['formats/copc'])) {
    let total = 0;
    for (const [depth, points] of Object.entries(expected.copc.pointsPerLevel)) {
      const { source } = await readBatches(path, { maxDepth: Number(depth), select: [] });
      t.equal(source.rows, (total += points), `${name} to depth ${depth}`);
    }
    const all = await readColumns(path, { select: ['x'] });
    t.equal(all.source.files[0].summary.details.copcNodes, expected.copc.nodes);
    const max = expected.min[0] + (expected.max[0] - expected.min[0]) / 5;
    const some = await readColumns(path, { select: ['x'], ranges: { x: { max } } });
    t.ok(some.length < all.length, 'nodes are skipped');
    assert.deepEqual(
      some.values.x.filter((x) => x <= max),
      all.values.x.filter((x) => x <= max),
    );
  }
});
