import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import t from 'tap';
import { ROOT, scratchFolder } from '../support/environment.js';

const run = (script, ...args) =>
  execFileSync(process.execPath, [join(ROOT, script), ...args], { encoding: 'utf8' });

t.test('the long way gives the count of the main job', async (t) => {
  const drive = join(scratchFolder(t), 'drive');
  const { pairs } = JSON.parse(run('dist/cli/main.js', 'demo', '--out', drive, '--json'));
  const output = run('examples/long-way.js', join(drive, 'points'), join(drive, 'volumes.parquet'));
  t.ok(pairs > 1000);
  t.equal(output.trim().split('\n').at(-1), `${pairs} pairs of a point and a volume`);
});
