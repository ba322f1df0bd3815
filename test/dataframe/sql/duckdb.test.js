// Seeded random queries give DuckDB's rows, however the engine is set.
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { connect } from 'pointframe';
import t from 'tap';
import { scratchFolder } from '../../support/environment.js';
import { cases, seeded } from '../../support/random.js';
import { DUCKDB_SETUP, LITERALS, randomQuery } from './random-query.js';

const SETTINGS = [
  { partitions: 1 },
  { partitions: 7 },
  { partitions: 1, optimize: false },
  { partitions: 7, optimize: false },
  { partitions: 3, memory: '4KB' },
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
  { name: 'large', rows: 3000, files: 3 },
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
      { length: rows },
      (_, row) => `(${COLUMNS.map((column) => cell(column, row))})`,
    );
    await duckdb.run(
      `CREATE TABLE ${name} (${COLUMNS.map(([column, type, stored]) => `${column} ${{ int: 'INTEGER', double: 'DOUBLE' }[type] ?? stored}`)})`,
    );
    await duckdb.run(`INSERT INTO ${name} VALUES ${values}`);
    const stored = COLUMNS.map(([column, , type]) => `CAST(${column} AS ${type}) AS ${column}`);
    for (let file = 0; file < files; file++) {
      const part = `SELECT ${stored} FROM ${name} WHERE id // ${rows / files} = ${file}`;
      await duckdb.run(`COPY (${part}) TO '${join(folder, `${name}-${file}.parquet`)}'`);
    }
  }
}

/** Small files would share a task, so each table is a union: its first file, and a glob of the others. */
async function openSession(settings, folder) {
  const session = await connect({ threads: 0, ...settings });
  for (const { name } of TABLES) {
    const [first, others] = ['0', '[1-9]'].map((part) => `FROM '${join(folder, `${name}-${part}.parquet`)}'`);
    await session.sql(`CREATE TEMP VIEW ${name} AS ${first} UNION ALL ${others}`);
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

t.test('random queries agree with DuckDB', async (t) => {
  const folder = scratchFolder(t);
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const duckdb = await instance.connect();
  for (const statement of DUCKDB_SETUP) await duckdb.run(statement);
  await createTables(duckdb, folder);
  const sessions = await Promise.all(SETTINGS.map((settings) => openSession(settings, folder)));
  t.teardown(() => Promise.all([instance.closeSync(), ...sessions.map((session) => session.close())]));

  // To run some seeds alone, give the first and their number on the command line.
  const [first = 0, count = cases(150, 1500)] = process.argv.slice(2).map(Number);
  let [answered, withRows, faults] = [0, 0, 0];
  for (let seed = first; seed < first + count; seed++) {
    const { sql, ordered } = randomQuery(seeded(seed), TABLES);
    const reader = await duckdb
      .runAndReadAll(sql)
      .catch((error) => t.comment(`${seed}: ${error.message.split('\n', 1)}`));
    if (!reader) continue;
    const expected = rowTexts(reader.getRowObjectsJS(), ordered);
    answered++;
    if (expected.length > 0) withRows++;
    for (const [i, session] of sessions.entries()) {
      const found = await session
        .sql(sql)
        .then(async (frame) => rowTexts(await frame.collect(), ordered))
        .catch((error) => [error.stack.split('\n', 3).join(' ')]);
      if (isDeepStrictEqual(found, expected)) continue;
      const row = Math.max(
        0,
        found.findIndex((text, k) => text !== expected[k]),
      );
      const counts = `${found.length} rows for ${expected.length}`;
      faults++;
      t.comment(
        `seed ${seed}, ${JSON.stringify(SETTINGS[i])}: ${counts}, ${found[row]} for ${expected[row]}\n${sql}`,
      );
      break;
    }
  }
  t.equal(faults, 0, `${answered} queries give the same rows in ${SETTINGS.length} settings`);
  t.ok(
    answered > 0.9 * count && withRows > 0.6 * count,
    `DuckDB answered most, ${withRows} of them with rows`,
  );
});
