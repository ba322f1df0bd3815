import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { inRandomLayout } from '../support/columns.js';
import { writeBatches, writeRows } from '../support/formats.js';
import { cases, seeded } from '../support/random.js';
import { readAll, scratchFiles } from '../support/text-files.js';

const { at, read } = scratchFiles(t);

const CLEAN =
  'x,y,z,time,class\n1234.5,-2.25,3,315966265259836001,café\n4.125,5,6.5,315966265259836002,bus\n';
const ROWS = [
  { x: 1234.5, y: -2.25, z: 3, time: 315966265259836001n, class: 'café' },
  { x: 4.125, y: 5, z: 6.5, time: 315966265259836002n, class: 'bus' },
];
const BODY = CLEAN.slice(CLEAN.indexOf('\n') + 1);
const european = CLEAN.replaceAll(',', ';').replaceAll('.', ',');

t.test('text as people save it reads the same as a clean file', async (t) => {
  const variants = {
    clean: CLEAN,
    semicolons: CLEAN.replaceAll(',', ';'),
    tabs: CLEAN.replaceAll(',', '\t'),
    bars: CLEAN.replaceAll(',', ' | '),
    aligned: CLEAN.replaceAll(',', ' \t  ').replaceAll('\n', ' \n  '),
    'decimal commas': european,
    'decimal commas between spaces': european.replaceAll(';', ' '),
    'decimal commas in quotes': CLEAN.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"'),
    'thousands points': european.replace('1234', '1.234'),
    'thousands commas': CLEAN.replace('1234.5', '"1,234.5"'),
    'all quoted': CLEAN.replace(/[^,\n]+/g, '"$&"'),
    'byte order mark': `\ufeff${CLEAN}`,
    'UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
    'big-endian UTF-16 with no mark': Buffer.from(CLEAN, 'utf16le').swap16(),
    'Windows-1252': Buffer.from(CLEAN, 'latin1'),
    gzipped: gzipSync(CLEAN),
    'gzipped UTF-16': gzipSync(Buffer.from(`\ufeff${CLEAN}`, 'utf16le')),
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    CR: CLEAN.replaceAll('\n', '\r'),
    'no last line end': CLEAN.trim(),
    'empty rows': CLEAN.replaceAll('\n', '\n\n  \n,,,,\n'),
    'a last empty column': CLEAN.replaceAll('\n', ',\n'),
    'a title': `Survey of 12 March, north side\n\n${CLEAN}`,
    'a padded title': `Survey,,,,\nDate,2024-03-12,,,\n,,,,\n${CLEAN}`,
    comments: `# made by "hand\n// a, b, c, d, e\n${CLEAN}# the end\n`,
    'a header in a comment': `# ${CLEAN}`,
    'a row of units': `x,y,z,time,class\nm,m,m,ns,\n${BODY}`,
    'a row of groups': `Position,,,Other,\n${CLEAN}`,
    'a declared separator': `sep=;\n${european}`,
    'spaces in quoted names': `"x ","y ","z","time","class"\n${BODY}`,
    capitals: `X,Y,Z,time,class\n${BODY}`,
    'other spellings': CLEAN.replace('-2.25', '\u2212225E-2').replace('6001', '6001.0'),
  };
  for (const [name, contents] of Object.entries(variants))
    t.strictSame((await read('a.csv', contents)).rows, ROWS, name);
  t.strictSame((await read('a.csv', BODY, { columns: Object.keys(ROWS[0]) })).rows, ROWS, 'no header');
  t.strictSame((await read('a.csv', `1,2\n${CLEAN}`, { skipLines: 1 })).rows, ROWS, 'skipped lines');
});

t.test('points without a header get their usual names', async (t) => {
  t.match(await read('a.xyz', '1 2 3 4\n'), {
    rows: [{ x: 1, y: 2, z: 3, _c3: 4n }],
    warnings: { length: 0 },
  });
  t.match((await read('a.csv', '1,2,3\n')).warnings, [/taken as x, y and z/]);
  t.same((await read('a.csv', 'Survey,,\n1.5,2,"1,003.5"\n4,5,6\n')).rows[0], { x: 1.5, y: 2, z: 1003.5 });
  t.same((await read('a.xyz', '//X Y Z R\n1\n1 2 3 4\n')).rows, [{ x: 1, y: 2, z: 3, R: 4n }]);
  await t.rejects(read('a.xyz', '1 2 3 4\n', { columns: ['x', 'y', 'z'] }), /has 4 columns, but 3 names/);
});

