import { deepStrictEqual } from 'node:assert';
import t from 'tap';
import { cases, seeded } from '../support/random.js';
import { session, unordered } from '../support/session.js';

const ascending = (a, b) =>
  a === null || b === null ? Number(a !== null) - Number(b !== null) : a < b ? -1 : Number(a > b);

t.test('a sort gives the stable order, on any partitions and within any budget', async (t) => {
  const settings = [{}, { partitions: 7 }, { memory: '64KB' }, { memory: '64KB', partitions: 2, threads: 2 }];
  const sessions = await Promise.all(settings.map((options) => session(t, options)));
  const seeds = cases(6, 60);
  for (let seed = 0; seed < seeds; seed++) {
    const random = seeded(seed);
    const spread = random.pick([1, 5, 1e6]);
    const rows = Array.from({ length: random.int(20_000) }, (_, row) => ({
      a: random.chance(0.1) ? null : 2n ** 60n + BigInt(random.int(spread)),
      b: `shared prefix ${random.int(50)}`,
      row,
    }));
    const expected = rows.toSorted((x, y) => ascending(y.a, x.a) || ascending(x.b, y.b));
    const top = random.int(3000);
    for (const pf of sessions) {
      const parts = [0, 1, 2].map((i) => rows.slice((i * rows.length) / 3, ((i + 1) * rows.length) / 3));
      const frames = parts.map((part) => pf.createDataFrame(part, { a: 'int64', b: 'string', row: 'int32' }));
      const sorted = frames.reduce((x, y) => x.union(y)).orderBy((r) => [r.a.desc(), 'upper(b)']);
      deepStrictEqual(await sorted.collect(), expected, `seed ${seed}`);
      deepStrictEqual(await sorted.take(top), expected.slice(0, top), `seed ${seed}`);
    }
  }
  t.pass(`${seeds} seeds`);
});

function partnerOf(row, others, { direction, tolerance = Infinity }) {
  const candidates = others.filter(
    (other) => row.t !== null && other.t !== null && row.k !== null && other.k === row.k,
  );
  const inOrder = candidates.toSorted((a, b) => ascending(a.t, b.t));
  const earlier = inOrder.findLast((other) => other.t <= row.t);
  const later = inOrder.find((other) => other.t >= row.t);
  const gap = (other) => (other ? Math.abs(Number(other.t - row.t)) : Infinity);
  const partner = { backward: earlier, forward: later, nearest: gap(later) < gap(earlier) ? later : earlier }[
    direction
  ];
  return gap(partner) <= tolerance ? partner : undefined;
}

t.test('an as-of join finds what a search of all rows finds', async (t) => {
  const sessions = [await session(t), await session(t, { memory: '2KB', partitions: 3 })];
  const seeds = cases(40, 600);
  for (let seed = 0; seed < seeds; seed++) {
    const random = seeded(seed);
    const table = () =>
      Array.from({ length: random.int(60) }, (_, id) => ({
        k: random.pick(['a', 'b', 'c', null]),
        t: random.chance(0.1) ? null : 2n ** 62n + BigInt(random.int(40)),
        id,
      }));
    const [left, right] = [table(), table()];
    const options = {
      on: 't',
      by: 'k',
      direction: random.pick(['backward', 'forward', 'nearest']),
      tolerance: random.pick([undefined, 0, 3n]),
      type: random.pick(['left', 'inner']),
    };
    const expected = left.flatMap((row) => {
      const partner = partnerOf(row, right, options);
      return partner || options.type === 'left'
        ? [{ ...row, t_right: partner?.t ?? null, id_right: partner?.id ?? null }]
        : [];
    });
    const frame = (pf, rows) => pf.createDataFrame(rows, { k: 'string', t: 'int64', id: 'int32' });
    for (const pf of sessions) {
      const joined = frame(pf, left).repartition(2).joinAsOf(frame(pf, right), options);
      deepStrictEqual(unordered(await joined.collect()), unordered(expected), `seed ${seed}`);
    }
  }
  t.pass(`${seeds} seeds`);
});
