import { heightAboveGround } from 'pointframe';
import t from 'tap';
import { needsSamples, samplePath } from '../support/environment.js';
import { differences } from '../support/features.js';
import { seeded } from '../support/random.js';
import { session } from '../support/session.js';

const pf = await session(t);
const SCHEMA = { x: 'float64', y: 'float64', z: 'float64', truth: 'float64' };
const terrain = (x, y) => 100 + 0.08 * x + Math.sin(y / 15);
const centimetres = (metres) => Math.round(100 * metres) / 100;

/** A rolling slope of 300 by 50 m with a house, a wood and a false echo, and the true heights. */
function landscape() {
  const random = seeded(1);
  const points = Array.from({ length: 30_000 }, () => {
    const [x, y] = [random.int(30_000) / 100, random.int(5000) / 100];
    const isRoof = x > 140 && x < 165 && y > 15 && y < 35;
    const isTree = x > 40 && x < 80 && random.chance(0.7);
    const truth = isRoof ? 121 - terrain(x, y) : isTree ? random.between(2, 20) : 0;
    return { x, y, z: centimetres(terrain(x, y) + truth), truth };
  });
  return [...points, { x: 220.5, y: 20.5, z: centimetres(terrain(220.5, 20.5) - 12), truth: -12 }];
}

const points = landscape();
const heights = (rows, options) =>
  heightAboveGround(pf.createDataFrame(rows, SCHEMA), options).drop('x', 'y', 'z').collect();

t.test('the filter finds the ground under roofs and trees, and above a false echo', async (t) => {
  for (const options of [undefined, { ground: 'truth = 0' }]) {
    const rows = await heights(points, options);
    const errors = rows.map((row) => Math.abs(row.height_above_ground - row.truth)).sort((a, b) => a - b);
    t.ok(errors[(rows.length * 0.9) | 0] < 0.05 && errors.at(-1) < 0.7, `errors up to ${errors.at(-1)}`);
    t.ok(rows.filter(({ ground, truth }) => ground !== (truth === 0)).length < 10);
  }
});

t.test('heights do not change with the tiling, the order of the rows, or UTM coordinates', async (t) => {
  const expected = await heights(points, { tiles: 1 });
  t.same(differences(await heights(points, { tiles: 5, tiling: 'slabs' }), expected, 0), []);
  t.same(differences((await heights(points.toReversed(), { tiles: 4 })).reverse(), expected, 0), []);
  const moved = points.map((p) => ({ ...p, x: p.x + 654_321.37, y: p.y + 9_876_543.21, z: p.z + 1234.56 }));
  t.same(differences(await heights(moved, { tiles: 3 }), expected, 1e-6), []);
  const narrow = { objectWidth: 6, cell: 0.5 };
  t.same(
    differences(
      await heights(points, { ...narrow, tiles: 16 }),
      await heights(points, { ...narrow, tiles: 1 }),
      0,
    ),
    [],
  );
});

t.test('few points, none, and no ground in reach', async (t) => {
  const at = (x, z, truth = 0) => ({ x, y: 0, z, truth });
  t.same(await heights([]), []);
  t.strictSame(await heights([at(0, 5), at(0, 8), at(NaN, 0), at(1e7, 0)]), [
    { truth: 0, height_above_ground: 0, ground: true },
    { truth: 0, height_above_ground: 3, ground: false },
    { truth: 0, height_above_ground: null, ground: false },
    { truth: 0, height_above_ground: 0, ground: true },
  ]);
  for (const [ground, expected] of [
    ['truth = 0', [0, 2, null]],
    ['false', [null, null, null]],
  ]) {
    const rows = await heights([at(0, 5), at(3, 7, 1), at(500, 7, 1)], { ground });
    t.strictSame(
      rows.map((row) => row.height_above_ground),
      expected,
    );
  }
  t.throws(() => heights([], { cell: 0 }), /cell is a finite number above 0/);
  t.throws(() => heights([], { cell: 0.01 }), /at most 500 cells/);
});

t.test("the filter agrees with a survey's own ground class", needsSamples, async (t) => {
  const survey = await pf.read(samplePath('airborne/ahn-amsterdam'));
  const { share } = await heightAboveGround(survey)
    .agg({ share: 'avg(int(ground = (classification = 2)))' })
    .first();
  t.ok(share > 0.98, String(share));
});
