// The whole engine against other engines' answers.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needsSamples, samplePath } from '../../support/environment.js';
import { cases } from '../../support/random.js';

/** In a process of its own, since the hooks that tap puts on every promise would double the time. */
function reportOf(program, ...args) {
  return JSON.parse(
    execFileSync(process.execPath, [join(import.meta.dirname, program), ...args.map(String)]),
  );
}

/** Where Spark's ANSI rules refuse what SQLite answers. docs/sql.md lists these. */
const KNOWN_CAUSES = ['NOT_GROUPED'];

t.test('the sqllogictest scripts', needsSamples, async (t) => {
  const scripts = JSON.parse(readFileSync(samplePath('sql/expected.json'), 'utf8'));
  let [passed, run] = [0, 0];
  for (const [script, { queriesForSqlite }] of Object.entries(scripts)) {
    const { queries, right, wrong, refused } = reportOf(
      'run-logic-script.js',
      samplePath('sql', script),
      cases(0.08, 1),
    );
    t.equal(queries, queriesForSqlite, `${script} is read whole`);
    t.same(wrong, [], 'no answer is wrong');
    t.same(
      Object.entries(refused).filter(([cause]) => !KNOWN_CAUSES.includes(cause)),
      [],
      'each refusal has a known cause',
    );
    passed += right;
    run += right + wrong.length + Object.values(refused).flat().length;
  }
  t.ok(passed >= 0.98 * run && passed > 0, `${passed} of ${run} pass`);
});

t.test('random queries give the rows that DuckDB gives, however the engine is set', async (t) => {
  const count = cases(200, 300);
  const { withRows, unanswered, faults } = reportOf('compare-with-duckdb.js', 0, count, cases(2, 5));
  t.same(faults, []);
  t.ok(unanswered.length < 0.05 * count, `DuckDB answers all but ${unanswered.length} of ${count}`);
  t.ok(withRows > 0.6 * count, `${withRows} give rows`);
});
