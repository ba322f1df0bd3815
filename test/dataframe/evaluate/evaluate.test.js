import assert from 'node:assert/strict';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { compileExpressions, compileFilter, evaluateConstant } from '#dist/dataframe/evaluate/index.js';
import { literal, substitute } from '#dist/dataframe/expression/index.js';
import { call, functionNames, literalOf } from '#dist/dataframe/functions/index.js';
import { DataError, QueryError } from '#dist/errors.js';
import { inRandomLayout, randomValue, SAMPLE_TYPES } from '../../support/columns.js';
import { cases, seeded } from '../../support/random.js';
import { bind, columnsOf, valuesOf } from '../functions/support.js';

const CONTEXT = { partition: 0 };
const [A] = columnsOf({ a: c.INT32 });
const integers = (...values) => c.columnFromValues(c.INT32, values);
const run = (expr, column) =>
  compileExpressions([expr], [A], CONTEXT)({ length: column.length, columns: [column] })[0];

t.test('bare columns, runs and dictionaries keep their form', async (t) => {
  const runs = c.runColumn(integers(5, 2), Int32Array.of(3, 8));
  t.equal(run(A, runs), runs);
  t.match(run(bind("concat('#', a * 2)", [A]), runs), { layout: 'runs', values: { length: 2 } });
  const dictionary = c.dictionaryColumn(integers(5, 0, 2), Int32Array.of(0, 2, 2, 0, 0, 2));
  const quotients = run(bind('10 / a', [A]), dictionary);
  t.match(quotients, { layout: 'dictionary', values: { length: 2 } });
  t.strictSame(c.columnToValues(quotients), [2, 5, 5, 2, 2, 5]);
});

t.test('an empty batch raises nothing', async (t) => {
  t.equal(run(bind('a + 1 / 0', [A]), integers()).length, 0);
  t.equal(
    compileFilter(bind('1 / 0 > a', [A]), [A], CONTEXT)({ length: 0, columns: [integers()] }).length,
    0,
  );
});

t.test('names and literals never become code', async (t) => {
  const text = "'); throw 1; //\n${`";
  const columns = columnsOf({ [text]: c.STRING });
  const expr = call('>', [
    call('length', [call('concat', [columns[0], literalOf(text)])]),
    literalOf(text.length),
  ]);
  const batch = c.batchFromRows(columns, [{ [text]: '' }, { [text]: 'a' }]);
  t.strictSame([...compileFilter(expr, columns, CONTEXT)(batch)], [1]);
});

t.test('wide and deep expressions work', async (t) => {
  const evens = Array.from({ length: 10_000 }, (_, i) => literalOf(2 * i));
  const values = (expr) => c.columnToValues(run(expr, integers(19_998, 7, null)));
  t.strictSame(values(call('in', [A, ...evens])), [true, false, null]);
  t.strictSame(values(call('in', [A, call('+', [A, evens[1]]), ...evens])), [true, false, null]);
  t.strictSame(
    values(
      call(
        'or',
        evens.slice(-2000).map((even) => call('=', [A, even])),
      ),
    ),
    [true, false, null],
  );
  t.strictSame(
    values(
      call(
        'case',
        evens.slice(-2000).flatMap((even) => [call('=', [A, even]), even]),
      ),
    ),
    [19_998, null, null],
  );
  t.strictSame(values(evens.slice(0, 1000).reduce((sum, even) => call('+', [sum, even]), A)), [
    1_018_998,
    999_007,
    null,
  ]);
  t.strictSame(valuesOf(`a${" || 'x'".repeat(100)}`, { a: c.STRING }, [{ a: '' }]), ['x'.repeat(100)]);
});

const LISTS = [c.listOf(c.INT32), c.listOf(c.listOf(c.INT32)), c.listOf(c.DATE)];
const TYPES = [...SAMPLE_TYPES, ...LISTS, c.NULL, c.STRING, c.STRING, c.INT32, c.INT32, c.INT32];
/** These are not functions of their arguments alone, or would be asked for gigabytes. */
const LEFT_OUT =
  /^(rand|uuid|mono|explode|now|current_t|local|unix_timestamp|to_unix|sequence|raise_|assert_)/;

function outcome(compute) {
  try {
    return compute();
  } catch (error) {
    if (error instanceof DataError || error instanceof QueryError) return 'refused';
    throw error;
  }
}

t.test('every function gives a batch in any layout what it gives each row alone', async (t) => {
  let checked = 0;
  for (const [seed, name] of functionNames()
    .filter((name) => !LEFT_OUT.test(name))
    .entries()) {
    const random = seeded(seed);
    for (let tries = 0, found = 0; tries < cases(60, 1500) && found < cases(4, 60); tries++) {
      const types = Array.from({ length: 1 + random.int(3) }, () => random.pick(TYPES));
      if (random.chance(0.5) && /array|slice|element|get/.test(name)) types[0] = random.pick(LISTS);
      const columns = columnsOf({ ...types });
      const expr = outcome(() => call(name, columns));
      if (expr === 'refused') continue;
      found++;
      const what = `${name}(${types.map(c.typeName)})`;
      const valueOf = (type) => (type === c.NULL ? null : randomValue(random, type));
      const alone = (row) => {
        const constants = columns.map(({ id, type }, k) => [id, literal(type, row[k])]);
        const { type, value } = evaluateConstant(substitute(expr, new Map(constants)));
        return c.columnToValues(c.columnFromValues(type, [value]))[0];
      };
      try {
        const rows = Array.from({ length: 10 }, () => types.map(valueOf))
          .filter((row) => outcome(() => alone(row)) !== 'refused')
          .flatMap((row) => new Array(1 + random.int(3)).fill(row));
        const laid = types.map((type, k) =>
          inRandomLayout(
            random,
            type,
            rows.map((row) => row[k]),
          ),
        );
        const [result] = compileExpressions([expr], columns, CONTEXT)({ length: rows.length, columns: laid });
        assert.ok(c.sameType(result.type, expr.type));
        assert.deepEqual(c.columnToValues(c.withType(result, expr.type)), rows.map(alone));
      } catch (error) {
        t.fail(`${what}: ${error.message}`);
      }
      checked++;
    }
  }
  t.ok(checked > 600);
});
