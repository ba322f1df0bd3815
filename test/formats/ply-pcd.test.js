import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { inRandomLayout, randomValue } from '../support/columns.js';
import { readBatches, writeBatches, writeRows } from '../support/formats.js';
import { cases, seeded } from '../support/random.js';
import { readAll, scratchFiles } from '../support/text-files.js';

const { at, read } = scratchFiles(t);
const STORAGES = [
  ...['binary', 'text', 'big-endian'].map((storage) => [`${storage}.ply`, storage]),
  ...['binary', 'text', 'compressed'].map((storage) => [`${storage}.pcd`, storage]),
];
const XYZ = ['x', 'y', 'z'].map((name) => ({ name, type: c.FLOAT32 }));

t.test('every numeric type, lists, NaN and the CRS survive a round trip', async (t) => {
  const crs = `PROJCRS["Réseau ${'with a "long" name '.repeat(30)}",\n  ID["EPSG",2154]]`;
  const kinds = Object.keys(c.NUMERIC_ARRAYS);
  for (let seed = 0; seed < cases(8, 200); seed++) {
    for (const [name, storage] of STORAGES) {
      const random = seeded(seed);
      const isPly = name.endsWith('ply');
      const numbers = kinds
        .filter((kind) => !isPly || !kind.endsWith('int64'))
        .map((kind) => ({ name: kind, type: { kind } }));
      const schema = [{ name: 'x', type: c.FLOAT64, metadata: { crs } }, ...numbers];
      if (seed % 2) schema.splice(2, 0, { name: 'histogram', type: c.listOf(c.FLOAT32) });
      const valueOf = (type) =>
        type.element
          ? Array.from({ length: isPly ? random.int(4) : 3 }, () => valueOf(type.element))
          : randomValue(random, type, 0);
      const batches = [1 + random.int(40), 1 + random.int(40)].map((length) => {
        const columns = schema.map(({ type }) =>
          inRandomLayout(
            random,
            type,
            Array.from({ length }, () => valueOf(type)),
          ),
        );
        return { length, columns };
      });
      assert.deepEqual(
        await writeBatches(at(name), schema, batches, { storage, overwrite: true, tasks: 3 }),
        [],
      );
      const found = await readAll(at(name));
      assert.deepEqual([found.schema, found.warnings], [schema, []]);
      assert.deepEqual(
        found.rows,
        batches.flatMap((batch) => c.batchToRows(schema, batch)),
        `${name}, seed ${seed}`,
      );
    }
  }
  for (const [name, storage] of STORAGES) {
    await writeBatches(at(name), XYZ, [], { storage, overwrite: true });
    t.match(await readAll(at(name)), { rows: { length: 0 }, schema: XYZ });
  }
});

t.test('a column that the format cannot hold is a warning, and a value an error', async (t) => {
  const schema = [...XYZ, { name: 'label', type: c.STRING }, { name: 'gps time', type: c.INT64 }];
  const row = { x: 1, y: 2, z: 3, label: 'car', 'gps time': 5n };
  t.match(await writeRows(at('a.ply'), schema, [row]), [
    /written as gps_time/,
    /not written: label \(string\)/,
  ]);
  t.same((await readAll(at('a.ply'))).rows, [{ x: 1, y: 2, z: 3, gps_time: 5 }]);
  await t.rejects(
    writeRows(at('b.ply'), schema, [{ ...row, 'gps time': 2n ** 53n + 1n }]),
    /gps_time has the value 9007199254740993/,
  );
  await t.rejects(
    writeRows(at('b.pcd'), schema, [{ ...row, z: null }]),
    /Column z has a null, which PCD cannot hold/,
  );
  await t.rejects(
    writeRows(at('b.pcd'), [{ name: 'l', type: c.listOf(c.INT8) }], [{ l: [1] }, { l: [1, 2] }]),
    /different lengths/,
  );
  await t.rejects(
    writeRows(at('b.ply'), XYZ, [], { storage: 'compressed' }),
    /one of binary, text, big-endian/,
  );
  t.notOk(existsSync(at('b.ply')) || existsSync(at('b.pcd')));
});

t.test('a cut-off file is an error with both counts, unless that is allowed', async (t) => {
  const random = seeded(1);
  const rows = Array.from({ length: 100 }, () => ({
    x: random.int(99),
    y: random.int(99),
    z: Math.fround(random.next()),
  }));
  for (const [name, storage] of STORAGES) {
    await writeRows(at(name), XYZ, rows, { storage, overwrite: true });
    const whole = readFileSync(at(name));
    const cut = whole.subarray(0, storage === 'text' ? whole.lastIndexOf(' ') : -40);
    await t.rejects(read(name, cut, { select: [] }), /declares 100 points but the file holds [89]\d\./, name);
    const found = await read(name, cut, { allowTruncated: true });
    t.same(found.rows, rows.slice(0, /holds (\d+)/.exec(found.warnings[0])[1]));
    const huge = Buffer.from(
      whole.toString('latin1').replace(/(vertex|WIDTH|POINTS) 100/g, '$1 9000000000000'),
      'latin1',
    );
    await t.rejects(read(name, huge), /declares 9000000000000 points/);
  }
});

t.test('text bodies are checked against their headers', async (t) => {
  const ply =
    'ply\r\nformat ascii 1.0\r\nelement vertex 2\r\nproperty float X\r\nproperty uchar Y\r\nend_header\r\n';
  t.same((await read('a.ply', `\ufeff${ply}\r\nnan 1\r\n\r\n-1.#IND 2`)).rows, [
    { x: NaN, y: 1 },
    { x: NaN, y: 2 },
  ]);
  await t.rejects(
    read('a.ply', `${ply}1 1\r\n1 256\r\n`),
    /line 8: column Y has the type uint8, which cannot hold "256"/,
  );
  await t.rejects(read('a.ply', `${ply}1 1 1\r\n1 2\r\n`), /line 7: the row/);
  await t.rejects(read('a.ply', ply.replace('uchar', 'byte')), /line 5: "byte" is not a type of PLY/);
  t.match(await read('a.ply', `${ply}1 1\n2 2\n3 3\n`), {
    rows: { length: 3 },
    warnings: [/declares 2 points but the file holds 3/],
  });
  const pcd =
    'FIELDS x _ rgb n\nSIZE 4 1 4 2\nTYPE F U F I\nCOUNT 1 2 1 2\nPOINTS 1\nDATA ascii\n1 0 0 4.2108e+06 -1 2\n';
  t.same((await read('a.pcd', pcd)).rows, [{ x: 1, rgb: 0x4a8080e0, n: [-1, 2] }]);
});

t.test('large files are sliced, and compressed ones streamed', async (t) => {
  const length = 600_000;
  const values = Float64Array.from({ length }, (_, i) => i / 4);
  const schema = ['x', 'y', 'z', 't'].map((name) => ({ name, type: c.FLOAT64 }));
  for (const [name, storage, slices] of [
    ['big.ply', 'text', 3],
    ['big.ply', 'big-endian', 2],
    ['big.pcd', 'compressed', 1],
  ]) {
    const columns = schema.map(({ type }) => c.fixedColumn(type, values));
    await writeBatches(at(name), schema, [{ length, columns }], { storage, overwrite: true });
    const { source, batches } = await readBatches(at(name), { select: ['t', 'y'] });
    t.equal(source.files[0].summary.slices.length, slices);
    for (const column of c.concatBatches([c.FLOAT64, c.FLOAT64], batches).columns)
      assert.deepEqual(column.values, values);
  }
});
