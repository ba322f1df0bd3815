import assert from 'node:assert/strict';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { compileExpressions, compileFilter } from '#dist/dataframe/evaluate/index.js';
import { conjunctsOf, literal, newColumn, printExpr } from '#dist/dataframe/expression/index.js';
import { call, canFail, cast, tryCast } from '#dist/dataframe/functions/index.js';
import { DataError } from '#dist/errors.js';
import { inRandomLayout, lent } from '../../support/columns.js';
import { cases, seeded } from '../../support/random.js';
import { interpret, normalized, order, Refused } from './reference.js';

const INTEGERS = [c.INT8, c.UINT8, c.INT16, c.UINT16, c.INT32, c.UINT32, c.INT64, c.UINT64];
const NUMBERS = [...INTEGERS, c.INT64, c.FLOAT32, c.FLOAT64];
const COLUMNS = [...new Set([...NUMBERS, c.BOOLEAN, c.STRING])].map((type) =>
  newColumn({ name: type.kind, type }),
);
const CONTEXT = { partition: 0 };

/** Small values, and ones near every power of two. */
function edgeValue(random, type) {
  if (type.kind === 'boolean') return random.chance(0.5);
  if (type.kind === 'string') return random.pick(['', 'a', 'ab', 'é', '😀', '\uffff']);
  const power = random.pick([0, 0, 7, 31, 32, 53, 63, random.int(64), random.int(64)]);
  const noise = random.chance(0.3) ? BigInt(Math.floor(random.next() * 2 ** power)) : 0n;
  const whole = BigInt(random.pick([1, -1])) * (2n ** BigInt(power) + noise) + BigInt(random.int(5) - 2);
  if (c.isInteger(type))
    return new (c.arrayTypeOf(type))([
      type.kind.endsWith('64') ? whole : Number(BigInt.asIntN(32, whole)),
    ])[0];
  const value = random.chance(0.15)
    ? random.pick([NaN, -0, Infinity, -Infinity])
    : Number(whole) / random.pick([1, 1, 4]);
  return type.kind === 'float32' ? Math.fround(value) : value;
}

function randomExpression(random, family, depth) {
  const of = (other) => randomExpression(random, other, depth - 1 - random.int(2));
  const types = { integer: INTEGERS, number: NUMBERS, boolean: [c.BOOLEAN], string: [c.STRING] }[family];
  const leaf = (type = random.pick(types)) =>
    literal(type, random.chance(0.1) ? null : edgeValue(random, type));
  if (depth <= 0) {
    const type = random.pick(types);
    return random.chance(0.7) ? COLUMNS.find((column) => column.type === type) : leaf(type);
  }
  const apply =
    (names, ...families) =>
    () =>
      call(random.pick(names.split(' ')), families.map(of));
  const arithmetic = [
    apply('+ - * % pmod try_add try_subtract try_multiply try_mod greatest', family, family),
    apply('+ - * % div', 'integer', 'integer'),
    apply('negative abs', family),
    () => random.pick([cast, tryCast])(of(random.pick(['number', 'boolean'])), random.pick(types)),
  ];
  const compared = random.pick(['number', 'number', 'string']);
  const own = {
    integer: [
      ...arithmetic,
      apply('& ^', family, family),
      apply('floor', 'number'),
      apply('length', 'string'),
      () => call(random.pick(['shiftleft', 'shiftright']), [of(family), literal(c.INT32, random.int(70))]),
    ],
    number: [...arithmetic, apply('/ try_divide', family, family)],
    boolean: [
      apply('= != < <= > >= <=>', compared, compared),
      apply('and or', family, family, family),
      apply('not', family),
      apply('is_null', compared),
      apply('in', compared, compared, compared),
      () => call('like', [of('string'), literal(c.STRING, 'a%')]),
      () => {
        const value = of(compared);
        return call('in', [value, ...Array.from({ length: 1 + random.int(12) }, () => leaf(value.type))]);
      },
    ],
    string: [apply('concat', family, family), () => cast(of('integer'), c.STRING)],
  }[family];
  const choices = [
    apply('coalesce', family, family),
    apply('if', 'boolean', family, family),
    apply('case', 'boolean', family, 'boolean', family),
  ];
  return random.pick(random.chance(0.25) ? choices : own)();
}

/** Some columns hold values under their nulls, some repeat, and some share their dictionary's indices. */
function randomBatch(random, length) {
  const shared = Int32Array.from({ length }, () => random.int(3));
  const style = random.int(4);
  const columns = COLUMNS.map(({ type }) => {
    const values = Array.from({ length }, () => edgeValue(random, type));
    const nulls = random.pick([0, 0.3]);
    const masked = (count) => ({
      ...c.columnFromValues(type, values.slice(0, count)),
      validity: nulls ? Uint8Array.from({ length: count }, () => Number(!random.chance(nulls))) : null,
    });
    switch (random.chance(0.8) ? style : random.int(4)) {
      case 0:
        return masked(length);
      case 1:
        return c.dictionaryColumn(masked(5), shared);
      case 2:
        return c.constantColumn(masked(1), length);
      default:
        return inRandomLayout(
          random,
          type,
          values.map((_, i) => values[i >> 2]),
        );
    }
  });
  return { length, columns };
}

