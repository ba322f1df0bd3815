import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { packBySize } from '#dist/formats/source/pack.js';
import { scratchFolder } from '../../support/environment.js';
import { readBatches, readRows, writeRows } from '../../support/formats.js';

const fields = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));

/** A folder of files, each given as its types and then its rows. */
async function folderOf(t, files, options) {
  const folder = scratchFolder(t);
  for (const [name, [types, ...rows]] of Object.entries(files))
    await writeRows(join(folder, name), fields(types), rows, options);
  return folder;
}

const numbered = (...numbers) => [{ n: c.INT32 }, ...numbers.map((n) => ({ n }))];

t.test('files of different columns and widths read as one frame', async (t) => {
  const folder = await folderOf(t, {
    'a.parquet': [
      { X: c.FLOAT32, Y: c.INT8, Classification: c.UINT8, Tag: c.NULL, s: c.structOf(fields({ a: c.INT8 })) },
      { X: 0.5, Y: -1, Classification: 200, s: { a: 1 } },
    ],
    'b.parquet': [
      { y: c.UINT32, x: c.INT32, tag: c.STRING, s: c.structOf(fields({ b: c.STRING, a: c.INT64 })) },
      { x: 2 ** 30 + 1, y: 2 ** 32 - 1, tag: 'b', s: { a: 2n, b: 'two' } },
    ],
  });
  const { schema } = await readBatches(folder);
  t.same(
    schema.map(({ name, type }) => `${name} ${c.typeName(type)}`),
    ['x float64', 'y int64', 'classification uint8', 'Tag string', 's struct<a: int64, b: string>'],
  );
  t.strictSame(await readRows(folder), [
    { x: 0.5, y: -1n, classification: 200, Tag: null, s: { a: 1n, b: null } },
    { x: 2 ** 30 + 1, y: 2n ** 32n - 1n, classification: null, Tag: 'b', s: { a: 2n, b: 'two' } },
  ]);
});

t.test('what cannot be widened without loss is an error that names both files', async (t) => {
  const pair = (a, b) =>
    folderOf(t, { 'a.arrow': [{ v: a[0] }, { v: a[1] }], 'b.arrow': [{ v: b[0] }, { v: b[1] }] });
  await t.rejects(
    readRows(await pair([c.INT8, 1], [c.STRING, 'x'])),
    /int8 in .*a.arrow but string in .*b.arrow/,
  );
  await t.rejects(
    readRows(await pair([c.INT64, 2n ** 53n + 1n], [c.FLOAT64, 0.5])),
    /a.arrow: column v holds 9007199254740993.*b.arrow/,
  );
  await t.rejects(readRows(await pair([c.UINT64, 2n ** 63n], [c.INT8, -1])), /holds 9223372036854775808/);
  t.strictSame(await readRows(await pair([c.INT64, 2n ** 53n], [c.FLOAT64, 0.5])), [
    { v: 2 ** 53 },
    { v: 0.5 },
  ]);
});

t.test('side-cars are passed over, other data are named, and a mix is refused', async (t) => {
  const folder = await folderOf(t, { 'a.parquet': numbered(1) });
  for (const name of ['_SUCCESS', '.a.crc', 'README.md', 'a.prj']) writeFileSync(join(folder, name), 'note');
  t.same((await readBatches(folder)).warnings, []);
  t.same((await readBatches(`${folder}/*`)).warnings, []);
  for (const name of ['index.json', 'b.parquet.part']) writeFileSync(join(folder, name), '{}');
  t.match((await readBatches(folder)).warnings, [/not read.*b.parquet.part, .*index.json/]);
  await writeRows(join(folder, 'c.arrow'), fields({ n: c.INT32 }), [{ n: 2 }]);
  await t.rejects(readRows(folder), { code: 'MIXED_FORMATS' });
  t.same(await readRows([`${folder}/c.arrow`, `${folder}/*.parquet`, `${folder}/a.parquet`]), [
    { n: 2 },
    { n: 1 },
  ]);
  await t.rejects(readRows(`${folder}/b.parquet.part`), /extension does not tell/);
  await t.rejects(readRows(`${folder}/*.las`), { code: 'NOT_FOUND' });
});