t.test('what is ambiguous is explained, and an option settles it', async (t) => {
  const text = 'a;b\n1,234;5\n2,345;6\n';
  await t.rejects(read('a.csv', text), /a\.csv, line 2: "1,234" may be a fraction or thousands.*decimal/);
  t.equal((await read('a.csv', text, { decimal: ',' })).rows[0].a, 1.234);
  t.equal((await read('a.csv', text, { decimal: '.' })).rows[0].a, 1234n);
  const years = 'id,2020\n1,5\n2,6\n';
  await t.rejects(read('a.csv', years), /line 1: this row may be a header/);
  t.same(Object.keys((await read('a.csv', years, { header: true })).types).sort(), ['2020', 'id']);
  await t.rejects(
    read('a.csv', 'x,y,z\n1,5,2,5,3,5\n4,5,5,5,6,5\n'),
    /line 1: "x,y,z" has 3 fields, but the rows below have 6/,
  );
  await t.rejects(read('a.csv', 'height\n1,5\n2,5\n'), /state --delimiter/);
  t.same((await read('a.csv', 'height\n1,5\n2,5\n', { delimiter: ';' })).rows, [
    { height: 1.5 },
    { height: 2.5 },
  ]);
  await t.rejects(read('a.xyz', '1 2\n1 2 3\n4 5 6\n'), /line 1/);
  await t.rejects(read('a.xyz', '1 2 3 oak\n4 5 6 red oak\n7 8 9 red fir\n'), /line 1: .* has 4 fields/);
});

t.test('types widen to hold every value', async (t) => {
  const { types, rows, warnings } = await read(
    'a.csv',
    'i,f,u,id,huge,ok,day,at,odd,gap,none\n' +
      `1,1,18446744073709551615,007,${'9'.repeat(30)},TRUE,2024-01-31,2024-01-31,1,N/A,\n` +
      '2,nan,1,008,1,false,2024-02-01,2024-01-31T01:00:00+01:00,#DIV/0!,2,\n',
  );
  t.same(
    Object.values(types),
    'int64 float64 uint64 string string boolean date timestamp string int64 null'.split(' '),
  );
  t.equal(rows[0].at, rows[1].at);
  t.match(warnings, [/column odd is read as text, since "#DIV\/0!"/, /"N\/A" in column gap is read as null/]);
  await t.rejects(
    read('a.csv', 'x,y\n1,2\n#REF!,3\n'),
    /line 3: column x has the type float64, which cannot hold "#REF!"/,
  );
  t.same((await read('a.csv', 'colour,n\n#ff0000,1\n')).rows, [{ colour: '#ff0000', n: 1n }]);
  t.same((await read('a.csv', 'Report,\nname,city\nBo,Bern\n')).rows, [{ name: 'Bo', city: 'Bern' }]);
  t.same((await read('a.csv', 'x,y\n')).types, { x: 'float64', y: 'float64' });
});

