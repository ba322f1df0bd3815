// What a Spark user would type, and the extensions that docs/sql.md lists.
import { join } from 'node:path';
import { connect } from 'pointframe';
import t from 'tap';
import { scratchFolder } from '../../support/environment.js';

const pf = await connect({ threads: 0 });
t.teardown(() => pf.close());
await pf.sql(
  `CREATE TEMP VIEW t(k, v, s) AS VALUES (1, 10, 'a'), (1, 20, 'b'), (2, 30, 'a'), (NULL, 40, NULL)`,
);
await pf.sql(`CREATE TEMP VIEW u AS SELECT * FROM VALUES (1, 'x'), (3, 'y'), (NULL, 'z') AS u(k, w)`);

const cell = (value) =>
  value instanceof Date
    ? value.toISOString().slice(0, 10)
    : Array.isArray(value)
      ? `[${value}]`
      : String(value);
const rowsOf = async (sql, parameters) =>
  (await (await pf.sql(sql, parameters)).collect()).map((row) => Object.values(row).map(cell).join(' '));

/** Each line is `query => rows`. Rows are compared in order if the query ends with an ORDER BY. */
function answers(name, table) {
  t.test(name, async (t) => {
    for (const [sql, expected] of table
      .trim()
      .split('\n')
      .map((line) => line.trim().split(/ =>(?: |$)/))) {
      const rows = await rowsOf(sql).catch((error) => [error.stack]);
      const wanted = expected ? expected.split('; ') : [];
      if (!/ORDER BY [^)]*$/.test(sql)) [rows, wanted].forEach((list) => list.sort());
      t.same(rows, wanted, sql);
    }
  });
}

answers(
  'literals and operators',
  String.raw`
  SELECT 1 + 2 * 3, -2 - -3, 7 / 2, 7 DIV 2, -7 % 3, 1 | 2 & 3, 1 << 2 + 1, ~0 => 7 1 3.5 3 -1 3 8 -1
  SELECT typeof(1), typeof(-2147483648), typeof(2147483648), typeof(1L), typeof(1S), typeof(1Y), typeof(1.5), typeof(1.5F), typeof(1D) => int32 int32 int64 int64 int16 int8 float64 float32 float64
  SELECT 9007199254740993, -9223372036854775808, 18446744073709551615, 1e3, .5 => 9007199254740993 -9223372036854775808 18446744073709551615 1000 0.5
  SELECT 'it''s', "dq", 'a' 'b', 'x\'y', length('\n'), length(r'\n'), '\u00e9', hex(X'0aF') => it's dq ab x'y 1 2 é 00AF
  SELECT 1 /* a /* nested */ comment */ + 1 -- and another => 2
  SELECT NOT 1 = 2 AND 2 = 2, 1 = 1 IS NULL, TRUE OR NULL, NULL <=> NULL, 1 == 1, 1 <> 1 => true false true true true false
  SELECT NULL IS TRUE, NULL IS NOT FALSE, NULL IS UNKNOWN, 1 IS DISTINCT FROM NULL => false true true true
  SELECT 2 BETWEEN 1 AND 3 AND FALSE, 2 NOT IN (1, NULL), (1, 2) IN ((1, 2), (3, 4)) => false null true
  SELECT 'a_' LIKE 'a\_', 'ab' LIKE 'a!_' ESCAPE '!', 'AB' ILIKE 'a%', 'ab' RLIKE '^a', 'ab' LIKE ANY ('x%', '%b'), 'ab' NOT LIKE ALL ('x%', '%b') => true false true true true false
  SELECT CASE 2 WHEN 1 THEN 'a' WHEN 2 THEN 'b' END, CASE WHEN FALSE THEN 1 END, 'a' || 1 || 'b' => b null a1b
  SELECT CAST('1' AS INT), TRY_CAST('x' AS INT), '2'::bigint, typeof(CAST(NULL AS ARRAY<STRUCT<a: INT, b ARRAY<uint8>>>)) => 1 null 2 list<struct<a: int32, b: list<uint8>>>
  SELECT array(5, 6)[1], named_struct('A', 1).a, struct(k, v AS w).w FROM t WHERE v = 30 => 6 1 30
  SELECT trim(LEADING 'x' FROM 'xax'), trim(BOTH FROM ' a '), substring('abcd' FROM 2 FOR 2), position('c' IN 'abc'), overlay('abc' PLACING 'x' FROM 2) => ax a bc 3 axc
`,
);

