import assert from 'node:assert/strict';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { aggregateCall, aggregateState, loadAccumulator } from '#dist/dataframe/aggregates/index.js';
import { literal, newColumn, printExpr } from '#dist/dataframe/expression/index.js';
import { call } from '#dist/dataframe/functions/index.js';
import { aggregate } from '#dist/dataframe/operators/aggregate.js';
import { randomValue, SAMPLE_TYPES } from '../../support/columns.js';
import { cases, seeded } from '../../support/random.js';
import { inputOf, randomInput, rowsOfBatches, runOperator, testTask } from '../../support/run-operator.js';
import { valueKey } from '../../support/values.js';
import { REFERENCE } from '../aggregates/reference.js';

const column = (type) => newColumn({ name: c.typeName(type), type });

function specOf(mode, keys, aggregates) {
  const types = aggregates.flatMap((each) => (mode === 'partial' ? aggregateState(each) : [each.type]));
  return { kind: 'aggregate', mode, keys, aggregates, output: [...keys, ...types.map(column)] };
}

const complete = async (keys, aggregates, input, options) =>
  rowsOfBatches(await runOperator(aggregate, specOf('complete', keys, aggregates), [input], options));

async function inTwoStages(keys, aggregates, inputs, options) {
  const partial = specOf('partial', keys, aggregates);
  const states = [];
  for (const input of inputs) states.push(...(await runOperator(aggregate, partial, [input], options)));
  const final = specOf('final', keys, aggregates);
  return rowsOfBatches(await runOperator(aggregate, final, [inputOf(partial.output, states)], options));
}

function isClose(actual, expected) {
  if (valueKey(actual) === valueKey(expected)) return true;
  if (Array.isArray(expected))
    return actual?.length === expected.length && expected.every((e, i) => isClose(actual[i], e));
  return typeof actual === 'number' && typeof expected === 'number' && Math.abs(actual - expected) < 1e-9;
}

function randomQuery(random) {
  const keys = Array.from({ length: random.int(3) }, () => column(random.pick(SAMPLE_TYPES)));
  const columns = [...keys];
  const add = (type) => columns.push(column(type)) - 1;
  const calls = Array.from({ length: random.int(5) }, () => {
    const { name, args, constants = [], of } = random.pick(REFERENCE);
    const at = args.map((types) => add(random.pick(types)));
    const flag = random.chance(0.25) ? add(c.BOOLEAN) : -1;
    const value = aggregateCall(name, [...at.map((i) => columns[i]), ...constants], {
      filter: columns[flag],
    });
    const kept = (rows) => rows.filter((row) => flag < 0 || row[flag]).map((row) => at.map((i) => row[i]));
    return { value, expected: (rows) => of(kept(rows), value.type) };
  });
  const nulls = random.pick([0, 0.2, 0.9]);
  const length = random.pick([0, 1, 30, 200]);
  const rows = Array.from({ length }, () => columns.map(({ type }) => randomValue(random, type, nulls)));
  return { keys, columns, calls, rows };
}

const byKey = (rows, keys) => new Map(rows.map((row) => [valueKey(row.slice(0, keys.length)), row]));

