// The public sample files of the text and scanners' formats, against the figures that other software gave.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import t from 'tap';
import { columnToValues } from '#dist/columnar/index.js';
import { needsSamples, samplePath } from '../support/environment.js';
import { readBatches } from '../support/formats.js';

function figuresOf(values) {
  if (typeof values[0] === 'string') return { totalBytes: Buffer.byteLength(values.join('')), nulls: 0 };
  const finite = values
    .filter((value) => value !== null)
    .map(Number)
    .filter(Number.isFinite);
  const nulls = values.filter((value) => value === null).length;
  return {
    min: finite.reduce((a, b) => Math.min(a, b)),
    max: finite.reduce((a, b) => Math.max(a, b)),
    sum: finite.reduce((a, b) => a + b),
    nulls,
    nonFinite: values.length - nulls - finite.length,
  };
}

for (const format of ['ply', 'pcd', 'e57', 'xyz', 'pts', 'csv']) {
  t.test(`every ${format} sample has its expected figures`, needsSamples, async (t) => {
    const all = JSON.parse(readFileSync(samplePath('formats', format, 'expected.json')));
    for (const [name, expected] of Object.entries(all)) {
      const { schema, batches } = await readBatches(samplePath('formats', format, name));
      const vertex = expected.elements?.vertex;
      const rows = batches.reduce((sum, batch) => sum + batch.length, 0);
      t.equal(rows, vertex?.count ?? expected.rows ?? expected.points ?? 0, name);
      const columns = vertex?.properties ?? expected.columns ?? {};
      if (format !== 'e57') assert.equal(schema.length, Object.keys(columns).length, name);
      for (const [key, wanted] of Object.entries(columns)) {
        const at = Array.isArray(columns)
          ? key
          : schema.findIndex((field) => field.name.toLowerCase() === key.toLowerCase());
        const found = figuresOf(batches.flatMap((batch) => columnToValues(batch.columns[at])));
        for (const [figure, value] of Object.entries(wanted).filter(([figure]) => figure !== 'type')) {
          const exact = figure !== 'sum' && format !== 'e57';
          const slack = exact ? 0 : 1e-12 * (rows + Math.abs(value));
          assert.ok(
            Math.abs(found[figure] - value) <= slack,
            `${name}: ${figure} of ${key} is ${found[figure]}, not ${value}`,
          );
        }
      }
    }
  });
}

t.test('the sweeps of driving data sets read without options', needsSamples, async (t) => {
  const sweeps = [
    ['kitti/training/velodyne', 'x y z intensity', (1_846_144 + 1_924_288) / 16],
    ['kitti-000008/000008.bin', 'x y z intensity', 17_238],
    ['nuscenes/samples/LIDAR_TOP', 'x y z intensity ring', 34_688],
    ['sustech/example/lidar/000970.pcd', 'x y z intensity timestamp ring', 66_899],
  ];
  for (const [path, names, rows] of sweeps) {
    const { schema, batches, warnings } = await readBatches(samplePath('driving', path));
    t.same([schema.map((field) => field.name).join(' '), warnings], [names, []], path);
    t.equal(
      batches.reduce((sum, batch) => sum + batch.length, 0),
      rows,
    );
  }
});