answers(
  'dates and intervals',
  `
  SELECT DATE '2020-01-31' + INTERVAL 1 MONTH, DATE '2020-03-01' - INTERVAL '1' DAY, INTERVAL 1 WEEK + DATE '2020-01-01' => 2020-02-29 2020-02-29 2020-01-08
  SELECT CAST(DATE '2020-01-01' + INTERVAL 36 HOURS AS STRING) => 2020-01-02 12:00:00
  SELECT CAST(TIMESTAMP '2020-01-01 00:00:00' + INTERVAL '1 day 1.000000001 seconds' AS STRING) => 2020-01-02 00:00:01.000000001
  SELECT CAST(TIMESTAMP '2020-01-02' + INTERVAL '-1 02:03' DAY TO MINUTE AS STRING) => 2019-12-31 21:57:00
  SELECT DATE '2020-01-01' + k * INTERVAL '1-1' YEAR TO MONTH FROM t WHERE v = 30 => 2022-03-01
  SELECT extract(YEAR FROM DATE '2020-05-06'), timestampdiff(DAY, DATE '2020-01-01', DATE '2020-01-04'), current_date = current_date() => 2020 3 true
  SELECT count(*) OVER (ORDER BY d RANGE INTERVAL 1 DAY PRECEDING) FROM VALUES DATE '2020-01-01', DATE '2020-01-02', DATE '2020-01-04' AS x(d) => 1; 2; 1
  SELECT count(*) OVER (ORDER BY d RANGE INTERVAL 200 DAYS PRECEDING) FROM VALUES TIMESTAMP '2020-01-01', TIMESTAMP '2020-07-19 00:00:00.000000001' AS x(d) => 1; 1
`,
);

answers(
  'select lists and tables',
  `
  SELECT T.K, V FROM T WHERE S = 'b' => 1 20
  SELECT * EXCEPT (k, t.s) FROM t WHERE v < 30 => 10; 20
  SELECT p.* FROM (SELECT struct(k, v) AS p FROM t WHERE v = 10) => 1 10
  SELECT v + 1 AS a, a * 2 AS b, v AS k, k AS c FROM t WHERE v = 10 => 11 22 10 1
  SELECT count(*) FROM (SELECT rand() AS r, CASE WHEN id % 2 = 0 THEN r END AS q FROM range(100)) WHERE r = q => 50
  SELECT count(*) BETWEEN 150 AND 250 FROM range(1000) WHERE rand(1) BETWEEN 0.4 AND 0.6 => true
  SELECT \`a b\`, \`__proto__\`, \`x\`\`y\`, end, date FROM VALUES (1, 2, 3, 4, 5) AS x(\`a b\`, __proto__, \`x\`\`y\`, end, date) => 1 2 3 4 5
  SELECT X, x FROM VALUES (1, 2) AS n(x, X) => 2 1
  VALUES (1, 'a'), (2.5, NULL) => 1 a; 2.5 null
  FROM u SELECT w WHERE k = 3 => y
  TABLE u ORDER BY w DESC LIMIT 1 => null z
  SELECT * FROM range(10, 0, -4) => 10; 6; 2
  SELECT count(*), sum(id), max(id) FROM range(4294967290, 4295067290, 1, 3) => 100000 429501728950000 4295067289
  SELECT count(*) BETWEEN 50 AND 150 FROM range(1000) TABLESAMPLE (10 PERCENT) REPEATABLE (1) => true
  WITH a AS (SELECT k FROM u), t(n) AS (SELECT count(*) FROM a, a AS b) SELECT * FROM t => 9
  SELECT /*+ REPARTITION(3) */ count(*) FROM (SELECT /*+ COALESCE(1) */ * FROM t DISTRIBUTE BY k SORT BY v) => 4
`,
);

