import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ROOT, scratchFolder } from '../support/environment.js';

t.test('the example finds the ranks that solve the equations', async (t) => {
  const path = join(scratchFolder(t), 'links.txt');
  writeFileSync(path, 'a b\na c\nb c\n');
  // With s as each page's share: a = s, b = s + 0.85 a / 2, and c = s + 0.85 (a / 2 + b).
  const [a, b, c] = [1, 1.425, 1.425 + 0.85 * 1.425];
  const lines = Object.entries({ c, b, a }).map(
    ([page, rank]) => `${page} ${(rank / (a + b + c)).toFixed(4)}\n`,
  );
  t.equal(
    execFileSync(process.execPath, [join(ROOT, 'examples/page-rank.js'), path], { encoding: 'utf8' }),
    lines.join(''),
  );
});
