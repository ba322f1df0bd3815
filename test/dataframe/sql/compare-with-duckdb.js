// Runs seeded random queries here and in DuckDB, and prints a report as JSON.
// Usage: node compare-with-duckdb.js FIRST_SEED COUNT [SETTINGS_FOR_EACH [ROWS_OF_THE_LARGE_TABLE]]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { connect } from 'pointframe';
import { seeded } from '../../support/random.js';
import { DUCKDB_SETUP, LITERALS, randomQuery } from './random-query.js';

const [first, count, settingsForEach = 5, largeRows = 1500] = process.argv.slice(2).map(Number);

const SETTINGS = [
  { partitions: 1 },
  { partitions: 7 },
  { partitions: 1, optimize: false },
  { partitions: 7, optimize: false },
  { partitions: 3, memory: 3 * largeRows },
];

/** Each column's name, its type to the generator, and its type in the files. */
const COLUMNS = [
  ['id', 'int', 'INTEGER'],
  ['i', 'int', 'INTEGER'],
  ['u', 'int', 'UTINYINT'],
  ['b', 'big', 'BIGINT'],
  ['d', 'double', 'DOUBLE'],
  ['f', 'double', 'FLOAT'],
  ['s', 'string', 'VARCHAR'],
  ['p', 'bool', 'BOOLEAN'],
  ['t', 'date', 'DATE'],
];

const TABLES = [
  { name: 'tiny', rows: 6, files: 2 },
  { name: 'small', rows: 24, files: 3 },
  { name: 'other', rows: 40, files: 4 },
  { name: 'large', rows: largeRows, files: 3 },
].map((table) => ({ ...table, columns: COLUMNS.map(([name, type]) => ({ name, type })) }));

/** Ids rise from file to file, so that filters on them prune. */
async function createTables(duckdb, folder) {
  const random = seeded(1);
  for (const { name, rows, files } of TABLES) {
    const cell = ([column, type], row) => {
      if (column === 'id') return row;
      if (random.chance(0.15)) return 'NULL';
      return column === 'u' ? random.int(6) : random.pick(LITERALS[type]);
    };
    const values = Array.from(
      { length: Math.min(rows, 1500) },
      (_, row) => `(${COLUMNS.map((column) => cell(column, row))})`,
    );
    await duckdb.run(
      `CREATE TABLE ${name} (${COLUMNS.map(([column, type, stored]) => `${column} ${{ int: 'INTEGER', double: 'DOUBLE' }[type] ?? stored}`)})`,
    );
    await duckdb.run(`INSERT INTO ${name} VALUES ${values}`);
    const copies = `SELECT ${name}.* REPLACE (id + range AS id) FROM ${name}, range(1500, ${Math.max(rows, 1500)}, 1500)`;
    await duckdb.run(`INSERT INTO ${name} ${copies} ORDER BY id`);
    const stored = COLUMNS.map(([column, , type]) => `CAST(${column} AS ${type}) AS ${column}`);
    for (let file = 0; file < files; file++) {
      const part = `SELECT ${stored} FROM ${name} WHERE id // ${rows / files} = ${file}`;
      await duckdb.run(`COPY (${part}) TO '${join(folder, `${name}-${file}.parquet`)}'`);
    }
  }
}

/** Each table's first file, written again by us in small row groups or in `key=value` folders. */
async function rewriteFirstFiles(folder) {
  const session = await connect({ threads: 0 });
  for (const { name, rows } of TABLES) {
    const options = name === 'other' ? { partitionBy: 's' } : { rowGroupRows: Math.ceil(rows / 12) };
    const frame = await session.read(join(folder, `${name}-0.parquet`));
    await frame.write(join(folder, name), { format: 'parquet', ...options });
  }
  await session.close();
}

/** Small files would share a task, so each table is a union: our file, and a glob of DuckDB's others. */
async function openSession(settings, folder) {
  const session = await connect({ threads: 0, ...settings });
  for (const { name } of TABLES) {
    const select = (path) =>
      `SELECT ${COLUMNS.map(([column]) => column)} FROM parquet.\`${join(folder, path)}\``;
    await session.sql(
      `CREATE TEMP VIEW ${name} AS ${select(name)} UNION ALL ${select(`${name}-[1-9].parquet`)}`,
    );
  }
  return session;
}

/** Zero's sign depends on which of two equal values an engine keeps, and a fraction's last digits on its method. */
function cellText(value) {
  if (typeof value === 'number') return String(Number.isInteger(value) ? value : Number(value.toFixed(7)));
  return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}

function rowTexts(rows, ordered) {
  const texts = rows.map((row) => Object.values(row).map(cellText).join('|'));
  return ordered ? texts : texts.sort();
}

const folder = mkdtempSync(join(tmpdir(), 'pointframe-test-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const duckdb = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
for (const statement of DUCKDB_SETUP) await duckdb.run(statement);
await createTables(duckdb, folder);
await rewriteFirstFiles(folder);
const sessions = await Promise.all(SETTINGS.map((settings) => openSession(settings, folder)));

/** A second opinion, since DuckDB's optimizer has faults of its own. */
async function unoptimized(sql, ordered) {
  await duckdb.run('PRAGMA disable_optimizer');
  const reader = await duckdb.runAndReadAll(sql).catch(() => {});
  await duckdb.run('PRAGMA enable_optimizer');
  return reader && rowTexts(reader.getRowObjectsJS(), ordered);
}

const report = { withRows: 0, unanswered: [], faults: [] };
for (let seed = first; seed < first + count; seed++) {
  const { sql, ordered } = randomQuery(seeded(seed), TABLES);
  const reader = await duckdb
    .runAndReadAll(sql)
    .catch((error) => void report.unanswered.push(`${seed}: ${error.message.split('\n', 1)}`));
  if (!reader) continue;
  const expected = rowTexts(reader.getRowObjectsJS(), ordered);
  if (expected.length > 0) report.withRows++;
  for (let turn = 0; turn < settingsForEach; turn++) {
    const i = (seed + 2 * turn) % SETTINGS.length;
    const found = await sessions[i]
      .sql(sql)
      .then(async (frame) => rowTexts(await frame.collect(), ordered))
      .catch((error) => [error.stack.split('\n', 3).join(' ')]);
    if (isDeepStrictEqual(found, expected) || isDeepStrictEqual(found, await unoptimized(sql, ordered)))
      continue;
    const row = Math.max(
      0,
      found.findIndex((text, k) => text !== expected[k]),
    );
    const difference = `${found.length} rows for ${expected.length}, and ${found[row]} for ${expected[row]}`;
    report.faults.push({ seed, settings: JSON.stringify(SETTINGS[i]), difference, sql });
    break;
  }
}
await Promise.all(sessions.map((session) => session.close()));
console.log(JSON.stringify(report, null, 1));
