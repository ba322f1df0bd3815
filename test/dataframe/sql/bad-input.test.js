import assert from 'node:assert';
import { connect, PointframeError } from 'pointframe';
import t from 'tap';
import { cases, seeded } from '../../support/random.js';

const pf = await connect({ threads: 0, onWarning() {} });
t.teardown(() => pf.close());
await pf.sql(`CREATE TEMP VIEW t(k, intensity) AS VALUES (1, 10), (1, 20)`);

const run = async (sql) => (await pf.sql(sql)).collect();
const failureOf = (sql) =>
  run(sql).then(
    () => assert.fail(`It ran: ${sql.slice(0, 200)}`),
    (error) => error,
  );

t.test('a syntax error shows its line, its column and a caret', async (t) => {
  const error = await failureOf('SELECT k,\r\n\tk + FROM t');
  t.equal(
    error.message,
    'Syntax error: expected an expression, but found FROM.\nAt line 2, column 6:\n   k + FROM t\n       ^',
  );
  t.match(error, { name: 'QueryError', code: 'SQL_SYNTAX', details: { line: 2, column: 6 } });
});

t.test('each mistake is named, at its place', async (t) => {
  // The ^ stands before the place.
  const mistakes = [
    ['SELECT ^intensty FROM t', /no column `intensty`. The nearest names are: intensity/],
    ['SELECT ^x.k FROM t', /nearest names are: t\.k/],
    ['SELECT ^sqr(k) FROM t', /no function `sqr`.*sqrt/],
    ['SELECT ^constructor(k) FROM t', /no function `constructor`/],
    ['SELECT * FROM ^tt', /no table `tt`.*: t/],
    ['SELECT CAST(k AS ^integr) FROM t', /no type `integr`/],
    ['SELECT ^k FROM t AS a, t AS b', /could mean a\.k or b\.k/],
    ['SELECT k, ^intensity FROM t GROUP BY k', /`intensity` is neither grouped/],
    ['SELECT k FROM t GROUP BY ^2', /no column 2 in the select list/],
    ['SELECT k FROM t WHERE sum(k) ^> 1', /aggregate, sum\(k\), cannot stand in WHERE/],
    ['SELECT k FROM t WHERE ^k', /must be boolean/],
    ['SELECT DISTINCT k FROM t ORDER BY ^intensity', /With DISTINCT/],
    ['SELECT ^rank() FROM t', /needs an OVER/],
    ['SELECT sum(k) OVER ^w FROM t', /no window `w`/],
    ['SELECT sum(k) OVER w FROM t WINDOW w AS ^w', /no window `w`/],
    ['SELECT ^abs(DISTINCT k) FROM t', /does not take DISTINCT/],
    ['SELECT ^grouping(k) FROM t GROUP BY k', /only with ROLLUP/],
    ['SELECT ^(SELECT * FROM t)', /must have 1 column, but has 2/],
    ['SELECT k FROM t ^UNION SELECT 1, 2', /same number of columns/],
    ['SELECT k FROM t LIMIT ^-1', /whole number from 0/],
    ["SELECT ^'open", /string is never closed/],
    ['SELECT 1 ^/* open', /comment is never closed/],
    ['SELECT ^99999999999999999999', /too large/],
    ['SELECT 1^\u200b', /found 'U\+200B'/],
    ['SELECT ^1x', /not a number/],
    ["SELECT DATE ^'2021-02-29'", /expected a DATE/],
    ["SELECT * FROM ^'no such file.parquet'", /no such file\.parquet/],
    ['SELECT * FROM ^points.parquet', /Put a path in quotes/],
    ['^', /expected SELECT, but found the end/],
  ];
  for (const [marked, pattern] of mistakes) {
    const { message, details } = await failureOf(marked.replace('^', ''));
    assert.match(message, pattern);
    assert.equal(details.column, marked.indexOf('^') + 1, message);
  }
  t.match(await failureOf('SELECT (SELECT intensity FROM t)'), {
    name: 'DataError',
    message: /more than one row/,
  });
});

t.test('SQL that we do not run is refused by name', async (t) => {
  const refused = {
    INSERT: 'INSERT INTO t VALUES (1, 2)',
    'CREATE TABLE': 'CREATE TABLE x (a INT)',
    'CREATE VIEW': 'CREATE VIEW x AS SELECT 1',
    'DROP TABLE': 'DROP TABLE t',
    'WITH RECURSIVE': 'WITH RECURSIVE r AS (SELECT 1) SELECT * FROM r',
    DECIMAL: 'SELECT CAST(1 AS DECIMAL(10, 2))',
    ASOF: 'SELECT * FROM t ASOF JOIN t AS b ON t.k >= b.k',
    'DISTINCT ON': 'SELECT DISTINCT ON (k) k FROM t',
    'BY NAME': 'SELECT 1 UNION BY NAME SELECT 1',
    FETCH: 'SELECT k FROM t FETCH FIRST 1 ROWS ONLY',
    TOP: 'SELECT TOP 1 k FROM t',
    GROUPS: 'SELECT sum(k) OVER (ORDER BY k GROUPS 1 PRECEDING) FROM t',
    '> ALL': 'SELECT 1 > ALL (SELECT k FROM t)',
    'A lambda': 'SELECT transform(array(1), x -> x + 1)',
    'An INTERVAL as a value': 'SELECT INTERVAL 1 DAY',
    'ORDER BY inside a call': 'SELECT collect_list(k ORDER BY k) FROM t',
    'DISTINCT over a window': 'SELECT count(DISTINCT k) OVER () FROM t',
    'More than one statement': 'SELECT 1; DROP VIEW t',
  };
  for (const [name, sql] of Object.entries(refused)) {
    t.match(
      await failureOf(sql),
      { code: 'SQL_UNSUPPORTED', message: new RegExp(`^${name}.* is not supported`) },
      name,
    );
  }
});

