import assert from 'node:assert/strict';
import { functions, repartitionByMorton } from 'pointframe';
import t from 'tap';
import { cases, seeded } from '../support/random.js';
import { session } from '../support/session.js';

const pf = await session(t);

t.test('codes are functions of the library and of SQL', async (t) => {
  const grid = { origin: [10, 20, -30], cellSize: 0.5 };
  const points = pf.createDataFrame([
    { x: 11.6, y: 20.1, z: -29.4 },
    { x: null, y: 0, z: 0 },
  ]);
  const coded = points.select({ code: functions.mortonEncode('x', 'y', 'z', grid) });
  t.strictSame(await coded.select('code', { centre: functions.mortonDecode('code', grid) }).collect(), [
    { code: 0b001_101n, centre: { x: 11.75, y: 20.25, z: -29.25 } },
    { code: null, centre: null },
  ]);
  t.same(await (await pf.sql('SELECT morton_encode(0, 2, 1) AS code')).collect(), [{ code: 0b010_100n }]);
  t.throws(() => points.select({ code: 'morton_encode(x, y, z, 0, 0, 0, x)' }), /four constants/);
  await t.rejects(points.select({ code: 'morton_encode(x, y, z, 0, 0, 0, -1)' }).collect(), /above 0/);
});

/** The first point and the last span 16 units, which makes whole numbers the corners of the octree's cubes. */
function lattice(random, count) {
  const rows = Array.from({ length: count }, () => [0, 1, 2].map(() => random.int(16)));
  return [[0, 0, 0], ...rows, [16, 16, 16]].map(([x, y, z], id) => ({ id, x, y, z, sweep: random.int(3) }));
}

function codeOf({ x, y, z }) {
  let code = 0;
  for (let bit = 0; bit < 15; bit++) code += (([x, y, z][bit % 3] >> (bit / 3)) & 1) << bit;
  return code;
}

async function partitionsOf(frame) {
  const parts = [];
  for (const { part, ...row } of await frame.withColumn('part', 'spark_partition_id()').collect()) {
    (parts[part] ??= []).push(row);
  }
  return parts.filter(Boolean);
}

t.test('partitions follow each other along the curve, and overlap by so many rows', async (t) => {
  for (let seed = 0; seed < cases(20, 200); seed++) {
    const random = seeded(seed);
    const rows = lattice(random, random.pick([0, 30, 1000]));
    const time = random.pick([undefined, 'sweep']);
    const [partitions, overlap] = [random.pick([1, 3, 16]), random.pick([0, 1, 7, 200])];
    const expected = rows.toSorted((a, b) => (time ? a.sweep - b.sweep : 0) || codeOf(a) - codeOf(b));
    const points = pf.createDataFrame(rows);
    const parts = await partitionsOf(await repartitionByMorton(points, { partitions, time }));
    assert.deepEqual(parts.flat(), expected, `seed ${seed}`);
    assert.ok(
      parts.length <= partitions && parts.every(({ length }) => length < rows.length / partitions + 8),
    );

    let start = 0;
    const padded = parts.map(({ length }) =>
      expected
        .map((row, i) => ({ ...row, halo: i < start || i >= start + length }))
        .slice(Math.max(0, start - overlap), (start += length) + overlap),
    );
    const overlapping = await partitionsOf(await repartitionByMorton(points, { partitions, time, overlap }));
    assert.deepEqual(overlapping.slice(0, parts.length), padded, `seed ${seed}`);
    assert.ok(
      overlapping
        .slice(parts.length)
        .flat()
        .every((row) => row.halo),
    );
  }
  const points = pf.createDataFrame(lattice(seeded(0), 5));
  t.equal(await (await repartitionByMorton(points.filter('x < 0'), { overlap: 2 })).count(), 0);
  await t.rejects(repartitionByMorton(points.drop('z')), /no such z/);
  await t.rejects(repartitionByMorton(points, { time: 'swep' }), /sweep/);
});