t.test('a misfit beyond the sample is an error with its line', async (t) => {
  const rows = '1000000,2000000\r\n'.repeat(30_000);
  const text = `a,b\r\n${rows}1,2.5\r\n${rows}${rows}`;
  for (const contents of [text, gzipSync(text)]) {
    await t.rejects(
      read('a.csv', contents),
      /line 30002: column b has the type int64, which cannot hold "2.5".*types: \{ "b": 'float64'/,
    );
  }
  t.equal((await read('a.csv', text, { types: { B: 'float64' } })).rows[30_000].b, 2.5);
  await t.rejects(read('a.csv', text, { types: { b: 'real' } }), /"real" is no type/);
  await t.rejects(
    read('a.csv', Buffer.from(`a,b\n${'one,two\n'.repeat(40_000)}é,x\n`, 'latin1')),
    /line 40002: the text is not UTF-8/,
  );
});

t.test('ragged and cut-off rows are errors, also when only counted', async (t) => {
  for (const select of [undefined, []]) {
    await t.rejects(
      read('a.csv', `${CLEAN}1,2\n${BODY}`, { select }),
      /line 4: the row "1,2" does not have one value/,
    );
    await t.rejects(read('a.csv', `${CLEAN}1,2,3,4,five,6\n`, { select }), /line 4/);
    await t.rejects(read('a.csv', `${CLEAN}1,2,3,4,"five\n${BODY}`, { select }), /line 4: a quote is opened/);
    await t.rejects(read('a.csv', `${CLEAN}1,2`, { select }), /line 4.*allowTruncated/);
  }
  t.same((await read('a.csv', `${CLEAN}1,2`, { allowTruncated: true })).rows, ROWS);
  const cut = gzipSync(`${CLEAN}1,2,3,4,bicycle\n`, { level: 0 }).subarray(0, -12);
  await t.rejects(read('a.csv.gz', cut), /gzip stream is cut off/);
  t.same((await read('a.csv.gz', cut, { allowTruncated: true })).rows, ROWS);
});

t.test('PTS counts its scans', async (t) => {
  const scans = '2\n1 2 3 -5\n4 5 6 7\n1\n7 8 9 10\n';
  t.same(
    (await read('a.pts', scans)).rows.map((row) => row.intensity),
    [-5n, 7n, 10n],
  );
  await t.rejects(
    read('a.pts', scans.slice(0, -4), { select: [] }),
    /declares 3 points but the file holds 2/,
  );
  t.equal((await read('a.pts', gzipSync(scans.slice(0, -4)), { allowTruncated: true })).rows.length, 2);
});

t.test('a large file is sliced, even where quoted text spans lines', async (t) => {
  const note = (i) => `${'a line, with ""quotes""\n'.repeat(40 + (i % 7))}${i}`;
  const text = `id,note\n${Array.from({ length: 17_000 }, (_, i) => `${i},"${note(i)}"\n`).join('')}`;
  const { rows, slices } = await read('big.csv', text);
  t.same([slices, rows.length], [3, 17_000]);
  rows.forEach((row, i) => assert.deepEqual(row, { id: BigInt(i), note: note(i).replaceAll('""', '"') }));
  t.equal((await readAll(at('big.csv'), { multiLine: true, select: [] })).slices, 1);
});

const TEXTS = ['', ' ', ' a ', 'a b', '1 2 3', '007', '1.50', '1,5', 'true', 'NULL', 'NaN', '\\N', '2020-01-02', 'a,b;c|d', '"', 'a\r\nb', '#x', '//', '=1+1', "'=1", "'a", '-1', '@a', '\tx', 'é😀']; // prettier-ignore
const KINDS = [
  [c.STRING, TEXTS],
  [c.INT64, [0n, -1n, 2n ** 53n + 1n, -(2n ** 63n)]],
  [c.FLOAT64, [0.1, -0, 1, 1e18, 5e-324, NaN, -Infinity, 0.1 + 0.2]],
  [c.BOOLEAN, [true, false]],
  [c.DATE, [new Date(0), new Date('1601-01-01')]],
  [c.TIMESTAMP, [0n, -1n, 1577934245123456789n]],
];

t.test('what is written reads back the same', async (t) => {
  for (let seed = 0; seed < cases(300, 5000); seed++) {
    const random = seeded(seed);
    const kinds = Array.from({ length: 1 + random.int(4) }, () => random.pick(KINDS));
    const schema = kinds.map(([type], i) => ({ name: random.pick(['a', 'a b', '=b', '#', 'é,']) + i, type }));
    const length = 1 + random.int(5);
    const columns = kinds.map(([type, values]) =>
      inRandomLayout(
        random,
        type,
        Array.from({ length }, (_, row) => (row > 0 && random.chance(0.3) ? null : random.pick(values))),
      ),
    );
    const path = at(`out.${random.pick(['csv', 'tsv', 'csv.gz'])}`);
    await writeBatches(
      path,
      schema,
      [
        { length, columns },
        { length, columns },
      ],
      { overwrite: true, tasks: 2 },
    );
    const rows = c.batchToRows(schema, { length, columns });
    assert.deepEqual((await readAll(path)).rows, [...rows, ...rows], `seed ${seed}`);
  }
  t.pass();
});

t.test('text does not become a formula, and numbers keep their shortest form', async (t) => {
  const schema = [
    { name: '=name', type: c.STRING },
    { name: 'f', type: c.FLOAT32 },
    { name: 'list', type: c.listOf(c.FLOAT32) },
  ];
  await writeRows(at('formula.csv.gz'), schema, [{ '=name': '=cmd|x', f: -0.1, list: [0.1, 2] }]);
  t.equal(
    gunzipSync(readFileSync(at('formula.csv.gz'))).toString(),
    `"'=name",f,list\n"'=cmd|x",-0.1,"[0.1,2.0]"\n`,
  );
});

t.test('XYZ and PTS name the columns that they cannot hold', async (t) => {
  const numbers = ['t', 'x', 'y', 'z', 'red', 'green', 'blue'].map((name) => ({ name, type: c.FLOAT64 }));
  const schema = [...numbers, { name: 'label', type: c.STRING }];
  const row = { t: 0.5, x: 1, y: 2, z: 3, red: 4, green: 5, blue: 6 };
  t.match(await writeRows(at('b.xyz'), schema, [row]), [/not written: label \(string\)/]);
  t.same((await readAll(at('b.xyz'))).rows, [row]);
  t.match(await writeRows(at('b.pts.gz'), schema, [row]), [/label/, /not written: t\./, /intensity/]);
  t.same((await readAll(at('b.pts.gz'))).rows, [
    { x: 1, y: 2, z: 3, intensity: 0n, red: 4, green: 5, blue: 6 },
  ]);
});
