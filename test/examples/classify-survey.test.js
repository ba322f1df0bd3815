import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import t from 'tap';
import { ROOT } from '../support/environment.js';

t.test('the example labels a tile that it has not seen', async (t) => {
  const output = execFileSync(process.execPath, [join(ROOT, 'examples/classify-survey.js')], {
    encoding: 'utf8',
  });
  t.match(output, 'Learnt from 16200 points');
  t.ok(Number(/mean IoU (\S+)/.exec(output)[1]) > 0.9, output);
});
