import { readFileSync } from 'node:fs';
import { connect } from 'pointframe';
import t from 'tap';
import { needsSamples, samplePath } from '../../support/environment.js';
import { cases, seeded } from '../../support/random.js';
import { loadTables, readScript, runQuery } from './logic-script.js';

/** Where Spark's ANSI rules refuse what SQLite answers. docs/sql.md lists these. */
const KNOWN_CAUSES = new Set(['DIVIDE_BY_ZERO', 'NOT_GROUPED']);

t.test('the sqllogictest scripts', needsSamples, async (t) => {
  const scripts = JSON.parse(readFileSync(samplePath('sql/expected.json'), 'utf8'));
  const random = seeded(4);
  const share = cases(0.08, 1);
  const causes = {};
  let [run, right] = [0, 0];
  for (const [script, { queriesForSqlite }] of Object.entries(scripts)) {
    const session = await connect({ threads: 0 });
    const records = readScript(samplePath('sql', script));
    await loadTables(session, records);
    const queries = records.filter(({ kind }) => kind === 'query');
    t.equal(queries.length, queriesForSqlite, `${script} is read whole`);
    const faults = [];
    for (const query of queries.filter(() => random.chance(share))) {
      const { outcome, found, error } = await runQuery(session, query);
      run++;
      if (outcome === 'right') right++;
      else if (KNOWN_CAUSES.has(error?.code)) causes[error.code] = (causes[error.code] ?? 0) + 1;
      else faults.push({ line: query.line, sql: query.sql, found: found ?? error.stack });
    }
    t.same(faults.slice(0, 3), [], `${script} has no wrong answer and no unknown failure`);
    await session.close();
  }
  t.ok(right >= 0.98 * run, `${right} of ${run} pass, and the rest are refused: ${JSON.stringify(causes)}`);
});
