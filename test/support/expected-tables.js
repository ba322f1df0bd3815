// Compares a Parquet or Arrow sample with the figures in its expected.json.
import assert from 'node:assert/strict';
import { columnToValues } from '#dist/columnar/index.js';
import { readBatches } from './formats.js';

const sum = (values) =>
  values.reduce((total, value) => total + value, typeof values[0] === 'bigint' ? 0n : 0);

function figuresOf(all) {
  const present = all.filter((value) => value !== null);
  const numbers = present.map((value) => (typeof value === 'boolean' ? Number(value) : value));
  const finite = numbers.filter((value) => typeof value === 'bigint' || Number.isFinite(value));
  return {
    nulls: () => all.length - present.length,
    nonFinite: () => numbers.length - finite.length,
    min: () => finite.reduce((a, b) => (b < a ? b : a)),
    max: () => finite.reduce((a, b) => (b > a ? b : a)),
    sum: () => sum(finite),
    totalBytes: () => sum(present.map((value) => Buffer.byteLength(value))),
    listItems: () => present.flat().length,
    itemSum: () => sum(present.flat().filter((item) => item !== null)),
  };
}

export async function checkTable(path, expected) {
  const { source, schema, batches } = await readBatches(path);
  assert.equal(source.rows, expected.rows);
  assert.equal(schema.length, Object.keys(expected.columns).length);
  for (const [at, [name, wanted]] of Object.entries(expected.columns).entries()) {
    assert.equal(schema[at].name.toLowerCase(), name.toLowerCase());
    const values = batches.flatMap((batch) => columnToValues(batch.columns[at]));
    assert.equal(values.length, expected.rows);
    const figures = figuresOf(values);
    for (const [figure, value] of Object.entries(wanted)) {
      if (figure === 'type') continue;
      const found = figures[figure]();
      const message = `${figure} of ${name} is ${found}, not ${value}`;
      if (typeof found === 'bigint') assert.equal(found, BigInt(value), message);
      else assert.ok(Math.abs(found - value) <= 1e-12 * Math.max(1, Math.abs(value)), message);
    }
  }
}
