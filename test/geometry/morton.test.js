import assert from 'node:assert/strict';
import t from 'tap';
import {
  codeRanges,
  decodeMorton,
  encodeMorton,
  mortonCode,
  mortonCurve,
  mortonGrid,
} from '#dist/geometry/index.js';
import { seeded } from '../support/random.js';

const UNIT = { origin: [0, 0, 0], cellSize: 1 };

t.test('a code interleaves the bits of its cell, and decodes to the centre', async (t) => {
  const random = seeded(1);
  for (let i = 0; i < 500; i++) {
    const cell = [0, 1, 2].map(() => Math.floor(random.next() * 2 ** 21));
    let expected = 0n;
    for (let bit = 0; bit < 63; bit++) expected |= BigInt((cell[bit % 3] >> (bit / 3)) & 1) << BigInt(bit);
    assert.equal(mortonCode(UNIT, cell), expected);
    const centre = cell.map(() => new Float64Array(1));
    decodeMorton(UNIT, BigInt64Array.of(expected), ...centre);
    assert.deepEqual(
      centre.map(([value]) => value - 0.5),
      cell,
    );
  }
  t.equal(mortonCode(UNIT, [-5, -Infinity, -1e300]), 0n);
  t.equal(mortonCode(UNIT, [NaN, Infinity, 1e300]), 2n ** 63n - 1n);
});

t.test('the kernel gives each point the same code, whatever its coordinates', async (t) => {
  const random = seeded(2);
  const ODD = [NaN, Infinity, -Infinity, -0, 1e300, -1e300, 2 ** 21 - 1, 2 ** 21 - 0.5, 2 ** 21, 5e-324];
  const coordinate = () => (random.int(4) === 0 ? ODD[random.int(ODD.length)] : random.int(3e6) / 10);
  for (const grid of [UNIT, { origin: [-0.3, 1000.1, 7], cellSize: 0.1 }]) {
    const axes = [0, 1, 2].map(() => Float64Array.from({ length: 9001 }, coordinate));
    const codes = new BigInt64Array(9001);
    encodeMorton(grid, ...axes, codes);
    t.ok(
      codes.every(
        (code, i) =>
          code ===
          mortonCode(
            grid,
            axes.map((values) => values[i]),
          ),
      ),
    );
  }
});

t.test('the grid passes over far outliers, and copes with no extent', async (t) => {
  const line = Array.from({ length: 1025 }, (_, i) => i);
  t.same(mortonGrid([...line, 1e12, -1e12, NaN], [7], [Infinity]), { origin: [0, 7, 0], cellSize: 2 ** -11 });
  t.ok(mortonGrid([1], [1], [1]).cellSize > 0);
  t.ok(Number.isFinite(mortonGrid([-1.7e308, 1.7e308], [], []).cellSize));
});

t.test('the ranges of a box hold the codes of its points, and few others', async (t) => {
  let [inside, kept] = [0, 0];
  for (let seed = 0; seed < 60; seed++) {
    const random = seeded(seed);
    const grid = mortonCurve({ origin: [0, 0, 0], cellSize: 100 / 2 ** 21 }, seed % 4, seed);
    const min = [0, 1, 2].map(() => random.next() * 70 - 5);
    const max = min.map((value) => value + 10 + random.next() * 30);
    const ranges = codeRanges(grid, min, max, 16);
    assert.ok(ranges.length <= 16 && ranges.every(({ first }, i) => i === 0 || first > ranges[i - 1].last));
    const points = Array.from({ length: 500 }, () => [0, 1, 2].map(() => random.next() * 100));
    for (const point of [min, max, ...points]) {
      const code = mortonCode(grid, point);
      const isKept = ranges.some(({ first, last }) => first <= code && code <= last);
      const isInside = point.every((value, axis) => min[axis] <= value && value <= max[axis]);
      assert.ok(isKept || !isInside, `seed ${seed}`);
      inside += isInside;
      kept += isKept;
    }
  }
  t.ok(kept < 4 * inside, `${kept} kept for ${inside}`);
  t.same(codeRanges(UNIT, [2, 0, 0], [1, 9, 9]), []);
});
