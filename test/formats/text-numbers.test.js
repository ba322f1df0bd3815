import assert from 'node:assert/strict';
import t from 'tap';
import { FLOAT32, formatFloat32, INT64, UINT64, UINT8 } from '#dist/columnar/index.js';
import { floatText } from '#dist/formats/json/json-text.js';
import { ColumnSink } from '#dist/formats/text/column-sink.js';
import { parseNumber } from '#dist/formats/text/numbers.js';
import { TextBuffer } from '#dist/formats/text/text-buffer.js';
import { cases, seeded } from '../support/random.js';

const random = seeded(1);
const digits = (count) => Array.from({ length: count }, () => random.int(10)).join('');

function parsedAs(type, text) {
  const sink = new ColumnSink(type);
  return sink.set(Buffer.from(`${text}\n`), 0, text.length, 0) ? sink.take(1).values[0] : undefined;
}

t.test('decimals are rounded as V8 rounds them', async (t) => {
  const edges = ['9007199254740993', '9007199254740992.5', '4503599627370496.5', '4503599627370497.5000000001', '2.2250738585072011e-308', '4.9e-324', '1.7976931348623157e308', '-0.0', '.5', '5.', '0e999999999999']; // prettier-ignore
  for (const text of edges) t.ok(Object.is(parseNumber(text), Number(text)), text);
  for (let i = 0; i < cases(30_000, 1_000_000); i++) {
    const exponent = random.chance(0.3) ? `e${random.int(60) - 30}` : '';
    const text = `${random.pick(['', '-', '+'])}${digits(1 + random.int(10))}.${digits(random.int(24))}${exponent}`;
    assert.equal(parseNumber(text), Number(text), text);
  }
  for (const text of ['', '.', '-', '1e', '1e+', '0x10', '1.2.3', '1 2', '1,5'])
    t.equal(parseNumber(text), undefined, text);
});

t.test('a float32 is rounded once, not by way of float64', async (t) => {
  t.equal(parsedAs(FLOAT32, '1.00000005960464477539062500000001'), 1 + 2 ** -23);
  t.equal(parsedAs(FLOAT32, '1.000000059604644775390625'), 1);
  t.equal(parsedAs(FLOAT32, '-1.00000017881393432617187499999'), -1 - 2 ** -23);
  const nearTie = Math.fround(7.038531e-26);
  t.equal(parsedAs(FLOAT32, formatFloat32(nearTie)), nearTie);
  t.equal(parsedAs(FLOAT32, '1e39'), undefined);
});

t.test('integers keep every digit, or are refused', async (t) => {
  const edges = [2n ** 53n, 2n ** 63n, 2n ** 64n, 2n ** 32n, 0n].flatMap((edge) => [
    edge - 1n,
    edge,
    edge + 1n,
  ]);
  const values = [
    ...edges,
    ...Array.from({ length: cases(5000, 100_000) }, () => BigInt(digits(1 + random.int(25)))),
  ];
  for (const value of values.flatMap((size) => [size, -size])) {
    assert.equal(parsedAs(INT64, `${value}`), BigInt.asIntN(64, value) === value ? value : undefined);
    assert.equal(parsedAs(UINT64, `${value}.0`), BigInt.asUintN(64, value) === value ? value : undefined);
  }
  t.same(
    ['255', '256', '-1', '1.5', '1.2e1', 'nan'].map((text) => parsedAs(UINT8, text)),
    [255, undefined, undefined, undefined, 12, undefined],
  );
});

t.test('floats are written in their shortest form', async (t) => {
  const out = new TextBuffer();
  for (let i = 0; i < cases(30_000, 1_000_000); i++) {
    const value = Number(`${random.pick(['', '-'])}${digits(1 + random.int(17))}e${random.int(30) - 24}`);
    out.float(value);
    assert.equal(Buffer.from(out.take()).toString(), floatText(value));
    assert.equal(Number(floatText(value)), value);
  }
  t.same([1, -0, 0.1, 1e18].map(floatText), ['1.0', '-0.0', '0.1', '1e+18']);
});
