import assert from 'node:assert/strict';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { allOf, newColumn } from '#dist/dataframe/expression/index.js';
import { call } from '#dist/dataframe/functions/index.js';
import { hashJoin } from '#dist/dataframe/operators/hash-join.js';
import { randomValue, SAMPLE_TYPES } from '../../support/columns.js';
import { cases, seeded } from '../../support/random.js';
import { inputOf, randomInput, rowsOfBatches, runOperator, testTask } from '../../support/run-operator.js';
import { compareValues, valueKey } from '../../support/values.js';

const TYPES = ['inner', 'left', 'right', 'full', 'semi', 'anti'];
const OUTCOMES = { '<': [-1], '<=': [-1, 0], '>': [1], '>=': [0, 1], '!=': [-1, 1] };
const column = (type) => newColumn({ name: 'v', type });

/** Rows hold the probe side's columns, then (unless semi or anti) the build side's. */
function nestedLoops(type, probe, build, width, matches) {
  const nulls = Array(width).fill(null);
  if (type === 'semi' || type === 'anti')
    return probe.filter((p) => build.some((b) => matches(p, b)) === (type === 'semi'));
  const rows = probe.flatMap((p) => {
    const partners = build.filter((b) => matches(p, b));
    if (partners.length === 0 && (type === 'left' || type === 'full')) partners.push(nulls);
    return partners.map((b) => [...p, ...b]);
  });
  if (type !== 'right' && type !== 'full') return rows;
  return [...rows, ...build.filter((b) => !probe.some((p) => matches(p, b))).map((b) => [...nulls, ...b])];
}

/** Each side has the keys, two values that the residual compares, and a row number. */
function randomJoin(random) {
  const type = random.pick(TYPES);
  const keyTypes = Array.from({ length: random.int(3) }, () => random.pick(SAMPLE_TYPES));
  const k = keyTypes.length;
  const compared = random.pick([c.INT32, c.FLOAT32, c.FLOAT64, c.TIMESTAMP, c.UINT64, c.STRING]);
  const nulls = random.pick([0, 0.2]);
  const [probe, build] = [0, 1].map(() => {
    const types = [...keyTypes, compared, compared];
    const length = random.pick([0, 1, 6, 50, 50]);
    const rows = Array.from({ length }, (_, i) => [
      ...types.map((each) => randomValue(random, each, nulls)),
      i,
    ]);
    return { columns: [...types, c.INT32].map(column), rows };
  });
  const terms = Array.from({ length: random.int(4) }, () => ({
    name: random.pick(Object.keys(OUTCOMES)),
    p: k + random.int(2),
    b: k + random.int(2),
    order: random.pick([(pair) => pair, (pair) => pair.toReversed()]),
  }));
  const nullSafe = keyTypes.map(() => random.chance(0.3));
  const matches = (left, right) =>
    nullSafe.every((safe, i) => (safe || left[i] !== null) && compareValues(left[i], right[i]) === 0) &&
    terms.every(({ name, p, b, order }) => {
      const pair = order([left[p], right[b]]);
      return !pair.includes(null) && OUTCOMES[name].includes(compareValues(...pair));
    });
  const all = type === 'semi' || type === 'anti' ? probe.columns : [...probe.columns, ...build.columns];
  const shown = [
    k + 2,
    ...all
      .map((_, i) => i)
      .filter((i) => i !== k + 2 && random.chance(0.6))
      .reverse(),
  ];
  const conditions = terms.map(({ name, p, b, order }) =>
    call(name, order([probe.columns[p], build.columns[b]])),
  );
  const spec = {
    kind: 'hashJoin',
    type,
    output: shown.map((i) => all[i]),
    probeKeys: probe.columns.slice(0, k),
    buildKeys: build.columns.slice(0, k),
    nullSafe,
    residual: terms.length > 0 ? allOf(conditions) : undefined,
  };
  const expected = nestedLoops(type, probe.rows, build.rows, k + 3, matches).map((row) =>
    shown.map((i) => row[i]),
  );
  return { spec, probe, build, expected };
}

t.test('every type of join gives the rows of nested loops, under any budget', async (t) => {
  let spills = 0;
  for (let seed = 0; seed < cases(400, 4000); seed++) {
    const random = seeded(seed);
    const { spec, probe, build, expected } = randomJoin(random);
    const inputs = [probe, build].map(({ columns, rows }) => randomInput(random, columns, rows, 15));
    if (spec.type !== 'right' && spec.type !== 'full' && random.chance(0.3)) inputs[1].broadcastId = 'b';
    const task = testTask();
    for (const memoryBytes of [2 ** 30, random.pick([0, 1000])]) {
      const actual = rowsOfBatches(await runOperator(hashJoin, spec, inputs, { task, memoryBytes }));
      assert.deepEqual(actual.map(valueKey).sort(), expected.map(valueKey).sort(), `seed ${seed}`);
      if (task.spills === 0)
        assert.deepEqual(
          actual.map(([i]) => i),
          expected.map(([i]) => i),
          `order, seed ${seed}`,
        );
    }
    spills += task.spills;
  }
  t.ok(spills > 50, 'many of them spilled');
});

