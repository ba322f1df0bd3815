import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { CLI, scratchFolder } from '../support/environment.js';

const folder = scratchFolder(t);
writeFileSync(join(folder, 'points.csv'), 'x,y,z\n1,2,3\n4,5,6\n7,8,9\n');
writeFileSync(join(folder, 'bare.xyz'), '1 2 3 4\n');

function sql(args, input = '') {
  const command = [CLI, 'sql', '--threads', '0', ...args];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, {
    cwd: folder,
    input,
    encoding: 'utf8',
  });
  return { status, stdout, stderr };
}

t.test('a query prints a table, and says when it shows only some rows', async (t) => {
  const { stdout } = sql(["SELECT z FROM 'points.csv'", '--max-rows', '2']);
  t.match(stdout, /^\+---\+\n\| z \|\n\+---\+\n\| 3 \|\n\| 6 \|\n\+---\+\nThe first 2 rows are shown/);
});

t.test('--json prints one array, with every digit', async (t) => {
  const query = "SELECT 9007199254740993 AS __proto__, w FROM 'bare.xyz'";
  const { stdout } = sql([query, '--columns', 'x,y,z,w', '--json']);
  t.equal(stdout, '[\n{"__proto__":9007199254740993,"w":4}\n]\n');
  t.equal(sql(['SELECT 1 WHERE FALSE', '--json']).stdout, '[]\n');
});

t.test('--out writes a file, and replaces one only when told to', async (t) => {
  const args = ['SELECT sum(z) AS total FROM p', '--table', 'p=points.csv', '--out', 'total.csv'];
  t.equal(sql(args).stdout, 'Wrote 1 row to total.csv.\n');
  t.equal(readFileSync(join(folder, 'total.csv'), 'utf8'), 'total\n18.0\n');
  t.match(sql(args), { status: 1, stderr: /overwrite/ });
  t.same(JSON.parse(sql([...args, '--overwrite', '--json']).stdout), [{ rows: 1 }]);
});

t.test('statements come from standard input, in any usual encoding', async (t) => {
  const script = "\ufeffCREATE TEMP VIEW v AS SELECT ';é' AS s; -- ; no end\r\n;SELECT *\r\nFROM v\r\n";
  for (const encoding of ['utf8', 'utf16le']) {
    t.same(JSON.parse(sql(['--json'], Buffer.from(script, encoding)).stdout), [{ s: ';é' }], encoding);
  }
});

t.test('a script stops at its first mistake, and gives the place in the script', async (t) => {
  const { status, stdout, stderr } = sql(
    [],
    'EXPLAIN SELECT 1;\n\nSELECT 2 AS two; SELECT thre;\nSELECT 4 AS four',
  );
  t.equal(status, 1);
  t.match(stdout, /^Project.*two/s);
  t.notMatch(stdout, /four/);
  t.match(stderr, /^error: There is no column `thre`\.\nAt line 3, column 25:\n.*\n +\^\n$/);
});

t.test('a wrong call has the status 2', async (t) => {
  t.match(sql(['SELECT 1', '--table', 'points.csv']), { status: 2, stderr: /NAME=PATH/ });
  t.match(sql([], '-- nothing'), { status: 2, stderr: /no SQL/ });
});