answers(
  'joins',
  `
  SELECT * FROM t JOIN u USING (k) => 1 10 a x; 1 20 b x
  SELECT k, t.k, u.k FROM t NATURAL FULL JOIN u => 1 1 1; 1 1 1; 2 2 null; 3 null 3; null null null; null null null
  SELECT k, v FROM t RIGHT OUTER JOIN u USING (k) WHERE w = 'y' => 3 null
  SELECT v FROM t LEFT SEMI JOIN u ON t.k <=> u.k => 10; 20; 40
  SELECT v FROM t ANTI JOIN u USING (k) => 30; 40
  SELECT count(*) FROM t CROSS JOIN (u JOIN u AS b ON u.k = b.k) => 8
  SELECT w, v FROM u, LATERAL (SELECT v FROM t WHERE t.k <= u.k ORDER BY v DESC LIMIT 1) => x 20; y 30
  SELECT w, v FROM u LEFT JOIN t ON t.k = u.k AND v = (SELECT max(v) FROM t AS m WHERE m.k = u.k) => x 20; y null; z null
  SELECT w, v FROM u LEFT JOIN t ON EXISTS (SELECT 1 FROM range(3) WHERE id = u.k + t.k) => x 10; x 20; y null; z null
  SELECT w, v FROM t RIGHT JOIN u ON EXISTS (SELECT 1 FROM range(3) WHERE id = u.k + t.k) => x 10; x 20; y null; z null
`,
);

answers(
  'generators',
  `
  SELECT explode(array(1, 2)) AS n, count(*) OVER () => 1 2; 2 2
  SELECT count(DISTINCT r) FROM (SELECT explode(array(1, 2, 3)), monotonically_increasing_id() AS r) => 3
  SELECT posexplode(array('a', 'b')) AS (p, c) => 0 a; 1 b
  SELECT v, e.n FROM t LATERAL VIEW explode(sequence(1, k)) e AS n WHERE v > 20 => 30 1; 30 2
  SELECT v, p FROM t LATERAL VIEW OUTER posexplode(sequence(1, k)) AS p, n WHERE v > 20 => 30 0; 30 1; 40 null
  SELECT * FROM inline(array(named_struct('a', 1, 'b', 'x'))) => 1 x
  SELECT w, col FROM u, LATERAL explode(array(k, k + 1)) WHERE k = 3 => y 3; y 4
`,
);

answers(
  'grouping and ordering',
  `
  SELECT k + 1 AS n, sum(v) FROM t GROUP BY n => 2 30; 3 30; null 40
  SELECT s, count(*), 5 AS n FROM t GROUP BY ALL => a 2 5; b 1 5; null 1 5
  SELECT k, sum(v) AS v FROM t GROUP BY 1 HAVING v > 30 AND sum(v) < 50 => null 40
  SELECT k FROM t GROUP BY k ORDER BY max(v) DESC => null; 2; 1
  SELECT count(*) FILTER (WHERE v > 10), count(DISTINCT k, s), last(k) IGNORE NULLS, percentile_cont(0.5) WITHIN GROUP (ORDER BY v) FROM t => 3 3 2 25
  SELECT 1 FROM t HAVING count(*) > 9 =>
  SELECT k, grouping(k), sum(v) FROM t GROUP BY k WITH ROLLUP => 1 0 30; 2 0 30; null 0 40; null 1 100
  SELECT k, s, grouping_id(), max(k) FROM t WHERE v = 10 GROUP BY CUBE (k, s) => 1 a 0 1; 1 null 1 1; null a 2 1; null null 3 1
  SELECT k, s, count(*) FROM t WHERE k = 1 GROUP BY GROUPING SETS ((k), (k), (k, s), ()) => 1 null 2; 1 null 2; 1 a 1; 1 b 1; null null 2
  SELECT -v AS v FROM t ORDER BY v LIMIT 2 OFFSET 1 => -30; -20
  SELECT s FROM t ORDER BY k DESC NULLS FIRST, -t.v => null; a; b; a
  SELECT DISTINCT k % 2 FROM t ORDER BY k % 2 DESC => 1; 0; null
  SELECT s, k FROM t ORDER BY ALL DESC => b 1; a 2; a 1; null null
  SELECT v FROM t QUALIFY row_number() OVER (PARTITION BY k ORDER BY v DESC) = 1 => 20; 30; 40
  SELECT sum(v) OVER w, sum(v) OVER (w ROWS 1 PRECEDING) FROM t WINDOW w AS (ORDER BY v) => 10 10; 30 30; 60 50; 100 70
  SELECT k, rank() OVER (ORDER BY sum(v) DESC) FROM t GROUP BY k => null 1; 1 2; 2 2
  SELECT k FROM t UNION SELECT k FROM u INTERSECT SELECT 3 ORDER BY k + 1 DESC => 3; 2; 1; null
  ((SELECT k FROM t) EXCEPT ALL (SELECT k FROM u)) => 1; 2
`,
);

