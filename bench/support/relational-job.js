// One query of bench/peers/relational.py on pointframe, in a process of its own. Prints a line of JSON.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { connect } from 'pointframe';
import { digest, measure } from './measure.js';
import { runScript } from './peers.js';

const QUERIES = {
  filter: `
    SELECT count(*), avg(z), max(z) FROM points
    WHERE x BETWEEN -20 AND 20 AND y BETWEEN -20 AND 20 AND z > -1.5`,
  'group-few': `
    SELECT classification, count(*), avg(z), min(z), max(z) FROM points
    GROUP BY classification ORDER BY classification`,
  'group-many': `
    SELECT count(*), sum(n * n), avg(top) FROM (
      SELECT count(*) AS n, max(z) AS top FROM points
      GROUP BY CAST(floor(x * 8) AS INT), CAST(floor(y * 8) AS INT), CAST(floor(z * 8) AS INT))`,
  'hash-join': `
    SELECT /*+ BROADCAST(cells) */ zone, count(*), sum(weight) FROM points
    JOIN cells ON CAST(floor(x * 4) AS INT) = gx AND CAST(floor(y * 4) AS INT) = gy
    GROUP BY zone ORDER BY zone`,
  'top-k': 'SELECT timestamp, x, y, z, classification FROM points ORDER BY z DESC, timestamp, x, y LIMIT 100',
  sort: 'SELECT timestamp, x, y, z, classification FROM points ORDER BY x',
};

/** As `digest_rows` of bench/peers/measure.py: a float counts in units of 0.0001. */
function digestRows(schema, rows) {
  const cell = (value, { type }) =>
    type.kind.startsWith('float') ? Math.floor(value * 10_000 + 0.5) : value;
  return digest(rows.map((row) => `${schema.map((field) => cell(row[field.name], field))}\n`).join(''));
}

const text = { type: 'string' };
const { query, data, threads, runs, memory } = parseArgs({
  options: { query: text, data: text, threads: text, runs: text, memory: text },
}).values;

const pf = await connect({ threads: Number(threads), memory });
const out = mkdtempSync(join(tmpdir(), 'pointframe-bench-'));
const sorted = join(out, 'sorted.parquet');

async function run() {
  (await pf.read(join(data, 'points/*.parquet'))).createOrReplaceTempView('points');
  if (query === 'hash-join') (await pf.read(join(data, 'cells.parquet'))).createOrReplaceTempView('cells');
  const frame = await pf.sql(QUERIES[query]);
  if (query === 'sort') return void (await frame.write(sorted, { compression: 'snappy' }));
  return { schema: frame.relation.columns, rows: await frame.collect() };
}

try {
  const { result, ...timing } = await measure(run, {
    runs: Number(runs),
    before: () => rmSync(sorted, { force: true }),
  });
  const checksum = result
    ? digestRows(result.schema, result.rows)
    : runScript('check_sorted.py', [out]).trim();
  console.log(JSON.stringify({ ...timing, checksum }));
} finally {
  rmSync(out, { recursive: true });
  await pf.close();
}
