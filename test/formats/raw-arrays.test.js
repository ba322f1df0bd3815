import { readFileSync } from 'node:fs';
import t from 'tap';
import { needsPeers, python } from '../support/environment.js';
import { seeded } from '../support/random.js';
import { readAll, scratchFiles } from '../support/text-files.js';

const { at, read } = scratchFiles(t);
const random = seeded(1);

/** 840 points, so that the size fits every width. */
const sweep = (rest) =>
  Float32Array.from(
    Array.from({ length: 840 }, () => [
      random.between(-50, 50),
      random.between(-50, 50),
      random.next(),
      ...rest(),
    ]).flat(),
  );

t.test('the width of a bare sweep is proven or asked for, never guessed', async (t) => {
  const namesIn = async (...args) => Object.keys((await read(...args)).types).join();
  t.equal(
    await namesIn(
      'a.bin',
      sweep(() => [random.next()]),
    ),
    'x,y,z,intensity',
  );
  t.equal(
    await namesIn(
      'a.bin',
      sweep(() => [random.int(256), random.int(32)]),
    ),
    'x,y,z,intensity,ring',
  );
  t.equal(await namesIn('a.pcd.bin', new Float32Array(20)), 'x,y,z,intensity,ring');
  for (const more of [0, 2, 3, 4, 5]) {
    await t.rejects(
      read(
        'a.bin',
        sweep(() => Array.from({ length: more }, random.next)),
      ),
      /does not say how many values.*--columns/,
    );
  }
  await t.rejects(read('a.bin', new Float32Array(20)), /its size fits 4 or 5/);
  t.same((await read('a.bin', Float32Array.of(1, 2, NaN), { columns: ['x', 'y', 'z'] })).rows, [
    { x: 1, y: 2, z: NaN },
  ]);
  const cut = sweep(() => [random.next()]).subarray(0, -1);
  await t.rejects(read('a.bin', cut, { select: [] }), /holds 839 points of 16 bytes .* and 12 bytes more/);
  t.equal((await read('a.bin', cut, { allowTruncated: true })).rows.length, 839);
});

const SAVE = `
import sys, numpy as np
a = np.arange(60).reshape(20, 3) / 4
s = np.zeros(2, np.dtype([('x', 'f4'), ('ok', '?'), ('t', 'i8'), ('n', 'u2', (2,))], align=True))
s[1] = (1.5, True, 2**62 + 1, (3, 4))
arrays = dict(plain=a, big=a.astype('>f4'), half=a.astype('f2'), fortran=np.asfortranarray(a), image=a.reshape(4, 5, 3),
              turned=a.T, copied=a.T.copy(), flat=a.ravel(), structured=s, text=np.array(['a']))
for name, array in arrays.items(): np.save(sys.argv[1] + name, array)
`;

t.test("NumPy's arrays read in every order", needsPeers, async (t) => {
  python(SAVE, at('np-'));
  const rowsOf = async (name, options) => (await readAll(at(`np-${name}.npy`), options)).rows;
  const rows = Array.from({ length: 20 }, (_, i) => ({
    x: (3 * i) / 4,
    y: (3 * i + 1) / 4,
    z: (3 * i + 2) / 4,
  }));
  for (const name of ['plain', 'big', 'half', 'fortran', 'image'])
    t.strictSame(await rowsOf(name), rows, name);
  for (const name of ['turned', 'copied', 'flat'])
    t.strictSame(await rowsOf(name, { columns: ['x', 'y', 'z'] }), rows, name);
  await t.rejects(rowsOf('turned'), /shape \(3, 20\) may have its points along either axis/);
  t.strictSame((await rowsOf('structured'))[1], { x: 1.5, ok: true, t: 2n ** 62n + 1n, n: [3, 4] });
  await t.rejects(rowsOf('text'), /only numbers and booleans can be read, and the array holds "<U1"/);
  for (const [name, whole] of [
    ['plain', 19],
    ['fortran', 18],
  ]) {
    const cut = readFileSync(at(`np-${name}.npy`)).subarray(0, -9);
    await t.rejects(
      read('cut.npy', cut, { select: [] }),
      new RegExp(`declares 20 points but the file holds ${whole}`),
    );
    t.strictSame((await read('cut.npy', cut, { allowTruncated: true })).rows, rows.slice(0, whole));
  }
});
