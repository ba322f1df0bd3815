import assert from 'node:assert/strict';
import t from 'tap';
import {
  formatDate,
  formatFloat32,
  formatTimestamp,
  parseDate,
  parseTimestamp,
} from '#dist/columnar/index.js';

t.test('dates print as Date prints them, and parse back', async (t) => {
  for (let days = -719_528; days < 2_932_896; days += 997) {
    assert.equal(formatDate(days), new Date(days * 86_400_000).toISOString().slice(0, 10));
    assert.equal(parseDate(formatDate(days)), days);
  }
  for (const days of [-(2 ** 31), 2 ** 31 - 1]) t.equal(parseDate(formatDate(days)), days);
  for (const text of ['2023-02-29', '2020-13-01', '2020-01-00', '01/02/2020', '2020-01-02 03:04', '']) {
    t.equal(parseDate(text), undefined, text);
  }
});

t.test('timestamps keep every nanosecond', async (t) => {
  t.equal(formatTimestamp(1577934245123000000n), '2020-01-02 03:04:05.123');
  t.equal(formatTimestamp(0n), '1970-01-01 00:00:00');
  t.equal(formatTimestamp(-1n), '1969-12-31 23:59:59.999999999');
  for (const ns of [-(2n ** 63n), 2n ** 63n - 1n]) t.equal(parseTimestamp(formatTimestamp(ns)), ns);
  t.equal(parseTimestamp('2020-01-02T08:34:05.123+05:30'), 1577934245123000000n);
  t.equal(parseTimestamp('2020-01-02'), 1577923200000000000n);
  for (const text of ['2020-01-02 24:00:00', '2300-01-01', '2020-01-02 03:04:05.1234567891', 'noon']) {
    t.equal(parseTimestamp(text), undefined, text);
  }
});

t.test('a float32 prints with the fewest digits that give it back', async (t) => {
  const bits = new Uint32Array(1);
  const float = new Float32Array(bits.buffer);
  for (let pattern = 1; pattern < 0x7f800000; pattern += 104_729) {
    bits[0] = pattern;
    let digits = 1;
    while (Math.fround(Number(float[0].toPrecision(digits))) !== float[0]) digits++;
    assert.equal(formatFloat32(float[0]), String(Number(float[0].toPrecision(digits))));
  }
  t.same([0.1, -0, NaN, -Infinity, 16777216].map(formatFloat32), [
    '0.1',
    '-0',
    'NaN',
    '-Infinity',
    '16777216',
  ]);
});
