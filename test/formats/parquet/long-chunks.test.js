import assert from 'node:assert/strict';
import { join } from 'node:path';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { openFiles } from '#dist/formats/index.js';
import { needsPeers, python, scratchFolder } from '../../support/environment.js';
import { readBatches } from '../../support/formats.js';
import { cases } from '../../support/random.js';

const WRITE = `
import sys, numpy as np, pyarrow as pa, pyarrow.feather as feather, pyarrow.parquet as pq
for seed in range(int(sys.argv[2])):
    rng, rows = np.random.default_rng(seed), int(sys.argv[3])
    def column(kind):
        values, nulls, at = np.zeros(rows, np.int64), np.zeros(rows, bool), 0
        while at < rows:
            n = min(rows - at, int(rng.choice([50, 9000, 45_000])))
            values[at:at + n] = [np.arange(n) // 700, rng.integers(9, size=n), rng.integers(1 << 22, size=n)][rng.integers(3)]
            nulls[at:at + n] = rng.random(n) < rng.choice([0, 0, 0, 0.001, 1])
            at += n
        return pa.array(values, mask=nulls).cast(kind, safe=False)
    kinds = [pa.int64(), pa.float32(), pa.float64(), pa.uint8(), pa.int16(), pa.timestamp('us'), pa.bool_(), pa.string()]
    table = pa.table({str(kind): column(kind) for kind in kinds})
    feather.write_feather(table, f'{sys.argv[1]}/{seed}.arrow', compression='uncompressed')
    pq.write_table(
        table, f'{sys.argv[1]}/{seed}.parquet', compression=['snappy', 'none'][seed % 2], write_page_checksum=seed % 3 == 0,
        row_group_size=rows, data_page_version=['1.0', '2.0'][seed % 4 == 1],
        max_rows_per_page=int(rng.choice([777, 20_000, 60_000, rows])), dictionary_pagesize_limit=int(rng.choice([9000, 1 << 20])))
`;

/** Validity and values of each column, with zeros under the nulls. */
async function contents(path) {
  const { schema, batches } = await readBatches(path);
  const { columns, length } = c.concatBatches(
    schema.map((field) => field.type),
    batches,
  );
  return columns.map(({ validity, values, offsets, bytes }) => {
    const zero = typeof values?.[0] === 'bigint' ? 0n : 0;
    if (values && validity) for (let row = 0; row < length; row++) if (!validity[row]) values[row] = zero;
    return Buffer.concat([validity, values, offsets, bytes].filter(Boolean).map(c.bytesOf));
  });
}

async function compareWithArrow(folder, count, rows) {
  python(WRITE, folder, `${count}`, `${rows}`);
  for (let seed = 0; seed < count; seed++) {
    const found = await contents(join(folder, `${seed}.parquet`));
    const expected = await contents(join(folder, `${seed}.arrow`));
    expected.forEach((bytes, column) =>
      assert.ok(bytes.equals(found[column]), `seed ${seed}, column ${column}`),
    );
  }
}

t.test(
  'chunks that turn from runs to noise to nulls, in pages that batches straddle',
  needsPeers,
  async (t) => {
    await compareWithArrow(scratchFolder(t), cases(4, 40), 150_000);
    t.pass();
  },
);

t.test('one long row group is shared among tasks, which begin inside pages', needsPeers, async (t) => {
  const folder = scratchFolder(t);
  await compareWithArrow(folder, cases(1, 4), 2_100_001);
  const source = await openFiles(join(folder, '0.parquet'), {}, assert.fail);
  t.equal(source.plan({ columns: ['int64'], ranges: new Map() }).splits.length, 3);
});