/** int32 columns, each `row => value`, in batches of 10,000 rows. */
function integers(length, ...values) {
  const columns = values.map((value) =>
    c.fixedColumn(
      c.INT32,
      Int32Array.from({ length }, (_, i) => value(i)),
    ),
  );
  return inputOf(
    values.map(() => column(c.INT32)),
    [...c.splitBatch({ length, columns }, 10_000)],
  );
}

function specOf(type, [probe, build], keys, rest) {
  const [probeKeys, buildKeys] = [probe, build].map(({ columns }) => columns.slice(0, keys));
  return {
    kind: 'hashJoin',
    type,
    output: [],
    probeKeys,
    buildKeys,
    nullSafe: probeKeys.map(() => false),
    ...rest,
  };
}

const countRows = (batches) => batches.reduce((sum, { length }) => sum + length, 0);

t.test('a cross join comes in bounded batches', async (t) => {
  const inputs = [integers(3, (i) => i), integers(100_000, (i) => i)];
  const batches = await runOperator(hashJoin, specOf('inner', inputs, 0), inputs);
  t.equal(countRows(batches), 300_000);
  t.ok(batches.every(({ length }) => length <= c.BATCH_ROWS));
});

t.test('a probe row whose pairs span batches is padded only if none of them passes', async (t) => {
  const inputs = [integers(4, (i) => [-1, 0, 69_999, -2][i]), integers(70_000, (i) => i)];
  const output = inputs.map(({ columns }) => columns[0]);
  const residual = call('=', output);
  const join = async (type, shown) =>
    rowsOfBatches(await runOperator(hashJoin, specOf(type, inputs, 0, { output: shown, residual }), inputs));
  t.same(await join('left', output), [
    [-1, null],
    [0, 0],
    [69_999, 69_999],
    [-2, null],
  ]);
  t.same(await join('anti', [output[0]]), [[-1], [-2]]);
});

t.test('one huge key does not defeat the budget', async (t) => {
  const inputs = [integers(1000, (i) => i), integers(400_000, (i) => (i < 500 ? i + 700 : 7))];
  const task = testTask();
  const batches = await runOperator(hashJoin, specOf('full', inputs, 1), inputs, {
    task,
    memoryBytes: 1 << 19,
  });
  t.equal(countRows(batches), 399_500 + 999 + 200);
  t.ok(task.peakBytes < 1 << 20, `held ${task.peakBytes} bytes`);
});

t.test('a range join tests few pairs, even beside one interval that spans all others', async (t) => {
  const n = 50_000;
  const inputs = [
    integers(n, (i) => 10 * i),
    integers(
      n,
      (i) => 10 * i,
      (i) => (i === 0 ? 10 * n : 10 * i + 10),
    ),
  ];
  const [[time], [start, end]] = inputs.map(({ columns }) => columns);
  const residual = allOf([call('>=', [time, start]), call('<', [time, end])]);
  let rounds = 0;
  const task = {
    ...testTask(),
    checkCancelled: () => assert.ok(++rounds < 20, 'a round tests one batch of pairs'),
  };
  t.equal(
    countRows(await runOperator(hashJoin, specOf('inner', inputs, 0, { residual }), inputs, { task })),
    2 * n - 1,
  );
});

t.test('the probe side is told the range of the keys, unless its unmatched rows are wanted', async (t) => {
  async function guardOf(type, rest) {
    let guard;
    const probe = { columns: [column(c.INT32)], batches: (given) => ((guard = given), []) };
    const inputs = [probe, integers(10, (i) => 19 - i)];
    await runOperator(hashJoin, specOf(type, inputs, 1, rest), inputs);
    return (range) => guard?.(() => range) ?? true;
  }
  const ranges = [{ min: 0, max: 9 }, { min: 0, max: 10 }, { min: 19 }, { min: 20 }, undefined];
  t.same(ranges.map(await guardOf('inner')), [false, true, true, false, true]);
  t.ok(ranges.every(await guardOf('left')));
  t.ok(ranges.every(await guardOf('anti')));
  t.ok(ranges.every(await guardOf('inner', { nullSafe: [true] })));
});

t.test('a broadcast is read once a thread', async (t) => {
  const [probe, build] = [integers(5, (i) => i), integers(3, (i) => i)];
  let reads = 0;
  const inputs = [
    probe,
    { columns: build.columns, broadcastId: 'b', batches: () => (reads++, build.batches()) },
  ];
  const task = testTask();
  for (let run = 0; run < 2; run++)
    t.equal(countRows(await runOperator(hashJoin, specOf('inner', inputs, 1), inputs, { task })), 3);
  t.equal(reads, 1);
});
