import assert from 'node:assert/strict';
import t from 'tap';
import { createTransformer, crsWkt, planTransform } from '#dist/formats/crs/index.js';
import { needsPeers } from '../../support/environment.js';
import { cases } from '../../support/random.js';
import { projProjections, projTransforms } from './proj.js';

const named = (crs) => (/^\d/.test(crs) ? `EPSG:${crs}` : crs);

async function transformed(from, to, point) {
  const warnings = [];
  const plan = planTransform(named(from), named(to), (message) => warnings.push(message));
  const axes = point.map((value) => Float64Array.of(value));
  createTransformer(plan)(...axes, 1);
  return { point: axes.map(([value]) => value), crs: plan.crs, warnings };
}

const distance = (a, b) => Math.hypot(...a.map((value, axis) => value - b[axis]));

t.test('the projections of the table agree with PROJ, or are refused', needsPeers, async (t) => {
  const answers = projProjections(cases(13, 1)).filter(({ projected }) => projected);
  const wrong = [];
  let refused = 0;
  for (const { code, base, point, projected } of answers) {
    try {
      const there = (await transformed(base, code, point)).point;
      const back = (await transformed(code, base, projected)).point;
      if (!(distance(there, projected) < 0.005 && distance(back, point) < 1e-7))
        wrong.push(`${code}: ${distance(there, projected)} ${distance(back, point)}`);
    } catch (error) {
      assert.equal(error.code, 'CRS_UNSUPPORTED', `${code}: ${error.message}`);
      refused++;
    }
  }
  t.same(wrong, []);
  t.ok(refused < answers.length * 0.03, `${refused} of ${answers.length} are refused`);
});

t.test('changes of datum agree with PROJ', needsPeers, async (t) => {
  const requests = [
    [28992, 4326, [84_900, 447_500, 3]],
    [28992, 3857, [121_000, 487_000, 3]],
    [28992, 25831, [121_000, 487_000, 3]],
    [2154, 32631, [770_500, 6_277_500, 20]],
    [2056, 4326, [2_600_000, 1_200_000, 500]],
    [31370, 4326, [150_000, 170_000, 50]],
    [2193, 4326, [1_750_000, 5_430_000, 9]],
    [3857, 28992, [545_000, 6_868_000, 1]],
    [4978, 4979, [3_900_000, 300_000, 5_020_000]],
    [32631, 4978, [500_000, 5_000_000, 100]],
  ];
  const answers = projTransforms(requests);
  for (const [i, [from, to, point]] of requests.entries()) {
    const ours = (await transformed(from, to, point)).point;
    const metres = to === 4326 || to === 4979 ? [111_000, 111_000, 1] : [1, 1, 1];
    const off = distance(...[ours, answers[i]].map((end) => end.map((value, axis) => value * metres[axis])));
    t.ok(off < 0.005, `${from} to ${to}: ${off} m`);
  }
});

t.test('a transform that needs a grid is refused', async (t) => {
  for (const [from, to, message] of [
    [27700, 4326, /OSTN15/],
    [26710, 26910, /needs a grid/],
    [7415, '25831+5730', /NAP height to EVRF2000 height needs a geoid grid/],
    [7415, 4979, /to the ellipsoid/],
    [2154, '2154+5720', /does not say/],
  ]) {
    await t.rejects(transformed(from, to, [0, 0, 0]), { code: 'CRS_NEEDS_GRID', message });
  }
  t.equal(
    (await transformed(27700, 4277, [400_000, -100_000, 0])).point[1].toFixed(8),
    '49.00000000',
    'within one datum',
  );
  const shifted = crsWkt('EPSG:27700').replace(
    /SPHEROID.*?\]\]/,
    '$&,TOWGS84[446.448,-125.157,542.06,0.15,0.247,0.842,-20.489]',
  );
  const { point } = await transformed(shifted, 4326, [538_885, 177_322, 0]);
  t.ok(distance(point, [-0.0015, 51.4778, 0]) < 2e-4, 'Greenwich, by a shift that the user gives');
});

t.test('heights keep their system, and change only their unit', async (t) => {
  t.has(await transformed(7415, 25831, [121_000, 487_000, 3]), { crs: 'EPSG:25831+5709', point: { 2: 3 } });
  t.equal(
    (await transformed('2263+6360', '32118+5703', [1e6, 2e5, 3937])).point[2].toFixed(9),
    '1200.000000000',
  );
  t.match((await transformed(2263, 32118, [1e6, 2e5, 1])).warnings, [/z is left as it is/]);
  t.match((await transformed(26910, 4326, [5e5, 5e6, 1])).warnings, [/accurate to about 4 m/]);
});

t.test('NaN stays NaN, and a point that is nowhere is an error', async (t) => {
  assert.deepEqual((await transformed(4326, 2154, [NaN, 45, 7])).point, [NaN, NaN, 7]);
  await t.rejects(transformed(4326, 2154, [770_500, 6_277_500, 0]), { code: 'CRS_OUT_OF_RANGE' });
});