answers(
  'pivots',
  `
  SELECT k, a, bee FROM t PIVOT (sum(v) FOR s IN ('a', 'b' AS bee)) => 1 10 20; 2 30 null; null null null
  SELECT p.x_low, x_high FROM t PIVOT (min(v) low, max(v) + 1 AS high FOR (k, s) IN ((2, 'a') AS x)) AS p => 30 31
  SELECT * FROM t UNPIVOT (n FOR which IN (k, v AS value)) WHERE s IS NULL OR s = 'b' => b k 1; b value 20; null value 40
  SELECT count(*) FROM t UNPIVOT INCLUDE NULLS (n FOR which IN (k, v)) => 8
`,
);

answers(
  'subqueries',
  `
  SELECT v, k IN (SELECT k FROM u), k NOT IN (SELECT k FROM u WHERE k > 0), k IN (SELECT k FROM u WHERE FALSE) FROM t WHERE v > 10 => 20 true false false; 30 null true false; 40 null null false
  SELECT (1, 'x') IN (SELECT * FROM u), (2, 'z') IN (SELECT * FROM u), (2, 'y') IN (SELECT * FROM u) => true null false
  SELECT w, (SELECT count(*) + 1 FROM t WHERE t.k = u.k), (SELECT collect_list(v) FROM t WHERE t.k = u.k) FROM u => x 3 [10,20]; y 1 []; z 1 []
  SELECT w, (SELECT count(*) FROM t WHERE t.k = u.k HAVING count(*) = 0) FROM u => x null; y 0; z 0
  SELECT (SELECT v FROM t WHERE t.k = x.n) FROM VALUES 2, 5 AS x(n) => 30; null
  SELECT k FROM t GROUP BY k HAVING EXISTS (SELECT 1 FROM u WHERE u.k * 10 = max(t.v)) => 2
  SELECT w FROM u WHERE EXISTS (SELECT 1 FROM t WHERE v > (SELECT min(id) * 10 FROM range(9) WHERE id > u.k + t.k)) =>
  SELECT k IN (SELECT 1), count(*) FROM t GROUP BY k IN (SELECT 1) => true 2; false 1; null 1
  SELECT CASE WHEN k = 2 THEN (SELECT v FROM t AS i WHERE i.k = t.k) END FROM t WHERE v < 40 => null; null; 30
  SELECT ((SELECT 1) + 2), ((SELECT 4) UNION (SELECT 4)) => 3 4
  SELECT w FROM u ORDER BY (SELECT count(*) FROM t WHERE t.k < u.k) DESC, w => y; x; z
`,
);

t.test('columns are named as written, and no two alike', async (t) => {
  const frame = await pf.sql(
    'SELECT T.K, MAX(v), max(v) + 1, CAST(t.k AS STRING), u.k FROM t, u GROUP BY ALL',
  );
  t.same(frame.columns, ['k', 'max(v)', 'max(v) + 1', 'k_1', 'k_2']);
});

