import assert from 'node:assert/strict';
import { join } from 'node:path';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { scratchFolder } from '../support/environment.js';
import { readBatches, writeBatches, writeRows } from '../support/formats.js';
import { cases, seeded } from '../support/random.js';
import { randomTable, WIDE_SCHEMA } from '../support/tables.js';

const COMPRESSIONS = {
  parquet: ['snappy', 'none', 'zstd', 'gzip'],
  arrow: ['none', 'zstd'],
  arrows: ['none'],
};

for (const [format, compressions] of Object.entries(COMPRESSIONS)) {
  t.test(`${format} keeps every type, value and piece of metadata`, async (t) => {
    const path = join(scratchFolder(t), `table.${format}`);
    for (let seed = 0; seed < cases(3, 20) * compressions.length; seed++) {
      const random = seeded(seed);
      const lengths = Array.from({ length: seed % 5 }, () => random.pick([0, 1, 9, 200]));
      const { batches, rows } = randomTable(random, WIDE_SCHEMA, lengths);
      await writeBatches(path, WIDE_SCHEMA, batches, {
        overwrite: true,
        tasks: 1 + random.int(3),
        compression: compressions[seed % compressions.length],
        rowGroupRows: random.pick([undefined, 130]),
      });
      const read = await readBatches(path);
      assert.deepEqual(read.schema, WIDE_SCHEMA, `seed ${seed}`);
      assert.deepEqual(
        read.batches.flatMap((batch) => c.batchToRows(read.schema, batch)),
        rows,
        `seed ${seed}`,
      );
    }
    t.pass();
  });
}

t.test('Parquet columns that outgrow their dictionary stay whole', async (t) => {
  const path = join(scratchFolder(t), 'long.parquet');
  const random = seeded(1);
  const length = 120_000;
  const numbers = Array.from({ length }, (_, row) =>
    row < 40_000 ? row >> 10 : random.chance(0.01) ? null : random.int(1e9),
  );
  const texts = numbers.map((number) => (number === null ? null : `value ${number}`));
  const columns = [c.columnFromValues(c.FLOAT64, numbers), c.columnFromValues(c.STRING, texts)];
  await writeBatches(
    path,
    columns.map(({ type }, i) => ({ name: `c${i}`, type })),
    [{ length, columns }],
  );
  const { batches } = await readBatches(path);
  for (const [i, values] of [numbers, texts].entries()) {
    assert.deepEqual(
      batches.flatMap((batch) => c.columnToValues(batch.columns[i])),
      values,
    );
  }
  t.equal(batches[0].columns[0].layout, 'runs', 'long runs reach the engine as runs');
});

t.test('options that a format lacks are refused', async (t) => {
  const write = (name, options) =>
    writeRows(join(scratchFolder(t), name), [{ name: 'a', type: c.INT8 }], [], options);
  await t.rejects(write('a.arrow', { compression: 'snappy' }), /one of none, zstd, not snappy/);
  await t.rejects(write('a.parquet', { rowGroupRows: 0 }), /rowGroupRows/);
  await t.rejects(write('a.unknown'), /extension does not tell/);
});
