import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { evaluateConstant } from '#dist/dataframe/evaluate/index.js';
import { printExpr } from '#dist/dataframe/expression/index.js';
import {
  call,
  canFail,
  cast,
  functionNames,
  isVolatile,
  literalOf,
} from '#dist/dataframe/functions/index.js';
import { ROOT } from '../../support/environment.js';
import { cases, seeded } from '../../support/random.js';
import { bind, columnsOf, valueOf, valuesOf } from './support.js';

t.test('the reference lists every function', async (t) => {
  const manual = readFileSync(join(ROOT, 'docs/functions.md'), 'utf8').replaceAll('\\|', '|');
  const missing = functionNames().filter(
    (name) => !manual.includes(`\`${name}\``) && !manual.includes(`\`${name}(`),
  );
  t.strictSame(missing, []);
});

t.test('a wrong call is refused with its cause', async (t) => {
  t.throws(() => call('sqr', []), { code: 'UNKNOWN_FUNCTION', message: /nearest names are: sqrt/ });
  t.throws(() => call('constructor', []), { code: 'UNKNOWN_FUNCTION' });
  t.throws(() => bind('sqrt(1, 2)'), /`sqrt` takes 1 argument, not 2/);
  t.throws(() => bind('sqrt(true)'), /`sqrt` needs a value of type float64, but true is boolean/);
  t.throws(() => bind("date_trunc('fortnight', now())"), /no unit `fortnight`/);
  t.throws(() => literalOf(2n ** 64n), { code: 'BAD_LITERAL' });
  t.throws(() => literalOf([1, 'a']), { code: 'BAD_LITERAL' });
  t.throws(() => literalOf(new Map()), { code: 'BAD_LITERAL' });
});

t.test('a failure shows the value, the place and the way out', async (t) => {
  const failing = (sql, type, value) => () => valuesOf(sql, { a: type }, [{ a: value }]);
  t.throws(failing('a + 1', c.INT64, 2n ** 63n - 1n), {
    code: 'ARITHMETIC_OVERFLOW',
    message: '9223372036854775807 + 1 overflows int64, in a + 1. Use try_add to get NULL instead.',
  });
  t.throws(failing('1 / a', c.FLOAT64, 0), /1 \/ 0 divides by zero, in 1 \/ a. Use try_divide/);
  t.throws(failing('int(a)', c.STRING, 'x'), /cast\('x' AS int32\) cannot read the text.*try_cast/);
  t.throws(failing('int(floor(a))', c.FLOAT32, NaN), /cast\(NaN AS int32\) is out of range/);
  t.throws(failing('a[3]', c.listOf(c.INT32), [1]), { code: 'INVALID_ARRAY_INDEX' });
});

t.test('a literal takes the type of its column if it fits exactly', async (t) => {
  const columns = columnsOf({ x: c.FLOAT32, k: c.UINT8, n: c.INT64, u: c.UINT64, at: c.TIMESTAMP });
  for (const sql of ['x > -1.5', 'k = 2', 'n <= 1000', 'u IN (1, 2)', '3 < k']) {
    t.equal(printExpr(bind(sql, columns)), sql);
  }
  t.equal(printExpr(bind('x > 0.1', columns)), 'cast(x AS float64) > 0.1');
  t.equal(printExpr(bind('at = 1L', columns)), "at = TIMESTAMP '1970-01-01 00:00:00.000000001'");
  t.notOk(canFail(bind('x / 2 > 1 AND k % 2 = 0', columns)));
});

t.test('timestamps keep their nanoseconds', async (t) => {
  const at = "TIMESTAMP '2023-11-14 22:13:20.123456789'";
  t.equal(valueOf(`unix_nanos(${at})`), 1700000000123456789n);
  t.equal(valueOf(`${at} - timestamp_nanos(1700000000123456788)`), 1n);
  t.equal(valueOf(`timestampadd(NANOSECOND, 2, ${at})`), 1700000000123456791n);
  t.equal(valueOf(`date_trunc('microsecond', ${at})`), 1700000000123456000n);
  t.equal(valueOf(`date_format(${at}, 'ss.SSSSSSSSS')`), '20.123456789');
  t.throws(() => valueOf(`timestampadd(YEAR, 300, ${at})`), { code: 'ARITHMETIC_OVERFLOW' });
  t.throws(() => valueOf("timestamp(DATE '1600-01-01')"), { code: 'CAST_OVERFLOW' });
});

t.test("the calendar agrees with JavaScript's", async (t) => {
  const random = seeded(3);
  const dates = Array.from({ length: cases(20_000, 300_000) }, (_, i) => {
    const day = i % 2 ? (i >> 1) - 2000 : random.int(4e6) - 2e6;
    return new Date(day * c.MILLISECONDS_PER_DAY);
  });
  const sql =
    'array(year(d), month(d), day(d), dayofweek(d), datediff(make_date(year(d), month(d), day(d)), d))';
  const found = valuesOf(
    sql,
    { d: c.DATE },
    dates.map((d) => ({ d })),
  );
  const fields = (d) => [d.getUTCFullYear(), d.getUTCMonth() + 1, d.getUTCDate(), d.getUTCDay() + 1, 0];
  t.equal(
    dates.find((d, i) => found[i].join() !== fields(d).join()),
    undefined,
  );
});

t.test('a user-defined type casts to its storage and back', async (t) => {
  const point = cast(literalOf({ x: 1, y: 2, z: 3.5 }), c.POINT);
  t.equal(point.type, c.POINT);
  t.strictSame(evaluateConstant(cast(point, c.POINT.storage)).value, { x: 1, y: 2, z: 3.5 });
  t.equal(evaluateConstant(call('get_field', [point, literalOf('z')])).value, 3.5);
  t.throws(() => cast(point, c.VOLUME), { code: 'BAD_CAST' });
});

t.test('random streams follow from the seed and the partition', async (t) => {
  const rows = new Array(4000).fill({});
  const draw = (sql, partition) => valuesOf(sql, {}, rows, partition);
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  t.equal(draw('rand(7)', 1).join(), draw('rand(7)', 1).join());
  t.equal(new Set([...draw('rand(7)', 1), ...draw('rand(7)', 2), ...draw('rand(8)', 1)]).size, 12_000);
  t.ok(Math.abs(mean(draw('rand(7)', 0)) - 0.5) < 0.02);
  t.ok(Math.abs(mean(draw('pow(randn(7), 2)', 0)) - 1) < 0.1);
  t.match(draw('uuid()', 0)[0], /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  t.equal(draw('monotonically_increasing_id() + spark_partition_id()', 3)[5], 3n * 2n ** 33n + 8n);
  t.ok(Math.abs(mean(draw('int(rand(7) BETWEEN 0.2 AND 0.5)', 0)) - 0.3) < 0.03, 'one draw serves both ends');
  t.notOk(draw('nullif(floor(rand() * 2), 0)', 0).includes(0));
  t.ok(isVolatile(bind('1 + rand()')));
  t.notSame(bind('rand()').options, bind('rand()').options);
});

t.test('LIKE does not backtrack', async (t) => {
  t.equal(valueOf(`repeat('a', 5000) LIKE '${'%a'.repeat(50)}%b'`), false);
});
