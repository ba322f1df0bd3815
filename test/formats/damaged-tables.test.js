import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { openFiles } from '#dist/formats/index.js';
import { HeapBlock, heapMemory } from '#dist/wasm/index.js';
import { needsSamples, samplePath, scratchFolder } from '../support/environment.js';
import { readBatches, readRows, scan, writeBatches, writeRows } from '../support/formats.js';
import { cases, seeded } from '../support/random.js';
import { randomTable, WIDE_SCHEMA } from '../support/tables.js';

// Every block of the heap gets a fence after its slack, which is checked when the block is released.
const { reserve, release } = HeapBlock.prototype;
const FENCE = Buffer.from('no kernel may write here');
const fenceOf = (block) => Buffer.from(heapMemory().buffer, block.address + block.fenceAt, FENCE.length);
let brokenFences = 0;
HeapBlock.prototype.reserve = function (bytes) {
  if (this.fenceAt && !fenceOf(this).equals(FENCE)) brokenFences++;
  const fenceAt = Math.max(this.fenceAt ?? 0, bytes + 64);
  reserve.call(this, fenceAt + FENCE.length);
  this.fenceAt = fenceAt;
  fenceOf(this).set(FENCE);
  return new Uint8Array(heapMemory().buffer, this.address, bytes);
};
HeapBlock.prototype.release = function () {
  if (this.fenceAt && !fenceOf(this).equals(FENCE)) brokenFences++;
  this.fenceAt = 0;
  release.call(this);
};

function mutated(random, original) {
  const bytes = Buffer.from(original);
  if (random.chance(0.05)) return bytes.subarray(0, random.int(bytes.length));
  for (let left = 1 + random.int(3); left > 0; left--) {
    const at = random.int(bytes.length);
    if (random.chance(0.6)) bytes[at] ^= 1 << random.int(8);
    else bytes.fill(random.pick([0, 127, 128, 255]), at, Math.min(bytes.length, at + 1 + random.int(5)));
  }
  return bytes;
}

function assertSound(column, length) {
  assert.equal(column.length, length);
  if (column.layout === 'dictionary' || column.layout === 'runs') {
    assert.ok(column.indices?.every((index) => index >= 0 && index < column.values.length) ?? true);
    return assertSound(column.values, column.ends?.length ?? column.values.length);
  }
  assert.ok(
    !column.validity || (column.validity.length === length && column.validity.every((flag) => flag <= 1)),
  );
  for (const child of column.children ?? []) assertSound(child, length);
  if (column.items) assertSound(column.items, column.items.length);
  const limit = (column.items ?? column.bytes)?.length;
  assert.ok(
    column.offsets?.every((offset, i, all) => offset >= (all[i - 1] ?? 0) && offset <= limit) ?? true,
  );
}

async function fuzz(t, sample, count) {
  const original = readFileSync(sample);
  const path = join(scratchFolder(t), `mutant${extname(sample)}`);
  for (let seed = 0; seed < count; seed++) {
    writeFileSync(path, mutated(seeded(seed), original));
    try {
      for await (const batch of scan(await openFiles(path, {}, () => {}))) {
        for (const column of batch.columns) assertSound(column, batch.length);
      }
    } catch (error) {
      const expected = ['FormatError', 'DataError'].includes(error.name) && error.message.startsWith(path);
      assert.ok(
        expected && !/memory access|undefined/.test(error.message),
        `${sample}, seed ${seed}: ${error.stack}`,
      );
    }
    assert.equal(brokenFences, 0, `${sample}, seed ${seed}`);
  }
  t.pass(sample);
}

t.test('mutated files of ours give sound batches or an error that names them', async (t) => {
  const { batches } = randomTable(seeded(3), WIDE_SCHEMA, [30]);
  for (const name of ['a.parquet', 'a.arrow', 'a.arrows']) {
    const path = join(scratchFolder(t), name);
    await writeBatches(path, WIDE_SCHEMA, batches);
    await fuzz(t, path, cases(100, 1000));
  }
});

t.test('so do mutated samples', needsSamples, async (t) => {
  for (const folder of ['parquet/parquet-testing', 'arrow/arrow-testing']) {
    for (const name of readdirSync(samplePath('formats', folder))) {
      const path = samplePath('formats', folder, name);
      if (!/\.(csv|gz)$/.test(name) && statSync(path).size < 20_000) await fuzz(t, path, cases(40, 500));
    }
  }
});

t.test('no flipped bit in the pages that we write changes a value', async (t) => {
  const path = join(scratchFolder(t), 'a.parquet');
  const rows = Array.from({ length: 20 }, (_, i) => ({
    n: i % 7 === 0 ? null : i * 1001,
    s: `kind ${i % 3}`,
  }));
  await writeRows(
    path,
    [
      { name: 'n', type: c.INT32 },
      { name: 's', type: c.STRING },
    ],
    rows,
  );
  const original = readFileSync(path);
  const pagesEnd = original.length - 8 - original.readUInt32LE(original.length - 8);
  for (let bit = 0; bit < 8 * pagesEnd; bit += cases(5, 1)) {
    writeFileSync(
      path,
      original.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte)),
    );
    const found = await readRows(path).catch((error) => (error.name === 'FormatError' ? rows : error));
    assert.deepEqual(found, rows, `bit ${bit}`);
  }
  t.pass();
});

t.test('a cut-off Arrow file is an error, unless its whole batches are asked for', async (t) => {
  const schema = [{ name: 'n', type: c.INT32 }];
  const batch = { length: 1000, columns: [c.fixedColumn(c.INT32, c.rowRange(0, 1000))] };
  for (const name of ['a.arrow', 'a.arrows']) {
    const path = join(scratchFolder(t), name);
    await writeBatches(path, schema, [batch, batch], { tasks: 2 });
    writeFileSync(path, readFileSync(path).subarray(0, 6000));
    await t.rejects(readBatches(path, { select: [] }), { code: 'FILE_TRUNCATED' });
    const { source, warnings } = await readBatches(path, { allowTruncated: true });
    t.match([source.rows, warnings], [1000, [/cut off/]]);
  }
});
