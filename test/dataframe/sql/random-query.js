// Random queries that mean the same in our dialect and in DuckDB's, and have exactly one right answer.
//
// Doubles are multiples of 1/4, so their sums are exact in any order; what rounds, such as an average, appears
// only in the outermost select list. A limit, or a window that counts rows, orders by every column.

const TYPES = ['int', 'int', 'int', 'big', 'double', 'double', 'string', 'bool', 'date'];
const COMPARISONS = ['=', '=', '<>', '<', '<=', '>', '>=', 'IS DISTINCT FROM', 'IS NOT DISTINCT FROM'];
const JOINS = ['INNER', 'INNER', 'LEFT', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI'];

export const LITERALS = {
  int: ['0', '1', '2', '3', '5', '7', '(-1)', '(-3)', '12'],
  big: [
    '9007199254740992',
    '9007199254740993',
    '(-9007199254740993)',
    '4294967296',
    '4294967297',
    '(-2147483649)',
  ],
  double: [
    '0e0',
    '(-0e0)',
    '0.25e0',
    '1e0',
    '2e0',
    '(-1.5e0)',
    '3e0',
    "CAST('NaN' AS DOUBLE)",
    "CAST('Infinity' AS DOUBLE)",
  ],
  string: [
    "''",
    "'a'",
    "'ab'",
    "'B'",
    "'b'",
    "'é'",
    "'😀'",
    "'ｚ'",
    "'a long shared prefix 1'",
    "'a long shared prefix 2'",
  ],
  bool: ['TRUE', 'FALSE'],
  date: ["DATE '1969-12-31'", "DATE '2020-02-28'", "DATE '2020-02-29'", "DATE '2020-03-01'"],
};
const SQL_TYPES = {
  int: 'INT',
  big: 'BIGINT',
  double: 'DOUBLE',
  string: 'STRING',
  bool: 'BOOLEAN',
  date: 'DATE',
};

/** What DuckDB needs to read our dialect. */
export const DUCKDB_SETUP = [
  "SET default_null_order = 'nulls_first_on_asc_last_on_desc'",
  'CREATE MACRO try_divide(a, b) AS CAST(a AS DOUBLE) / nullif(b, 0)',
];

/** `tables` are `{ name, rows, columns: [{ name, type }] }`. The query is `ordered` if its rows have one order. */
export function randomQuery(random, tables) {
  const { pick, chance, int } = random;
  const some = (least, most, make) => Array.from({ length: least + int(most - least + 1) }, make);
  const choose = (...makers) => pick(makers.filter(Boolean))();
  const direction = () => pick(['', '', ' DESC', ' NULLS LAST', ' DESC NULLS FIRST']);
  /** The most pairs of rows that a join or a correlated subquery may have to look at. */
  const maxPairs = 15 * Math.max(...tables.map(({ rows }) => rows));
  const known = [...tables];
  let names = 0;
  /** Subqueries and derived tables that may still be made. */
  let budget = 1 + int(5);
  const spend = () => budget > 0 && budget-- > 0;

  // A scope is { columns: [{ sql, type }], outer: the enclosing queries' columns, rows, plain: no subqueries }.

  function leaf(type, scope) {
    const pool = scope.outer.length > 0 && chance(0.25) ? scope.outer : scope.columns;
    const columns = pool.filter((column) => column.type === type);
    if (columns.length > 0 && chance(0.85)) return pick(columns).sql;
    return `CAST(${chance(0.1) ? 'NULL' : pick(LITERALS[type])} AS ${SQL_TYPES[type]})`;
  }

  function value(type, scope, depth = 2) {
    if (depth === 0 || chance(0.4)) return leaf(type, scope);
    if (type === 'bool') return condition(scope, depth);
    if (!scope.plain && chance(0.12) && spend()) return scalarSubquery(type, scope);
    const of = (wanted = type) => value(wanted, scope, depth - 1);
    const own = {
      int: [
        () => `(${of()} ${pick(['+', '-'])} ${of()})`,
        () => `(${of()} * ${pick(['2', '(-1)'])})`,
        () => `(${of()} % ${pick(['2', '3', '7'])})`,
        () => `abs(${of()})`,
        () => `length(${of('string')})`,
        () => `(${of('big')} % 5)`,
      ],
      big: [() => `(${of()} ${pick(['+', '-'])} ${of(pick(['int', 'big']))})`, () => `(-${of()})`],
      double: [
        () => `(${of()} ${pick(['+', '-'])} ${of(pick(['int', 'double']))})`,
        () => `(${of()} * 2e0)`,
        () => `CAST(${of('int')} AS DOUBLE)`,
      ],
      string: [
        () => `(${of()} || ${of()})`,
        () => `upper(${of()})`,
        () => `substring(${of()}, ${1 + int(2)}, ${int(3)})`,
        () => `CAST(${of(pick(['int', 'big']))} AS STRING)`,
      ],
      date: [],
    };
    return choose(
      ...own[type],
      () => `coalesce(${of()}, ${of()})`,
      () => `${pick(['nullif', 'greatest', 'least'])}(${of()}, ${of()})`,
      () => `CASE WHEN ${condition(scope, depth - 1)} THEN ${of()}${chance(0.7) ? ` ELSE ${of()}` : ''} END`,
    );
  }

  /** A type that compares exactly with `type` in both engines. */
  const comparable = (type) => (type === 'int' && chance(0.2) ? pick(['big', 'double']) : type);

  function condition(scope, depth = 2) {
    const type = pick(TYPES);
    const of = (wanted = type) => value(wanted, scope, Math.max(0, depth - 1));
    const not = () => (chance(0.4) ? 'NOT ' : '');
    if (!scope.plain && chance(0.3) && spend()) {
      if (chance(0.45)) return `(${not()}EXISTS (${query([type], inside(scope)).sql}))`;
      return `(${of()} ${not()}IN (${query([comparable(type)], inside(scope)).sql}))`;
    }
    const logical = () =>
      `(${condition(scope, depth - 1)} ${pick(['AND', 'OR', 'OR'])} ${condition(scope, depth - 1)})`;
    return choose(
      () => `(${of()} ${pick(COMPARISONS)} ${of(comparable(type))})`,
      () => `(${leaf(type, scope)} ${pick(COMPARISONS)} ${pick(LITERALS[comparable(type)])})`,
      () => `(${leaf('int', scope)} ${pick(COMPARISONS)} ${int(2) ? int(1500) : `${int(12)}.5e0`})`,
      () => `(${of()} IS ${not()}NULL)`,
      () => `(${of()} ${not()}BETWEEN ${leaf(type, scope)} AND ${pick(LITERALS[type])})`,
      () => `(${of()} ${not()}IN (${some(1, 8, () => (chance(0.05) ? 'NULL' : pick(LITERALS[type])))}))`,
      () => `(${of('string')} ${not()}LIKE ${pick(["'a%'", "'%b'", "'_'", "'%o%1'"])})`,
      depth > 0 && logical,
      depth > 0 && logical,
      depth > 0 && (() => `(NOT ${condition(scope, depth - 1)})`),
    );
  }

  /** A condition that seldom leaves nothing for the rest of the query to work on. */
  function mildCondition(scope, depth) {
    const own = condition(scope, depth);
    return pick([own, own, `(${own} IS NOT TRUE)`, `(${own} OR ${leaf('int', scope)} % 2 = 0)`]);
  }

  /** What a subquery may read of the scope around it, and how many times it is asked. */
  function inside(scope) {
    return chance(0.75)
      ? { outer: [...scope.columns, ...scope.outer], times: scope.rows }
      : { outer: [], times: 1 };
  }

  function scalarSubquery(type, scope) {
    const around = inside(scope);
    if (chance(0.3)) return `(${select([type], around).sql} ORDER BY 1${direction()} LIMIT 1)`;
    const source = filtered(around);
    return `(SELECT ${aggregate(type, source.scope)} ${source.sql})`;
  }

  /** An argument always reads a column of its own query, or the aggregate would belong to an outer one. */
  function aggregate(type, scope, over = '') {
    const own = { ...scope, outer: [], plain: true };
    const of = (wanted = type) => {
      const inner = value(wanted, chance(0.8) ? own : { ...scope, plain: over !== '' || scope.plain }, 1);
      if (scope.columns.some(({ sql }) => inner.startsWith(sql))) return inner;
      return `CASE WHEN ${pick(scope.columns).sql} IS NOT NULL THEN ${inner} END`;
    };
    const distinct = () => (!over && chance(0.25) ? 'DISTINCT ' : '');
    const call = choose(
      type !== 'rounded' && (() => `${pick(['min', 'max'])}(${of()})`),
      type === 'int' && (() => 'count(*)'),
      type === 'int' && (() => `count(${distinct()}${of(pick(TYPES))})`),
      (type === 'int' || type === 'double') && (() => `sum(${distinct()}${of()})`),
      type === 'big' && (() => `sum(${distinct()}${of()} % 1000000000000)`),
      type === 'big' && (() => `${pick(['bit_or', 'bit_xor'])}(${of()})`),
      type === 'bool' && (() => `${pick(['bool_and', 'bool_or'])}(${of()})`),
      type === 'rounded' && (() => `${pick(['avg', 'stddev_samp', 'var_pop', 'median'])}(${of('int')})`),
    );
    const whole = `${call}${chance(0.15) ? ` FILTER (WHERE ${condition(own, 1)})` : ''}${over}`;
    return type === 'int' || type === 'big' ? `CAST(${whole} AS BIGINT)` : whole;
  }

  function windowCall(type, around, countsRows) {
    const scope = { ...around, plain: true };
    const keys = (most) => some(1, most, () => pick(scope.columns).sql);
    const partition = chance(0.7) ? `PARTITION BY ${keys(2)} ` : '';
    const frame = (unit) => {
      const [start, end] = some(2, 2, () => int(9) - 4).sort((a, b) => a - b);
      const edge = (n) => (n === 0 ? 'CURRENT ROW' : `${Math.abs(n)} ${n < 0 ? 'PRECEDING' : 'FOLLOWING'}`);
      return ` ${unit} BETWEEN ${chance(0.3) ? 'UNBOUNDED PRECEDING' : edge(start)} AND ${chance(0.2) ? 'UNBOUNDED FOLLOWING' : edge(end)}`;
    };
    const over = (order, bounds = '') =>
      ` OVER (${partition}ORDER BY ${order.map((key) => key + direction())}${bounds})`;
    const numbers = scope.columns.filter((column) => column.type === 'int' || column.type === 'big');
    if (!countsRows) {
      return choose(
        () => aggregate(type, scope, ` OVER (${partition})`),
        () => aggregate(type, scope, over(keys(2))),
        numbers.length > 0 && (() => aggregate(type, scope, over([pick(numbers).sql], frame('RANGE')))),
        type === 'int' && (() => `${pick(['rank', 'dense_rank'])}()${over(keys(2))}`),
        type === 'rounded' && (() => `${pick(['percent_rank', 'cume_dist'])}()${over(keys(2))}`),
      );
    }
    const all = [...new Set([...keys(2), ...scope.columns.map(({ sql }) => sql)])];
    const of = () => value(type, scope, 1);
    const nulls = chance(0.3) ? ' IGNORE NULLS' : '';
    return choose(
      () => aggregate(type, scope, over(all, frame('ROWS'))),
      type === 'int' && (() => `${pick(['row_number()', `ntile(${1 + int(5)})`])}${over(all)}`),
      type !== 'rounded' &&
        (() =>
          `${pick(['lag', 'lead'])}(${of()}, ${1 + int(3)}${chance(0.5) ? `, ${leaf(type, { columns: [], outer: [] })}` : ''}${nulls})${over(all)}`),
      type !== 'rounded' &&
        (() => `${pick(['first_value', 'last_value'])}(${of()}${nulls})${over(all, frame('ROWS'))}`),
      type !== 'rounded' && (() => `nth_value(${of()}, ${1 + int(3)}${nulls})${over(all, frame('ROWS'))}`),
    );
  }

  function table(around) {
    const alias = `t${names++}`;
    const named = (sql, columns, rows) => ({
      sql: `${sql} AS ${alias}`,
      columns: columns.map(({ name, type }) => ({ sql: `${alias}.${name}`, type })),
      rows,
    });
    if (chance(0.3) && spend()) {
      const types = ['int', ...some(1, 3, () => pick(TYPES))];
      const { sql, rows } = query(types, around);
      return named(
        `(${sql})`,
        types.map((type, i) => ({ name: `c${i}`, type })),
        rows,
      );
    }
    const affordable = known.filter(({ rows }) => rows * around.times <= maxPairs);
    const { name, columns, rows } = affordable.length > 0 ? pick(affordable) : tables[0];
    return named(name, columns, rows);
  }

  function comparison(left, right) {
    const a = pick(left);
    const type = comparable(a.type);
    const others = right.filter((column) => column.type === type);
    return (
      others.length > 0 &&
      `${a.sql} ${pick(['=', '=', '=', '=', 'IS NOT DISTINCT FROM', '<', '>='])} ${pick(others).sql}`
    );
  }

  function joined(around) {
    let left = table(around);
    for (
      let joins = pick([0, 0, 0, 1, 1, 2]);
      joins > 0 && left.rows * around.times * 4 < maxPairs;
      joins--
    ) {
      const isLateral = chance(0.08);
      const right = table({
        outer: isLateral ? [...left.columns, ...around.outer] : around.outer,
        times: around.times * left.rows,
      });
      const type = isLateral ? pick(['INNER', 'LEFT']) : pick(JOINS);
      const columns = [...left.columns, ...right.columns];
      const rows = left.rows * right.rows;
      const scope = {
        columns,
        outer: type === 'INNER' ? around.outer : [],
        rows: rows * around.times,
        plain: type !== 'INNER' && (type === 'FULL' || isLateral || chance(0.5)),
      };
      const terms = [
        ...some(0, 2, () => chance(0.8) && comparison(left.columns, right.columns)),
        chance(0.4) && mildCondition(scope, 1),
      ];
      const keyword = isLateral && right.sql.startsWith('(') ? 'JOIN LATERAL' : 'JOIN';
      const sql = `${left.sql} ${type} ${keyword} ${right.sql} ON ${terms.filter(Boolean).join(' AND ') || 'TRUE'}`;
      left = type === 'SEMI' || type === 'ANTI' ? { ...left, sql } : { sql, columns, rows };
    }
    return left;
  }

  function filtered(around) {
    const { sql, columns, rows } = joined(around);
    const scope = { columns, outer: around.outer, rows: rows * around.times };
    scope.plain = scope.rows * 4 > maxPairs;
    const correlation = around.outer.length > 0 && chance(0.7) && comparison(columns, around.outer);
    const terms = [correlation, ...some(0, 2, () => chance(0.5) && mildCondition(scope))].filter(Boolean);
    return { sql: `FROM ${sql}${terms.length > 0 ? ` WHERE ${terms.join(' AND ')}` : ''}`, scope, rows };
  }

  function select(types, around) {
    const { sql: from, scope, rows } = filtered(around);
    const list = (item) =>
      `SELECT ${chance(0.15) && !types.includes('rounded') ? 'DISTINCT ' : ''}${types.map((type, i) => `${item(type)} AS c${i}`).join(', ')}`;
    if (chance(0.35)) {
      const keys = [...new Set(some(0, 3, () => pick(scope.columns)))];
      const groups = { ...scope, columns: keys };
      const grouping = keys.length > 0 && chance(0.2) && pick(['ROLLUP', 'CUBE']);
      const keyList = keys.map(({ sql }) => sql).join(', ');
      const isKey = (type) => keys.some((key) => key.type === type) && chance(0.6);
      const items = list((type) =>
        isKey(type)
          ? value(type, { ...groups, plain: groups.plain || !!grouping }, 1)
          : aggregate(type, scope),
      );
      // Over no rows, Spark gives no row for the empty grouping set, and DuckDB gives one.
      const having = [
        grouping && 'count(*) > 0',
        chance(0.25) &&
          `${aggregate('int', scope)} ${pick(COMPARISONS)} ${value('int', { ...groups, plain: groups.plain || !!grouping }, 1)}`,
      ].filter(Boolean);
      const groupBy = keys.length > 0 ? ` GROUP BY ${grouping ? `${grouping}(${keyList})` : keyList}` : '';
      return {
        sql: `${items} ${from}${groupBy}${having.length > 0 ? ` HAVING ${having.join(' AND ')}` : ''}`,
        rows,
      };
    }
    const hasWindows = chance(0.25);
    let countsRows = chance(0.6);
    const item = (type) => {
      if (!hasWindows || chance(0.4))
        return type === 'rounded'
          ? `try_divide(${value('int', scope)}, ${value('int', scope)})`
          : value(type, scope);
      const call = windowCall(type, scope, countsRows);
      countsRows = false;
      return call;
    };
    const qualify =
      hasWindows && chance(0.2) ? ` QUALIFY ${windowCall('int', scope, false)} <= ${1 + int(4)}` : '';
    return { sql: `${list(item)} ${from}${qualify}`, rows };
  }

  function query(types, around) {
    let { sql, rows } = select(types, around);
    const isExact = !types.includes('rounded');
    if (isExact && chance(0.25) && spend()) {
      const other = query(types, around);
      sql = `${sql} ${pick(['UNION', 'UNION', 'INTERSECT', 'EXCEPT'])}${pick(['', ' ALL'])} (${other.sql})`;
      rows += other.rows;
    }
    if (!isExact || chance(0.75)) return { sql, rows, ordered: false };
    const positions = types.map((_, i) => [random.next(), i + 1]).sort(([a], [b]) => a - b);
    const limit = chance(0.7) ? ` LIMIT ${int(20)}${chance(0.3) ? ` OFFSET ${int(5)}` : ''}` : '';
    return {
      sql: `${sql} ORDER BY ${positions.map(([, i]) => i + direction())}${limit}`,
      rows,
      ordered: true,
    };
  }

  /** Comparisons of columns with constants, which statistics can answer. */
  function prunable(scope, depth) {
    if (depth > 0 && chance(0.35)) {
      return `${chance(0.2) ? 'NOT ' : ''}(${prunable(scope, depth - 1)} ${pick(['AND', 'OR'])} ${prunable(scope, depth - 1)})`;
    }
    const { sql, type } = pick(scope.columns.filter((column) => column.type === 'double' || chance(0.5)));
    const constant = () => pick(LITERALS[comparable(type)]);
    const operator = pick(['=', '<', '<=', '>', '>=', '<>']);
    return pick([
      `${sql} ${operator} ${constant()}`,
      `${constant()} ${operator} ${sql}`,
      `${sql} IN (${some(1, 3, constant)})`,
    ]);
  }

  /** A small query about one thing. In a tangled one, a fault seldom reaches the result. */
  function pointed() {
    budget = 0;
    const { sql: from, columns, rows } = (chance(0.3) ? joined : table)({ outer: [], times: 4 });
    const scope = { columns, outer: [], rows };
    const ids = columns.filter(({ sql }) => sql.endsWith('.id')).map(({ sql }, i) => `${sql} AS id${i}`);
    if (chance(0.4)) return `SELECT ${ids} FROM ${from} WHERE ${prunable(scope, 2)}`;
    const inner = table({ outer: [], times: rows });
    const own = { columns: inner.columns, outer: [], rows: inner.rows };
    const terms = [
      ...some(0, 2, () => chance(0.7) && comparison(inner.columns, columns)),
      chance(0.5) && prunable(own, 0),
    ];
    const source = `FROM ${inner.sql} WHERE ${terms.filter(Boolean).join(' AND ') || 'TRUE'}`;
    const type = pick(TYPES);
    const member = `${leaf(type, scope)} ${pick(['IN', 'NOT IN'])} (SELECT ${leaf(comparable(type), own)} ${source})`;
    const test = pick([member, member, `${pick(['', 'NOT '])}EXISTS (SELECT 1 ${source})`]);
    return pick([
      `SELECT ${ids} FROM ${from} WHERE ${test}`,
      `SELECT ${ids}, ${test} AS c0 FROM ${from}`,
      `SELECT ${ids}, (SELECT ${aggregate(type, own)} ${source}) AS c0 FROM ${from}`,
    ]);
  }

  if (chance(0.5)) return { sql: pointed(), ordered: false };
  const top = { outer: [], times: 1 };
  let prefix = '';
  if (chance(0.15)) {
    const types = ['int', ...some(1, 3, () => pick(TYPES))];
    const { sql, rows } = query(types, top);
    const shared = { name: 'shared', rows, columns: types.map((type, i) => ({ name: `c${i}`, type })) };
    known.push(shared, shared, shared);
    prefix = `WITH shared AS (${sql}) `;
  }
  const { sql, ordered } = query(
    some(1, 4, () => (chance(0.06) ? 'rounded' : pick(TYPES))),
    top,
  );
  return { sql: prefix + sql, ordered };
}
