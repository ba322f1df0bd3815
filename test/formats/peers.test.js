import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { needsPeers, peerProgram, scratchFolder } from '../support/environment.js';
import { readBatches, readRows, writeBatches } from '../support/formats.js';
import { seeded } from '../support/random.js';
import { randomTable, WIDE_SCHEMA } from '../support/tables.js';

function peers(...args) {
  const script = join(import.meta.dirname, 'peer_tables.py');
  return JSON.parse(execFileSync(peerProgram('python'), ['-B', script, ...args], { maxBuffer: 1 << 28 }));
}

/** As `canonical` in peer_tables.py. */
function canonical(declared, value) {
  const type = c.storageOf(declared);
  if (value === null || type.kind === 'boolean' || type.kind === 'string') return value;
  if (type.kind === 'list') return value.map((item) => canonical(type.element, item));
  if (type.kind === 'struct') return type.fields.map((field) => canonical(field.type, value[field.name]));
  if (type.kind === 'binary') return Buffer.from(value).toString('hex');
  if (type.kind === 'date') return `${value / c.MILLISECONDS_PER_DAY}`;
  if (!c.isFloat(type) || Number.isNaN(value)) return `${value}`;
  return Buffer.from(Float64Array.of(value).buffer).reverse().toString('hex');
}

function assertColumns({ schema, batches }, expected, where) {
  for (const [at, { name, type }] of schema.entries()) {
    const values = batches.flatMap((batch) => c.columnToValues(batch.columns[at]));
    assert.equal(values.length, expected[name].length, where);
    for (const [row, value] of values.entries()) {
      assert.equal(
        `${where} ${name} ${JSON.stringify(canonical(type, value))}`,
        `${where} ${name} ${JSON.stringify(expected[name][row])}`,
      );
    }
  }
}

t.test('we read what pyarrow, Polars and DuckDB write', needsPeers, async (t) => {
  const folder = scratchFolder(t);
  const expected = peers('write', folder);
  const names = readdirSync(folder).filter((name) => name !== 'odd');
  t.equal(names.length, 13);
  for (const name of names) {
    const table = await readBatches(join(folder, name));
    assertColumns(table, expected, name);
    t.ok(table.schema.length >= 21, name);
  }

  const rare = (column, options) => readRows(join(folder, 'odd'), { select: [column], ...options });
  await t.rejects(
    rare('digits'),
    /rare.parquet: row group 0, column digits: the decimal -12345678901234567890.123456789 has more digits/,
  );
  t.strictSame(await rare('digits', { decimalsAsText: true }), [
    { digits: '-12345678901234567890.123456789' },
  ]);
  await t.rejects(rare('far'), /column far: a time in the year 999\d does not fit/);
  t.strictSame(await rare('id'), [{ id: '00112233-4455-6677-8899-aabbccddeeff' }]);
});

t.test('pyarrow, Polars and DuckDB read what we write', needsPeers, async (t) => {
  const folder = scratchFolder(t);
  const files = [
    ['a.parquet'],
    ['b.parquet', 'zstd'],
    ['c.parquet', 'gzip'],
    ['d.arrow'],
    ['e.arrow', 'zstd'],
    ['f.arrows'],
  ];
  // A count reaches JavaScript rounded, so it cannot be compared there.
  const schema = WIDE_SCHEMA.filter(({ type }) => type !== c.COUNT);
  const tables = [];
  for (const [seed, [name, compression]] of files.entries()) {
    const { batches } = randomTable(seeded(seed), schema, [100, 60]);
    await writeBatches(join(folder, name), schema, batches, { compression, tasks: 2 });
    tables.push({ schema, batches });
  }
  for (const [i, byPeer] of peers('read', ...files.map(([name]) => join(folder, name))).entries()) {
    for (const [peer, columns] of Object.entries(byPeer)) {
      assertColumns(tables[i], columns, `${files[i][0]} by ${peer}`);
      t.pass(`${files[i][0]} by ${peer}`);
    }
  }
});