t.test('partition folders are columns, and prune', async (t) => {
  const folder = await folderOf(t, {
    'day=2024-02-29/id=007/z=1/a.parquet': numbered(1),
    'day=2024-03-01/id=a%2Fb/z=-2/a.parquet': numbered(2),
    'day=__HIVE_DEFAULT_PARTITION__/id=8/z=3/a.parquet': numbered(3),
  });
  t.strictSame(await readRows(folder), [
    { n: 1, day: new Date('2024-02-29'), id: '007', z: 1 },
    { n: 2, day: new Date('2024-03-01'), id: 'a/b', z: -2 },
    { n: 3, day: null, id: '8', z: 3 },
  ]);
  t.same(await readRows(folder, { select: ['n'], ranges: { z: { min: 0 }, day: {} } }), [{ n: 1 }]);
  t.same(await readRows(`${folder}/day=2024-03-01`), [{ n: 2, id: 'a/b', z: -2 }]);
});

t.test('_file and _row stay right when row groups are skipped', async (t) => {
  const folder = await folderOf(t, { 'a.parquet': numbered(10, 11, 12, 13, 14, 15) }, { rowGroupRows: 2 });
  const select = ['_row', 'n', '_file'];
  const rows = (...numbers) =>
    numbers.map((n) => ({ _row: BigInt(n - 10), n, _file: join(folder, 'a.parquet') }));
  t.strictSame(await readRows(folder, { select, ranges: { n: { min: 13, max: 13 } } }), rows(12, 13));
  t.strictSame(await readRows(folder, { select, ranges: { _row: { min: 5n } } }), rows(14, 15));
  t.strictSame(await readRows(folder, { select, mayMatter: ([, n]) => n.max !== 13 }), rows(10, 11, 14, 15));
  t.equal((await readRows(folder, { select: [] })).length, 6);
});

t.test('a bad file is named, or skipped and listed', async (t) => {
  const folder = await folderOf(t, {
    'a.parquet': numbered(1),
    'b.parquet': numbered(2),
    'c.parquet': numbered(3),
  });
  const whole = readFileSync(join(folder, 'b.parquet'));
  writeFileSync(join(folder, 'b.parquet'), whole.subarray(0, -9));
  writeFileSync(join(folder, 'c.parquet'), whole.fill(255, 30, 34));
  mkdirSync(join(folder, 'empty'));
  await t.rejects(readRows(folder), /b.parquet: the Parquet file is cut off/);
  const { source, batches, warnings } = await readBatches(folder, { skipBadFiles: true });
  t.equal(batches.length, 1);
  t.same(
    source.skipped.map((file) => file.path),
    [join(folder, 'b.parquet')],
  );
  t.match(warnings, [/^Skipped .*b.parquet/, /^Skipped part of .*c.parquet: row group 0, column n/]);
});

t.test('splits are even, in order, and as many for one file as for many', async (t) => {
  const sizesOf = (count, bytes) => {
    const items = Array.from({ length: count }, (_, id) => ({ id, bytes }));
    const splits = packBySize(items);
    t.ok(splits.flat().every((item, i) => item === items[i]));
    return splits.map((split) => split.length);
  };
  t.same(sizesOf(32, 12e6), new Array(32).fill(1));
  t.same(new Set(sizesOf(10_000, 20e3)), new Set([312, 313]));
  t.equal(sizesOf(20, 200e3).length, 7);
  t.equal(sizesOf(10_000, 1e6).length, Math.ceil(1e10 / 2 ** 24), 'of 16 MiB');
  t.equal(sizesOf(100_000, 1e7).length, Math.ceil(1e12 / 2 ** 26), 'of 64 MiB once there are very many');
  t.same(sizesOf(3, 0), [3]);
});
