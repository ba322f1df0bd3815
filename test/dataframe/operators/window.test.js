// The window operator against the definition: for each row, list its frame and compute over that.
import assert from 'node:assert';
import * as c from '#dist/columnar/index.js';
import { aggregateCall } from '#dist/dataframe/aggregates/index.js';
import { literal, newColumn, sortKey } from '#dist/dataframe/expression/index.js';
import { window } from '#dist/dataframe/operators/window.js';
import { over, windowFunction } from '#dist/dataframe/windows/index.js';
import t from 'tap';
import { inRandomLayout, lent, randomValue } from '../../support/columns.js';
import { cases, seeded } from '../../support/random.js';

const task = { partition: 0, checkCancelled() {}, reserve: () => ({ resize() {} }) };
const int = (value) => literal(c.INT32, value);

/** NaN is the greatest. */
const compare = (a, b) => (a < b ? -1 : a > b ? 1 : Number(a !== a) - Number(b !== b));

function orderOf({ descending, nullsFirst }) {
  return (a, b) =>
    a === null || b === null
      ? ((b === null) - (a === null)) * (nullsFirst ? 1 : -1)
      : compare(a, b) * (descending ? -1 : 1);
}

function frameOf(rows, at, { unit, start, end }, key) {
  const own = rows[at].key;
  const moved = (offset) => {
    const step = key.descending ? -offset : offset;
    return own === null ? null : own + (typeof own === 'bigint' ? BigInt(step) : step);
  };
  const place = (row, i, offset) =>
    unit === 'rows' ? i - at - offset : orderOf(key)(row.key, moved(offset));
  return rows.filter(
    (row, i) =>
      (start === undefined || place(row, i, start) >= 0) && (end === undefined || place(row, i, end) <= 0),
  );
}

function median(values) {
  const sorted = values.toSorted(compare);
  const [low, high] = [sorted[(values.length - 1) >> 1], sorted[values.length >> 1]];
  return low === high ? low : low / 2 + high / 2;
}

/** Each takes the frame's values that are not null, if there are any. */
const AGGREGATES = {
  sum: (values) => values.reduce((a, b) => a + b),
  avg: (values) => values.reduce((a, b) => a + Number(b), 0) / values.length,
  min: (values) => values.toSorted(compare)[0],
  max: (values) => values.toSorted(compare).at(-1),
  median: (values) => median(values.map(Number)),
  count: (values) => values.length,
  collect_list: (values) => values,
};
const FOR_NO_VALUES = { count: 0, collect_list: [] };

t.test('every kind of call, over every kind of frame', async (t) => {
  const count = cases(150, 600);
  for (let seed = 0; seed < count; seed++) {
    const random = seeded(seed);
    const valueType = random.pick([c.INT64, c.FLOAT64]);
    const types = [c.INT32, random.pick([c.INT8, c.INT64, c.UINT64, c.FLOAT64]), valueType, c.BOOLEAN];
    const columns = ['part', 'key', 'value', 'keep'].map((name, i) => newColumn({ name, type: types[i] }));
    const key = sortKey(columns[1], random.chance(0.5), random.chance(0.5));
    const large = random.chance(0.5) ? 2n ** 55n : 1n;
    const partitions = Array.from({ length: random.int(6) }, (_, part) =>
      Array.from({ length: seed % 50 === 1 ? 300 : random.pick([1, 2, 7, 45]) }, () => ({
        part: part === 0 ? null : part,
        key: randomValue(random, types[1]),
        value:
          valueType === c.FLOAT64
            ? randomValue(random, valueType)
            : random.chance(0.2)
              ? null
              : BigInt(random.int(5) - 2) * large + 1n,
        keep: randomValue(random, c.BOOLEAN),
      })).sort((a, b) => orderOf(key)(a.key, b.key)),
    );
    const [start, end] = [random.int(30) - 20, random.int(30) - 10]
      .sort((a, b) => a - b)
      .map((offset) => random.pick([offset, offset, undefined]));
    const frame = { unit: random.pick(['rows', 'range']), start, end };
    const filter = random.chance(0.3) ? columns[3] : undefined;
    const skips = random.chance(0.5);
    const candidates = (rows) => rows.map((row) => row.value).filter((value) => !skips || value !== null);
    const framed = (call, answer) => [
      over(call, { partitionBy: [columns[0]], orderBy: [key], frame }),
      (rows, at) => answer(frameOf(rows, at, frame, key)),
    ];
    const unframed = (call, answer) => [over(call, { partitionBy: [columns[0]], orderBy: [key] }), answer];
    const before = (rows, at) => rows.filter((row) => orderOf(key)(row.key, rows[at].key) < 0);

    const checks = [
      ...Object.entries(AGGREGATES)
        .filter(([name]) => large === 1n || !/avg|median/.test(name))
        .map(([name, compute]) =>
          framed(aggregateCall(name, [columns[2]], { filter }), (rows) => {
            const values = rows
              .filter((row) => row.value !== null && (!filter || row.keep))
              .map((row) => row.value);
            return values.length > 0 ? compute(values) : (FOR_NO_VALUES[name] ?? null);
          }),
        ),
      framed(windowFunction('nth_value', [columns[2], int(2)], skips), (rows) => candidates(rows)[1] ?? null),
      framed(windowFunction('last_value', [columns[2]], skips), (rows) => candidates(rows).at(-1) ?? null),
      unframed(
        windowFunction('lag', [columns[2], int(2)], skips),
        (rows, at) => candidates(rows.slice(0, at)).at(-2) ?? null,
      ),
      unframed(
        windowFunction('lead', [columns[2], int(1), columns[2]], skips),
        (rows, at) => [...candidates(rows.slice(at + 1)), rows[at].value][0],
      ),
      unframed(windowFunction('row_number', []), (_, at) => at + 1),
      unframed(windowFunction('rank', []), (rows, at) => before(rows, at).length + 1),
      unframed(
        windowFunction('dense_rank', []),
        (rows, at) => new Set(before(rows, at).map((row) => row.key)).size + 1,
      ),
      unframed(windowFunction('ntile', [int(4)]), (rows, at) => rows.map((_, i) => (i % 4) + 1).sort()[at]),
    ];

    const rows = partitions.flat();
    const batches = [];
    for (let at = 0, size; at < rows.length; at += size) {
      const slice = rows.slice(at, at + (size = random.pick([0, 1, 5, 60])));
      batches.push({
        length: slice.length,
        columns: columns.map(({ name, type }) =>
          inRandomLayout(
            random,
            type,
            slice.map((row) => row[name]),
          ),
        ),
      });
    }
    const found = checks.map(() => []);
    const input = { columns, batches: () => lent(batches) };
    for await (const batch of window({ calls: checks.map(([call]) => call) }, [input], { task })) {
      found.forEach((values, i) => values.push(...c.columnToValues(batch.columns[columns.length + i])));
    }
    // Adding 0 drops the sign of a zero.
    const plain = (values) => values.map((value) => (typeof value === 'number' ? value + 0 : value));
    checks.forEach(([{ call }, answer], i) => {
      const expected = partitions.flatMap((own) => own.map((_, at) => answer(own, at)));
      assert.deepStrictEqual(
        { seed, name: call.name, values: plain(found[i]) },
        { seed, name: call.name, values: plain(expected) },
      );
    });
  }
  t.pass(`${count} inputs`);
});