/** A count would come back rounded to a `number`. */
const exact = ({ kind }) => ({ kind });

const REFUSED = Symbol('refused');
function attempt(compute) {
  try {
    return compute();
  } catch (error) {
    if (error instanceof Refused) return REFUSED;
    throw error;
  }
}

/** The rows that must fail do, and the others give their values although the failing ones lie in the same arrays. */
function check(random, batch, expected, run, what) {
  const good = Int32Array.from(expected.keys()).filter((row) => expected[row] !== REFUSED);
  if (good.length < batch.length) assert.throws(() => run(batch), DataError, what);
  const rest = good.length === batch.length ? batch : random.pick([c.selectRows, c.gatherBatch])(batch, good);
  assert.deepEqual(
    run(rest),
    Array.from(good, (row) => expected[row]),
    what,
  );
}

t.test('compiled expressions and filters agree with a naive interpreter', async (t) => {
  let refusals = 0;
  for (let seed = 0; seed < cases(1500, 6000); seed++) {
    const random = seeded(seed);
    const expr = randomExpression(
      random,
      random.pick(['integer', 'number', 'boolean', 'boolean', 'string']),
      1 + random.int(3),
    );
    const what = `seed ${seed}: ${printExpr(expr)}`;
    const evaluate = compileExpressions([expr], COLUMNS, CONTEXT);
    const filter = expr.type.kind === 'boolean' && compileFilter(expr, COLUMNS, CONTEXT);
    const made = [randomBatch(random, 24), randomBatch(random, 12)];
    for await (const batch of seed % 4 === 0 ? lent(made) : made) {
      const rows = c.batchToRows(COLUMNS, batch);
      const expected = rows.map((row) => attempt(() => interpret(expr, row)));
      if (expected.includes(REFUSED)) {
        refusals++;
        assert.ok(canFail(expr), what);
      }
      const values = (input) =>
        c
          .columnToValues(c.withType(evaluate(input)[0], exact(expr.type)))
          .map((value) => normalized(value, expr.type));
      check(random, batch, expected, values, what);
      if (!filter) continue;
      const passes = rows.map((row) =>
        attempt(() => conjunctsOf(expr).every((term) => interpret(term, row))),
      );
      const flags = (input) => {
        const kept = filter(input);
        return Array.from({ length: input.length }, (_, row) => kept.includes(row));
      };
      check(random, batch, passes, flags, what);
    }
  }
  t.ok(refusals > 100, 'errors were among the cases');
});

t.test('any two numbers compare exactly, as columns and as literals', async (t) => {
  const random = seeded(1);
  const tests = { '=': [0], '<=>': [0], '!=': [-1, 1], '<': [-1], '>=': [0, 1], in: [0] };
  for (const a of NUMBERS) {
    for (const b of NUMBERS) {
      const columns = [newColumn({ name: 'a', type: a }), newColumn({ name: 'b', type: b })];
      const rows = Array.from({ length: 300 }, () => ({ a: edgeValue(random, a), b: edgeValue(random, b) }));
      const batch = c.batchFromRows(columns, rows);
      for (const [name, outcomes] of Object.entries(tests)) {
        const fixed = edgeValue(random, b);
        const exprs = [call(name, columns), call(name, [columns[0], literal(b, fixed)])];
        const expected = [(row) => row.b, () => fixed].map((other) =>
          rows.map((row) => outcomes.includes(order(row.a, other(row)))),
        );
        assert.deepEqual(
          compileExpressions(exprs, columns, CONTEXT)(batch).map(c.columnToValues),
          expected,
          `${a.kind} ${name} ${b.kind}`,
        );
      }
    }
  }
  t.pass();
});

t.test('64-bit arithmetic in words agrees with BigInt', async (t) => {
  const random = seeded(2);
  for (const type of [c.INT64, c.UINT64]) {
    const columns = ['a', 'b'].map((name) => newColumn({ name, type }));
    const rows = Array.from({ length: cases(10_000, 200_000) }, () => ({
      a: edgeValue(random, type),
      b: edgeValue(random, type),
    }));
    for (const name of ['try_add', 'try_subtract', 'try_multiply', 'try_mod', 'div', 'pmod']) {
      const expr = call(name, columns);
      const good = rows.filter((row) => (row.b !== 0n && row.b !== -1n) || name.startsWith('try'));
      const [result] = compileExpressions([expr], columns, CONTEXT)(c.batchFromRows(columns, good));
      c.columnToValues(result).forEach((value, i) =>
        assert.equal(value, interpret(expr, good[i]), `${name}(${good[i].a}, ${good[i].b})`),
      );
    }
  }
  t.pass();
});
