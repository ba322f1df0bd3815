// The join of points to volumes that are not broadcast, against brute force. Everything lies on a lattice,
// and cells are cut where volumes start, so many points lie on the cells' edges.
import assert from 'node:assert/strict';
import { connect, contains, cuboid, functions, lit, polyhedron } from 'pointframe';
import t from 'tap';
import { startCluster, TOKEN } from '../cluster/processes.js';
import { times } from '../support/motion.js';
import { cases, seeded } from '../support/random.js';
import { session, unordered } from '../support/session.js';
import { CUBOID_FACES } from '#dist/geometry/volumes.js';
import { planCells } from '#dist/dataframe/physical/cells.js';

t.setTimeout(cases(300_000, 1_800_000));

/** A mesh has exact bounds, where a cuboid's are padded. */
const CORNERS = times(8, (corner) => `x${corner & 1}, y${(corner >> 1) & 1}, ${corner >> 2}`).join(', ');
const MESH = polyhedron(`array(${CORNERS})`, lit([...CUBOID_FACES]));
const BOX = cuboid('(x0 + x1) / 2', '(y0 + y1) / 2', 0.5, 'x1 - x0', 'y1 - y0', 1);

/** `by` is what can part the volumes: keys, time, or only space. */
async function compare(pf, seed, by, partitions) {
  const random = seeded(seed);
  const side = by === 'space' ? 40 : 4;
  const volumes = times(200, (v) => {
    const [x0, y0, start] = [random.int(side), random.int(side), random.int(60)];
    const size = () => (random.chance(0.02) ? 50 : 1 + random.int(3));
    return {
      v,
      key: `${random.int(30)}`,
      x0,
      y0,
      x1: x0 + size(),
      y1: y0 + size(),
      start,
      end: start + size(),
    };
  });
  const points = times(1500, (p) => {
    const [x, y] = times(2, () =>
      random.chance(0.01) ? random.pick([null, NaN, Infinity]) : random.int(side + 4) - 1,
    );
    return {
      p,
      key: random.chance(0.01) ? null : `${random.int(30)}`,
      time: random.int(64),
      x,
      y,
      z: random.int(2),
    };
  });
  const meets = (p, v) =>
    p.x !== null &&
    p.y !== null &&
    p.x >= v.x0 &&
    p.x <= v.x1 &&
    p.y >= v.y0 &&
    p.y <= v.y1 &&
    { keys: p.key === v.key, time: p.time >= v.start && p.time <= v.end, space: true }[by];
  const on = (p, v) => {
    const inside = contains(v.volume, p.x, p.y, p.z);
    return {
      keys: inside.and(p.key.eq(v.key)),
      time: inside.and(p.time.between(v.start, v.end)),
      space: inside,
    }[by];
  };
  const found = points.map((p) => volumes.filter((v) => meets(p, v)).map(({ v }) => ({ p: p.p, v })));
  const expected = found.flatMap((pairs, p) => (pairs.length > 0 ? pairs : [{ p, v: null }]));

  pf.context.partitions = partitions;
  const left = pf.createDataFrame(points).repartition(3);
  const right = pf
    .createDataFrame(volumes)
    .withColumn('volume', seed % 2 ? BOX : MESH)
    .repartition(2);
  const joined = left.join(right, on, { type: 'left', shuffle: true });
  const rows = await joined.select('p', 'v', { task: functions.sparkPartitionId() }).collect();
  const message = `seed ${seed}, by ${by}, ${partitions} partitions`;
  assert.deepEqual(unordered(rows.map(({ p, v }) => ({ p, v }))), unordered(expected), message);
  assert.ok(new Set(rows.map(({ task }) => task)).size >= Math.min(partitions, 4), message);
  const firsts = await left.join(right, on, { firstMatch: 'first', shuffle: true }).filter('first').count();
  assert.equal(firsts, found.filter((pairs) => pairs.length > 0).length, message);
}

async function compareAll(t, pf, seeds, counts) {
  for (let seed = 0; seed < seeds; seed++)
    for (const by of ['keys', 'time', 'space'])
      for (const partitions of counts) await compare(pf, seed, by, partitions);
  t.pass('each pair came out exactly once');
}

t.test('on threads', async (t) => compareAll(t, await session(t, { threads: 2 }), cases(2, 20), [1, 3, 16]));

t.test('on a cluster', async (t) => {
  const cluster = await startCluster(t);
  await Promise.all([cluster.addWorker(), cluster.addWorker()]);
  const pf = await connect({ master: cluster.url, token: TOKEN });
  try {
    await compareAll(t, pf, cases(1, 6), [2, 9]);
  } finally {
    await pf.close();
  }
});

t.test('volumes that outgrow the memory are shuffled, whether or not that was foreseen', async (t) => {
  const pf = await session(t, { memory: '16MB' });
  const points = pf.createDataFrame({ x: Float64Array.from({ length: 1000 }, (_, i) => 7 * i + 0.5) });
  const joined = (count, hint) => {
    const boxes = pf.createDataFrame({ cx: Float64Array.from({ length: count }, (_, i) => i) });
    const volumes = boxes.select({ volume: cuboid('cx', 0, 0, 1, 1, 1) });
    return points.join(hint ? volumes.hint('broadcast') : volumes, 'contains(volume, x, 0, 0)');
  };
  t.match(joined(80_000).explain(), /Shuffle volumes by cells/);
  t.equal(await joined(80_000).count(), 2000);
  t.notMatch(joined(80_000, true).explain(), /Shuffle/);
  const long = pf.createDataFrame(times(3000, (cx) => ({ cx, note: `${cx}`.padEnd(2000) })));
  const noted = points.join(long, 'contains(cuboid(cx, 0, 0, 1, 1, 1), x, 0, 0)').select('note');
  t.match(noted.explain(), /Broadcast/);
  t.match(await noted.explain({ analyze: true }), /VolumeJoin.*\{858 rows[^]*Shuffle volumes by cells/);
});

t.test('volumes that no cut parts share one cell', async (t) => {
  const alike = times(8, (k) => new Float64Array(100).fill(k));
  t.equal(planCells(alike, 64).count, 1);
  t.equal(
    planCells(
      times(8, () => new Float64Array(0)),
      64,
    ).count,
    1,
  );
});