t.test('a random key has one value for each row, wherever it is read', async (t) => {
  const rows = await pf.sql('SELECT * FROM range(0, 400, 1, 4)');
  const sizes = rows.select({ n: 'count(*) OVER (PARTITION BY rand(1) < 0.5)' }).distinct();
  t.equal(
    (await sizes.collect()).reduce((sum, { n }) => sum + n, 0),
    400,
  );
  const shuffled = await rows.orderBy('rand(1)').collect();
  t.same(await rows.orderBy('rand(1)').take(5), shuffled.slice(0, 5));
});

t.test('parameters are values, never text', async (t) => {
  const hostile = "x' OR 1 = 1 --";
  t.same(await rowsOf(`SELECT ?, '?' FROM u WHERE w = ? OR k = ? LIMIT ?`, [hostile, hostile, 3n, 5]), [
    `${hostile} ?`,
  ]);
  t.same(await rowsOf('SELECT v FROM t WHERE k = :k ORDER BY :k, v DESC', { k: 1 }), ['20', '10']);
  await t.rejects(pf.sql('SELECT :constructor', {}), /Parameter :constructor has no value/);
  await t.rejects(pf.sql('SELECT ?', [1, 2]), { code: 'SQL_PARAMETER' });
});

t.test('views are made, listed, described and dropped', async (t) => {
  await pf.sql('CREATE OR REPLACE TEMPORARY VIEW Mine AS SELECT 1 AS n;');
  await t.rejects(pf.sql('CREATE TEMP VIEW mine AS SELECT 2'), { code: 'VIEW_EXISTS' });
  t.same(await rowsOf('SHOW TABLES'), [' mine true', ' t true', ' u true']);
  t.same(await rowsOf('DESCRIBE mine'), ['n int32']);
  await pf.sql('CACHE TABLE mine');
  t.match(await rowsOf('EXPLAIN TABLE mine'), [/Cached/]);
  t.same(await rowsOf('SELECT a.n + b.n FROM mine AS a, mine AS b'), ['2']);
  await pf.sql('UNCACHE TABLE mine');
  t.notMatch(await rowsOf('EXPLAIN TABLE mine'), [/Cached/]);
  await pf.sql('DROP VIEW MINE');
  await pf.sql('DROP VIEW IF EXISTS mine');
  await t.rejects(pf.sql('DROP VIEW mine'), { code: 'UNKNOWN_TABLE' });
});

t.test('a path is a table, with hidden columns', async (t) => {
  const path = join(scratchFolder(t), 'some rows.parquet');
  await pf.table('u').write(path);
  t.same(await rowsOf(`SELECT * FROM '${path}' WHERE _row = 1`), ['3 y']);
  t.same(await rowsOf(`SELECT DISTINCT p._file FROM parquet.\`${path}\` AS p`), [path]);
});

t.test('EXPLAIN shows the plan, and a hint shapes it', async (t) => {
  const from = 'FROM range(1e8) AS a JOIN range(1e8) AS b USING (id)';
  t.notMatch((await rowsOf(`EXPLAIN SELECT id ${from}`))[0], /Broadcast/);
  t.match((await rowsOf(`EXPLAIN SELECT /*+ BROADCAST(b) */ id ${from}`))[0], /Broadcast/);
  t.match((await rowsOf('EXPLAIN ANALYZE SELECT id FROM range(50) WHERE id < 37'))[0], /37 rows/);
});

t.test('a subquery tied by equalities reads the outer table once', async (t) => {
  const inner = 'FROM range(7) AS b WHERE b.id = a.id';
  const tests = [
    `EXISTS (SELECT 1 ${inner})`,
    `id > (SELECT avg(b.id) ${inner})`,
    `id NOT IN (SELECT b.id ${inner})`,
  ];
  for (const test of tests) {
    const [plan] = await rowsOf(`EXPLAIN SELECT * FROM range(99) AS a WHERE ${test}`);
    t.equal(plan.match(/range\(0, 99/g).length, 1, test);
  }
});
