import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { encodeMessage, encodeSchema, END_OF_STREAM } from '#dist/columnar/arrow-ipc/index.js';
import * as c from '#dist/columnar/index.js';
import { scratchFolder } from '../../support/environment.js';
import { readBatches } from '../../support/formats.js';

t.test('one large batch of numbers and strings is read in slices', async (t) => {
  const length = 600_003;
  const every = (period) => new Uint8Array(length).map((_, row) => Number(row % period !== 0));
  const columns = [
    c.fixedColumn(c.INT32, c.rowRange(0, length), every(7)),
    c.fixedColumn(c.BOOLEAN, every(3)),
    c.columnFromValues(
      c.STRING,
      Array.from({ length }, (_, row) => (row % 5 ? `${row}` : null)),
    ),
  ];
  const schema = columns.map(({ type }, i) => ({ name: `c${i}`, type }));
  const path = join(scratchFolder(t), 'a.arrows');
  writeFileSync(
    path,
    Buffer.concat([encodeSchema(schema), encodeMessage({ length, columns }).bytes, END_OF_STREAM]),
  );
  const { source, batches } = await readBatches(path);
  t.equal(source.files[0].summary.slices.length, 3);
  const found = c.concatBatches([c.INT32, c.BOOLEAN, c.STRING], batches).columns;
  for (const [at, column] of columns.entries()) {
    for (const key of ['validity', 'values', 'offsets', 'bytes'].filter((name) => column[name]))
      assert.ok(Buffer.compare(c.bytesOf(found[at][key]), c.bytesOf(column[key])) === 0, `${key} of c${at}`);
  }
});
