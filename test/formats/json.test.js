import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { jsonText } from '#dist/formats/index.js';
import { inRandomLayout, randomValue, SAMPLE_TYPES } from '../support/columns.js';
import { writeBatches } from '../support/formats.js';
import { cases, seeded } from '../support/random.js';
import { readAll, scratchFiles } from '../support/text-files.js';

const { at, read } = scratchFiles(t);

const LINES = [
  '{"id":9007199254740993,"name":"caf\\u00e9 \\"1\\"","tags":[1,2.5],"pose":{"yaw":0.5}}',
  '{"tags":[],"id":2,"pose":null}',
];
const ROWS = [
  { id: 9007199254740993n, name: 'café "1"', tags: [1, 2.5], pose: { yaw: 0.5 } },
  { id: 2n, name: null, tags: [], pose: null },
];

t.test('an array of rows and rows on lines read the same, however saved', async (t) => {
  const variants = {
    lines: `${LINES.join('\n')}\n`,
    array: `[${LINES.join(',')}]`,
    indented: `[\r\n  ${LINES.join(',\r\n  ').replaceAll(':', ' : ').replaceAll('{', '{\r\n    ')}\r\n]\r\n`,
    untidy: `\ufeff// exported\n[${LINES.join(',\n\n')},]`,
    'UTF-16': Buffer.from(`\ufeff${LINES.join('\n')}`, 'utf16le'),
    gzipped: gzipSync(LINES.join('\n')),
  };
  for (const [name, contents] of Object.entries(variants))
    t.strictSame((await read('a.json', contents)).rows, ROWS, name);
  t.strictSame((await read('a.json', '[[1,2,3],[4,5,6.5]]')).rows[1], { x: 4, y: 5, z: 6.5 });
  t.strictSame((await read('a.jsonl', '[1,"a"]\n[2,"b"]', { columns: ['n', 's'] })).rows[1], {
    n: 2n,
    s: 'b',
  });
  t.strictSame((await read('a.jsonl', '{"X":"1.5","Y":NaN}')).rows, [{ x: 1.5, y: NaN }]);
  t.same((await read('a.json', '[]')).rows, []);
});

t.test('values of different kinds widen to text', async (t) => {
  const { rows, warnings } = await read('a.jsonl', '{"a":1.50}\n{"a":"n/a"}\n{"a":[1]}');
  t.strictSame(rows, [{ a: '1.50' }, { a: 'n/a' }, { a: '[1]' }]);
  t.match(warnings, [/column a holds values of different kinds/]);
});

t.test('what the sample missed is an error with its line, which types settle', async (t) => {
  const many = '{"a":1000000,"b":{"c":1}}\n'.repeat(20_000);
  const around = (line) => `${many}${line}\n${many}${many}`;
  await t.rejects(
    read('a.jsonl', around('{"a":1.5}')),
    /line 20001: column a has "1.5" where the type int64 is expected/,
  );
  await t.rejects(
    read('a.jsonl', around('{"d":1}')),
    /line 20001: the column "d" is not in the rows that were sampled/,
  );
  const types = { a: 'float64', b: 'struct<c: int8, e: list<string>>', d: 'boolean' };
  const { rows } = await read('a.jsonl', around('{"a":1.5,"b":{"e":["f"]},"d":true}'), { types });
  t.strictSame(rows[20_000], { a: 1.5, b: { c: null, e: ['f'] }, d: true });
});

t.test('bad and cut-off JSON is refused, also when only counted', async (t) => {
  for (const select of [undefined, []]) {
    await t.rejects(read('a.jsonl', '{"a":1}\n{"a":1x}\n{"a":3}', { select }), /line 2: this is not JSON/);
    await t.rejects(
      read('a.jsonl', '{"a":1}\n{"a":1,"a":2}\n', { select }),
      /line 2: an object has "a" twice/,
    );
    await t.rejects(read('a.json', '[{"a":1},\n{"a":2}', { select }), /line 2: the file ends before/);
    await t.rejects(read('a.jsonl', '{"a":1}\n{"a":2', { select }), /line 2: the file ends before/);
  }
  await t.rejects(read('a.json', '['.repeat(10_000)), /nested more than 100 deep/);
  t.same((await read('a.json', '[{"a":1},\n{"a":2', { allowTruncated: true })).rows, [{ a: 1n }]);
});

t.test('large files are sliced, whatever their layout', async (t) => {
  const rows = Array.from({ length: 9000 }, (_, id) => ({ id, note: 'é'.repeat(500), parts: [{ a: 1 }] }));
  const layouts = [
    rows.map((row) => JSON.stringify(row)).join('\n'),
    JSON.stringify(rows),
    JSON.stringify(rows, null, 1),
  ];
  for (const text of layouts) {
    const found = await read('big.json', text, { select: ['id'] });
    t.equal(found.slices, 2);
    assert.deepEqual(
      found.rows,
      rows.map(({ id }) => ({ id: BigInt(id) })),
    );
  }
});

t.test('every type is written as valid JSON, and reads back the same', async (t) => {
  const schema = SAMPLE_TYPES.map((type, i) => ({ name: `"${i}\n`, type }));
  const types = Object.fromEntries(schema.map(({ name, type }) => [name, c.typeName(type)]));
  for (let seed = 0; seed < cases(30, 500); seed++) {
    const random = seeded(seed);
    const length = 1 + random.int(20);
    const columns = schema.map(({ type }) =>
      inRandomLayout(
        random,
        type,
        Array.from({ length }, () => randomValue(random, type)),
      ),
    );
    const rows = c.batchToRows(schema, { length, columns });
    for (const name of ['out.json', 'out.jsonl.gz']) {
      await writeBatches(
        at(name),
        schema,
        [
          { length, columns },
          { length, columns },
        ],
        { overwrite: true, tasks: 3 },
      );
      assert.deepEqual((await readAll(at(name), { types })).rows, [...rows, ...rows], `seed ${seed}`);
    }
    const parsed = JSON.parse(readFileSync(at('out.json')));
    assert.deepEqual(parsed[0], JSON.parse(jsonText(rows[0], c.structOf(schema))), `seed ${seed}`);
  }
  await writeBatches(at('none.json'), schema, []);
  t.same(JSON.parse(readFileSync(at('none.json'))), []);
});

t.test('jsonText keeps every digit', async (t) => {
  t.equal(
    jsonText({ rows: 2n ** 63n - 1n, list: [0.1, NaN], gone: undefined }),
    '{"rows":9223372036854775807,"list":[0.1,"NaN"]}',
  );
  t.equal(jsonText(Math.fround(0.1), c.FLOAT32), '0.1');
  t.equal(jsonText(1577934245123456789n, c.TIMESTAMP), '"2020-01-02T03:04:05.123456789Z"');
});