const repeat = (count, make, separator) => Array.from({ length: count }, (_, i) => make(i)).join(separator);
const nest = (count, before, inside, after) => before.repeat(count) + inside + after.repeat(count);

t.test('long chains run', async (t) => {
  const chains = [
    `SELECT count(*) AS n FROM t WHERE ${repeat(2000, (i) => `k <> ${i + 2}`, ' AND ')}`,
    `SELECT count(*) AS n FROM t WHERE ${repeat(2000, (i) => `k = ${i}`, ' OR ')}`,
    `SELECT count(*) AS n FROM t WHERE k IN (${repeat(20_000, String, ',')})`,
    `SELECT DISTINCT ${repeat(480, () => 'k', ' + ')} - 478 AS n FROM t`,
    `SELECT DISTINCT CASE ${repeat(1000, (i) => `WHEN k = ${i} THEN ${i + 1}`, ' ')} END AS n FROM t`,
    `WITH c0 AS (TABLE t), ${repeat(100, (i) => `c${i + 1} AS (SELECT k + k - k AS k FROM c${i})`, ',')} SELECT count(*) AS n FROM c100 WHERE k = 1`,
    `SELECT ${nest(190, '(', '2', ')')} AS n`,
    `SELECT count(*) AS n FROM (${repeat(300, (i) => `SELECT ${i % 2}`, ' UNION ')})`,
    `SELECT count(DISTINCT col1) AS n FROM VALUES ${repeat(20_000, (i) => i % 2, ',')}`,
    `${nest(150, 'SELECT n FROM (', 'SELECT 2 AS n', ')')}`,
  ];
  for (const sql of chains) t.same(await run(sql), [{ n: 2 }], sql.slice(0, 60));
});

t.test('what passes a limit is refused before it can exhaust the stack or the clock', async (t) => {
  const excesses = [
    `SELECT '${'x'.repeat(1_000_000)}'`,
    `SELECT ${nest(50_000, '(', '1', ')')}`,
    `SELECT ${'NOT '.repeat(50_000)} TRUE`,
    `SELECT ${nest(20_000, 'CASE WHEN TRUE THEN ', '1', ' END')}`,
    `SELECT CAST(NULL AS ${nest(20_000, 'ARRAY<', 'INT', '>')})`,
    `SELECT ${repeat(50_000, () => 'k', '+')} FROM t`,
    `SELECT ${repeat(50_000, () => 'k', '||')} FROM t`,
    `SELECT k${'::int'.repeat(50_000)} FROM t`,
    `SELECT TRUE${' BETWEEN TRUE AND TRUE'.repeat(100)}`,
    `SELECT k AS a0, ${repeat(100, (i) => `a${i} + a${i} AS a${i + 1}`, ',')} FROM t`,
    `SELECT 1 FROM ${repeat(20_000, () => 't', ',')}`,
    `SELECT ${repeat(20_000, () => '*', ',')} FROM t`,
    `SELECT 1 FROM t GROUP BY CUBE (${repeat(40, () => 'k', ',')})`,
    repeat(20_000, () => 'SELECT 1', ' EXCEPT '),
    repeat(20_000, () => 'SELECT 1', ' UNION ALL '),
    `WITH c0 AS (TABLE t), ${repeat(60, (i) => `c${i + 1} AS (TABLE c${i} UNION ALL TABLE c${i})`, ',')} TABLE c60`,
    `WITH c0 AS (TABLE t), ${repeat(2000, (i) => `c${i + 1} AS (TABLE c${i})`, ',')} TABLE c2000`,
    `SELECT ${repeat(2000, (i) => `(SELECT ${i})`, ',')}`,
  ];
  for (const sql of excesses)
    t.match(await failureOf(sql), { code: 'SQL_TOO_COMPLEX', message: /the limit is \d/ }, sql.slice(0, 60));
});

t.test('damaged statements give an answer or an error of ours', async (t) => {
  const samples = [
    "WITH c ( a ) AS ( SELECT k FROM t ) SELECT DISTINCT a , CASE WHEN a IN ( SELECT k FROM t WHERE k = c . a ) THEN 'x' END FROM c ORDER BY 1 DESC LIMIT 2",
    'SELECT k , sum ( intensity ) FILTER ( WHERE k > 0 ) , grouping ( k ) FROM t GROUP BY ROLLUP ( k ) HAVING count ( * ) > 0',
    'SELECT t . * , lag ( k , 1 ) OVER w , max ( k ) OVER ( w RANGE BETWEEN 1 PRECEDING AND CURRENT ROW ) FROM t WINDOW w AS ( ORDER BY k )',
    "SELECT /*+ BROADCAST ( b ) */ DATE '2020-01-01' + INTERVAL 1 DAY , struct ( * ) FROM t LEFT JOIN range ( 3 ) b ON k = id LATERAL VIEW explode ( array ( k , NULL ) ) e AS n",
  ].map((sql) => sql.split(' '));
  const count = cases(500, 3000);
  for (let seed = 0; seed < count; seed++) {
    const random = seeded(seed);
    const words = [...random.pick(samples)];
    words.splice(
      random.int(words.length),
      random.int(3),
      ...(random.chance(0.7) ? [random.pick(samples.flat())] : []),
    );
    const sql = words.join(' ');
    await run(sql).catch((error) =>
      assert(error instanceof PointframeError && error.name !== 'JobError', `${sql}\n${error.stack}`),
    );
  }
  t.pass(`${count} statements`);
});