t.test('every aggregate gives the plain answer, and the same bits under any budget', async (t) => {
  const task = testTask();
  for (let seed = 0; seed < cases(400, 4000); seed++) {
    const random = seeded(seed);
    const { keys, columns, calls, rows } = randomQuery(random);
    const groups = new Map(keys.length === 0 ? [[valueKey([]), []]] : []);
    for (const row of rows) {
      const key = valueKey(row.slice(0, keys.length));
      groups.set(key, [...(groups.get(key) ?? []), row]);
    }
    const aggregates = calls.map(({ value }) => value);
    const cut = random.int(rows.length + 1);
    const input = (part) => randomInput(random, columns, part);
    const run = (options) =>
      seed % 2
        ? complete(keys, aggregates, input(rows), options)
        : inTwoStages(keys, aggregates, [rows.slice(0, cut), rows.slice(cut)].map(input), options);

    const actual = await run();
    assert.deepEqual(
      actual.map((row) => valueKey(row.slice(0, keys.length))),
      [...groups.keys()],
      `seed ${seed}`,
    );
    for (const [key, row] of byKey(actual, keys)) {
      calls.forEach(({ value, expected }, i) => {
        const [found, wanted] = [row[keys.length + i], expected(groups.get(key))];
        assert.ok(
          isClose(found, wanted),
          `seed ${seed}: ${printExpr(value)} is ${valueKey(found)}, not ${valueKey(wanted)}`,
        );
      });
    }
    const spilled = await run({ task, memoryBytes: random.pick([0, 2000]) });
    assert.equal(spilled.length, actual.length, `seed ${seed}`);
    assert.deepEqual(byKey(spilled, keys), byKey(actual, keys), `seed ${seed}`);
  }
  t.ok(task.spills > 50, 'many of them spilled');
});

/** Batches of 20,000 rows. Each column is `[type, row => value]`. */
function generated(rows, ...definitions) {
  const batches = [];
  for (let start = 0; start < rows; start += 20_000) {
    const length = Math.min(20_000, rows - start);
    const columns = definitions.map(([type, value]) =>
      c.fixedColumn(
        type,
        c.arrayTypeOf(type).from({ length }, (_, i) => value(start + i)),
      ),
    );
    batches.push({ length, columns });
  }
  return inputOf(
    definitions.map(([type]) => column(type)),
    batches,
  );
}

t.test('the kernels and the plain loops give the same bits, for short runs and long', async () => {
  for (let seed = 0; seed < cases(60, 600); seed++) {
    const random = seeded(seed);
    const [length, groups, turnover] = [random.int(700), random.pick([3, 2000]), random.pick([0.01, 0.2, 1])];
    let group = 0;
    const ids = Int32Array.from(
      { length },
      () => (group = random.chance(turnover) ? random.int(groups) : group),
    );
    const arena = new c.Arena();
    const onHeap = arena.take(Int32Array, length);
    onHeap.set(ids);
    const number = () => (random.chance(0.02) ? randomValue(random, c.FLOAT64, 0) : random.between(-1, 1));
    const values = (type) =>
      Array.from(ids, () => (type === c.FLOAT64 ? number() : randomValue(random, type, 0)));
    const kinds = [
      ['count', c.INT8],
      ['count_if', c.BOOLEAN],
      ['sum', c.INT32],
      ...['avg', 'min', 'max'].map((name) => [name, c.FLOAT64]),
    ];
    for (const [name, type] of kinds) {
      const create = await loadAccumulator(aggregateCall(name, [column(type)]), testTask());
      const input = c.columnFromValues(type, values(type));
      const [plain, fast] = [create(), create()];
      fast.useArena(arena);
      for (const accumulator of [plain, fast]) accumulator.grow(groups);
      plain.update([input], ids);
      fast.update([input], onHeap);
      const [expected, actual] = [plain, fast].map((each) => c.columnToValues(each.result(0, groups)));
      assert.deepEqual(actual, expected, `${name}, seed ${seed}`);
    }
    arena.release();
  }
});

t.test('groups past the budget spill, and memory stays near it', async (t) => {
  const input = generated(
    600_000,
    [c.INT32, (i) => Math.imul(i % 300_000, 7919)],
    [c.FLOAT64, (i) => 1 / (i + 1)],
  );
  const [key, value] = input.columns;
  const task = testTask();
  const rows = await complete([key], [aggregateCall('sum', [value])], input, { task, memoryBytes: 1 << 20 });
  const sums = new Map(rows);
  t.equal(rows.length, 300_000);
  for (let i = 0; i < 300_000; i++)
    assert.equal(sums.get(Math.imul(i, 7919)), 1 / (i + 1) + 1 / (i + 300_001));
  t.ok(task.peakBytes < 4 << 20, `held ${task.peakBytes} bytes`);
});

