// test/rdd/api/version-1.values holds these, so they never change.
const four = (make) => [0, 1, 2, 3].map(make);

export const VALUES = [
  ...[undefined, null, true, false, 0, -0, NaN, -Infinity, 2 ** 31, -(2 ** 31), 5e-324, 0n, -(2n ** 100n)],
  ...['', '\ufeffbom', 'half \ud800', '😀', 'x'.repeat(200), new Date(-1), /a\/b/giu],
  ...[
    Buffer.from('b'),
    Uint8Array.of(1),
    Float64Array.of(1, -0).subarray(1),
    BigInt64Array.of(-1n),
    Uint8ClampedArray.of(9).buffer,
  ],
  ...[
    [],
    new Array(2),
    {},
    Object.create(null),
    JSON.parse('{"__proto__":1}'),
    new Map([[{ a: 1 }, new Set([1n])]]),
  ],
];

/** Lists that take each of the codec's layouts. */
export const COLUMNS = [
  four((i) => i),
  four((i) => -i),
  ['\ud83d', '\ude00', '', 'é'],
  four((i) => [`${i}`, i / 2]),
  four((i) => ({ ['__proto__']: i, at: [i, i, undefined] })),
];
