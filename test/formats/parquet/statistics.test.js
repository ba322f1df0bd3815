import assert from 'node:assert/strict';
import { join } from 'node:path';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { rangeOfStatistics } from '#dist/formats/parquet/statistics.js';
import { PHYSICAL } from '#dist/formats/parquet/structures.js';
import { scratchFolder } from '../../support/environment.js';
import { readBatches, writeRows } from '../../support/formats.js';
import { cases, seeded } from '../../support/random.js';

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

t.test('a row group’s range is its least and greatest value', async (t) => {
  const path = join(scratchFolder(t), 'a.parquet');
  const wide = (random) => (BigInt(random.int(2 ** 32)) << 32n) + BigInt(random.int(9));
  const columns = [
    [c.INT8, (random) => random.int(256) - 128],
    [c.UINT16, (random) => random.int(2 ** 16)],
    [c.UINT32, (random) => random.int(2 ** 32)],
    [c.UINT64, wide],
    [c.TIMESTAMP, (random) => wide(random) - 2n ** 63n],
    [c.FLOAT32, (random) => Math.fround(random.between(-9, 9))],
    [c.FLOAT64, (random) => random.between(-9, 9)],
    [c.STRING, (random) => random.pick(['', 'z', 'é', '\uff00', '😀']) + random.int(30)],
  ];
  const schema = columns.map(([type], i) => ({ name: `${i}`, type }));
  for (let seed = 0; seed < cases(20, 200); seed++) {
    const random = seeded(seed);
    const row = (_, i) => ({
      ...columns.map(([, make]) => (i > 0 && random.chance(0.2) ? null : make(random))),
    });
    const rows = Array.from({ length: 1 + random.int(40) }, row);
    await writeRows(path, schema, rows, { overwrite: true });
    const [{ ranges }] = (await readBatches(path)).source.files[0].summary.slices;
    for (const [i, { type }] of schema.entries()) {
      const values = rows.map((each) => each[i]).filter((value) => value !== null);
      values.sort(type === c.STRING ? byBytes : (a, b) => (a < b ? -1 : 1));
      assert.deepEqual(ranges[i], { min: values[0], max: values.at(-1) }, `seed ${seed}, ${type.kind}`);
    }
  }
  await writeRows(path, [{ name: 'z', type: c.FLOAT64 }], [{ z: 1 }, { z: NaN }], { overwrite: true });
  t.equal(
    (await readBatches(path, { ranges: { z: { min: 5, nan: true } } })).batches.length,
    1,
    'NaN is not skipped',
  );
});

t.test('statistics that may mislead are not used', async (t) => {
  const double = (value) => c.bytesOf(Float64Array.of(value));
  const float = { type: c.FLOAT64, physical: PHYSICAL.double, size: 8 };
  t.strictSame(rangeOfStatistics(float, { min: double(1), max: double(2) }), { min: 1, max: 2, nan: true });
  t.equal(rangeOfStatistics(float, { min: double(1), max: double(NaN) }), undefined);
  t.equal(rangeOfStatistics(float, { min: double(3), max: double(2) }), undefined);

  const old = { oldMin: c.bytesOf(Int32Array.of(-1)), oldMax: c.bytesOf(Int32Array.of(5)) };
  t.strictSame(rangeOfStatistics({ type: c.INT32, physical: PHYSICAL.int32, size: 4 }, old), {
    min: -1,
    max: 5,
  });
  t.equal(rangeOfStatistics({ type: c.UINT32, physical: PHYSICAL.int32, size: 4 }, old), undefined);

  const cut = { min: Buffer.from('a'), max: Buffer.from('zé').subarray(0, 2) };
  t.strictSame(rangeOfStatistics({ type: c.STRING, physical: PHYSICAL.bytes, size: 0 }, cut), {
    min: 'a',
    max: undefined,
  });

  const micros = {
    type: c.TIMESTAMP,
    physical: PHYSICAL.int64,
    size: 8,
    conversion: { kind: 'time', unitNs: 1000 },
  };
  const time = c.bytesOf(BigInt64Array.of(2n ** 53n + 1n));
  t.equal(rangeOfStatistics(micros, { min: time, max: time }).max, 9007199254740993000n);
});