t.test('a partial aggregation that does not reduce passes rows on, and loses none', async (t) => {
  const input = generated(400_000, [c.INT32, (i) => i % 200_000], [c.INT32, (i) => i]);
  const [key, value] = input.columns;
  const aggregates = [
    aggregateCall('count', []),
    ...['sum', 'last', 'collect_list'].map((name) => aggregateCall(name, [value])),
  ];
  const rows = await inTwoStages([key], aggregates, [input]);
  t.equal(rows.length, 200_000);
  const expected = (i) => [i, 2, 2 * i + 200_000, i + 200_000, [i, i + 200_000]];
  t.ok(rows.every((row, i) => String(row) === String(expected(i))));
});

t.test('integer sums are exact, and only a total that does not fit is an error', async (t) => {
  const sum = async (input) => (await complete([], [aggregateCall('sum', input.columns)], input))[0][0];
  const of = (type, values) => generated(values.length, [type, (i) => values[i]]);
  const most = 2n ** 63n - 1n;
  t.equal(await sum(generated(4_300_000, [c.UINT32, () => 2 ** 32 - 1])), 4_300_000n * (2n ** 32n - 1n));
  t.equal(await sum(of(c.INT64, [most, most, -most])), most);
  t.equal(await sum(of(c.INT64, [-most, -1n])), -most - 1n);
  t.equal(await sum(of(c.UINT64, [most, most, 1n])), 2n ** 64n - 1n);
  const overflow = { code: 'ARITHMETIC_OVERFLOW', message: /sum\(int64\) overflows int64.*try_sum/ };
  await t.rejects(sum(of(c.INT64, [most, 1n])), overflow);
  await t.rejects(sum(of(c.INT64, [-most, -2n])), overflow);
});

t.test('a large offset costs the variance no digits', async (t) => {
  const inputs = [0, 1].map((half) => generated(50_000, [c.FLOAT64, (i) => 1e9 + 2 * half + (i % 2)]));
  const { columns } = inputs[0];
  const [[variance]] = await inTwoStages(
    [],
    [aggregateCall('var_pop', columns)],
    inputs.map((input) => ({ ...input, columns })),
  );
  t.ok(Math.abs(variance - 1.25) < 1e-6, `${variance}`);
});

t.test('approximate aggregates keep within their error', async (t) => {
  const n = 200_000;
  const halves = [0, 1].map((half) => generated(n / 2, [c.INT32, (i) => ((2 * i + half) * 7919) % n]));
  const { columns } = halves[0];
  const fractions = [0, 0.01, 0.5, 0.77, 1];
  const aggregates = [
    aggregateCall('percentile_approx', [
      ...columns,
      literal(c.listOf(c.FLOAT64), fractions),
      literal(c.INT32, 100),
    ]),
    aggregateCall('approx_count_distinct', [...columns, literal(c.FLOAT64, 0.01)]),
  ];
  const task = testTask();
  const [[percentiles, distinct]] = await inTwoStages(
    [],
    aggregates,
    halves.map((input) => ({ ...input, columns })),
    { task },
  );
  t.ok(
    fractions.every((fraction, i) => Math.abs(percentiles[i] - fraction * n) <= n / 100),
    `${percentiles}`,
  );
  t.ok(Math.abs(distinct / n - 1) < 0.03, `${distinct}`);
  t.ok(task.peakBytes < 8 * n, 'without keeping the values');
});

t.test('an argument is not computed for rows that the filter drops', async (t) => {
  const input = generated(3, [c.FLOAT64, (i) => i]);
  const [x] = input.columns;
  const filter = call('>', [x, literal(c.FLOAT64, 0)]);
  const inverse = call('/', [literal(c.FLOAT64, 1), x]);
  t.same(await complete([], [aggregateCall('sum', [inverse], { filter })], input), [[1.5]]);
});
