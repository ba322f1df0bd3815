import { copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { ROOT, scratchFolder } from '../../support/environment.js';
import { readRows } from '../../support/formats.js';
import { session } from '../../support/session.js';

const example = (name) => join(ROOT, 'examples/readers', name);

function writeScan(path, points) {
  const bytes = Buffer.alloc(8 + 16 * points);
  bytes.write('RNGR');
  bytes.writeUInt32LE(points, 4);
  for (let i = 0; i < points; i++) {
    bytes.writeFloatLE(i / 2, 8 + 16 * i);
    bytes.writeUInt32LE(i, 20 + 16 * i);
  }
  writeFileSync(path, bytes);
}

t.test('a sliced reader runs on threads that lack its file', async (t) => {
  const folder = scratchFolder(t);
  const reader = join(folder, 'ranger.mjs');
  copyFileSync(example('ranger.js'), reader);
  writeScan(join(folder, 'a.rngr'), 150_000);
  writeScan(join(folder, 'b.rngr'), 3);
  const pf = await session(t, { threads: 2 });
  (await pf.read(folder, { reader })).createOrReplaceTempView('scans');
  rmSync(reader);
  const result = await pf.sql('SELECT count(*) AS n, max(x) AS x FROM scans WHERE intensity = _row');
  t.same(await result.collect(), [{ n: 150_003, x: 74_999.5 }]);
});

t.test('a reader pipes through a program, whose failure is an error', async (t) => {
  const path = join(scratchFolder(t), 'scan.dump');
  const reader = example('piped-xyz.js');
  const packed = gzipSync(Array.from({ length: 25_000 }, (_, i) => `${i} 2 0.5\n`).join(''));
  writeFileSync(path, packed);
  const rows = await readRows(path, { reader, select: ['x', '_row'] });
  t.strictSame([rows.length, rows.at(-1)], [25_000, { x: 24_999, _row: 24_999n }]);
  t.equal((await readRows(path, { reader, select: [] })).length, 25_000);
  writeFileSync(path, packed.subarray(0, -4));
  await t.rejects(readRows(path, { reader }), /scan.dump: gzip ended with 1/);
  writeFileSync(path, gzipSync('1 2 three\n'.repeat(100_000)));
  await t.rejects(
    readRows(path, { reader }),
    /scan.dump: cannot be read as piped-xyz.js: "1 2 three" is not a point/,
  );
});

t.test('a reader’s mistakes are named', async (t) => {
  const folder = scratchFolder(t);
  const [path, reader] = [join(folder, 'data.own'), join(folder, 'reader.mjs')];
  writeFileSync(path, 'data');
  const withSchema = "export const schema = { a: 'uint8', b: 'string' };";
  const reading = (body) => `${withSchema} export async function* read(file) { ${body} }`;
  for (const [source, error] of [
    ['export const = ', /reader.mjs cannot be loaded/],
    [withSchema, /must export `schema` and a function `read`/],
    ["export default { schema: { a: 'real' }, read() {} }", /"real" is no type/],
    [reading('yield { a: [1] }'), /no array for column b/],
    [reading("yield { a: [1, 2], b: ['x'] }"), /2 values of a and 1 of b/],
    [reading("yield { a: Int32Array.of(256), b: ['x'] }"), /data.own: .*uint8, which cannot hold 256/],
    [reading("yield [[1, 'x']]"), /not an object/],
    [
      `${reading('yield [{ a: 1 }]')} export const slices = () => [{ rows: 2 }];`,
      /declares 2 rows, but the reader gave 1/,
    ],
    [reading("for await (const _ of file.pipe(file.path + '.absent'));"), /cannot run .*absent/],
  ]) {
    writeFileSync(reader, source);
    await t.rejects(readRows(path, { reader }), error);
  }
});
