// Runs a sqllogictest script as SQLite would see it, and prints a report as JSON. All translation between the
// dialects is here. Usage: node run-logic-script.js SCRIPT [SHARE_OF_QUERIES]
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect } from 'pointframe';
import { seeded } from '../../support/random.js';

/** SQLite's integers and reals have 64 bits. */
const TYPES = { INTEGER: 'BIGINT', REAL: 'DOUBLE', VARCHAR: 'STRING', TEXT: 'STRING' };

/** The statements and queries that apply to SQLite, each with its line. */
function readScript(path) {
  const records = [];
  let line = 1;
  for (const block of readFileSync(path, 'utf8').replaceAll('\r', '').split('\n\n')) {
    const lines = block.split('\n').filter((text) => text !== '' && !text.startsWith('#'));
    const place = line;
    line += block.split('\n').length + 1;
    let applies = true;
    for (let condition; (condition = /^(skipif|onlyif) (\w+)/.exec(lines[0])); lines.shift()) {
      applies &&= (condition[1] === 'onlyif') === (condition[2] === 'sqlite');
    }
    const [kind, types, order] = (lines.shift() ?? '').split(' ');
    if (!applies || (kind !== 'statement' && kind !== 'query')) continue;
    const divider = lines.includes('----') ? lines.indexOf('----') : lines.length;
    const sql = lines.slice(0, divider).join('\n');
    records.push({ kind, line: place, sql, types, order, expected: lines.slice(divider + 1) });
  }
  return records;
}

/** Turns the script's CREATE TABLE and INSERT statements into views. Indexes change no answer. */
async function loadTables(session, records) {
  const tables = new Map();
  for (const { sql } of records.filter(({ kind }) => kind === 'statement')) {
    const create = /^CREATE TABLE (\w+)\((.*)\)$/s.exec(sql);
    const insert = /^INSERT INTO (\w+)(?:\((.*?)\))? VALUES\((.*)\)$/s.exec(sql);
    if (create) {
      const columns = create[2].split(',').map((column) => column.match(/\w+/g));
      tables.set(create[1], { columns, rows: [] });
    } else if (insert) {
      const { columns, rows } = tables.get(insert[1]);
      const names = insert[2]?.split(',') ?? columns.map(([name]) => name);
      const values = insert[3].match(/'[^']*'|[^,]+/g);
      rows.push(columns.map(([name, type]) => `CAST(${values[names.indexOf(name)]} AS ${TYPES[type]})`));
    } else if (!sql.startsWith('CREATE INDEX')) throw new Error(`The runner does not know: ${sql}`);
  }
  for (const [name, { columns, rows }] of tables) {
    const names = columns.map(([column]) => column);
    await session.sql(`CREATE OR REPLACE TEMP VIEW ${name}(${names}) AS VALUES (${rows.join('), (')})`);
  }
}

/** SQLite's `/` is DIV between integers. Each is tried as DIV, and put back where that is refused. */
async function translated(session, original) {
  let sql = original
    .replace(/AS (INTEGER|REAL)\b/g, (_, type) => `AS ${TYPES[type]}`)
    .replaceAll('/', ' DIV ');
  for (;;) {
    try {
      return await session.sql(sql);
    } catch (error) {
      const at = error.details?.sqlOffset;
      if (error.code !== 'TYPE_MISMATCH' || !sql.startsWith('DIV', at)) throw error;
      sql = `${sql.slice(0, at)}/${sql.slice(at + 3)}`;
    }
  }
}

function format(value, type) {
  if (value === null) return 'NULL';
  if (type === 'T') return String(value) || '(empty)';
  if (type === 'R') return Number(value).toFixed(3);
  return String(typeof value === 'bigint' ? value : BigInt(Math.trunc(Number(value))));
}

const byText = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

/** `{ outcome: 'right' }`, `{ outcome: 'wrong', found }`, or `{ outcome: 'refused', error }`. */
async function runQuery(session, { sql, types, order, expected }) {
  let rows;
  try {
    const frame = await translated(session, sql);
    const names = frame.schema.map(({ name }) => name);
    rows = (await frame.collect()).map((row) => names.map((name, i) => format(row[name], types[i])));
  } catch (error) {
    return { outcome: 'refused', error };
  }
  if (order === 'rowsort') rows.sort((a, b) => byText(a.join('\0'), b.join('\0')));
  let found = order === 'valuesort' ? rows.flat().sort(byText) : rows.flat();
  if (expected[0]?.includes('values hashing to')) {
    const hash = createHash('md5').update(found.map((value) => `${value}\n`).join(''));
    found = [`${found.length} values hashing to ${hash.digest('hex')}`];
  }
  return found.join('\n') === expected.join('\n') ? { outcome: 'right' } : { outcome: 'wrong', found };
}

const [path, share = 1] = process.argv.slice(2);
const records = readScript(path);
const queries = records.filter(({ kind }) => kind === 'query');
const session = await connect({ threads: 0 });
await loadTables(session, records);
const random = seeded(4);
const report = { queries: queries.length, right: 0, wrong: [], refused: {} };
for (const query of queries.filter(() => random.chance(Number(share)))) {
  const { outcome, found, error } = await runQuery(session, query);
  if (outcome === 'right') report.right++;
  else if (outcome === 'wrong') report.wrong.push({ line: query.line, sql: query.sql, found });
  else (report.refused[error.code ?? error.stack] ??= []).push(query.line);
}
await session.close();
console.log(JSON.stringify(report));
