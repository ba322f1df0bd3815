import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needsSamples, ROOT, samplePath, scratchFolder } from '../support/environment.js';

function run(t, ...args) {
  const cwd = scratchFolder(t);
  const script = join(ROOT, 'examples/validate-detections.js');
  const output = execFileSync(process.execPath, [script, ...args], { cwd, encoding: 'utf8' });
  return { output, figures: JSON.parse(readFileSync(join(cwd, 'detection-report/report.json'), 'utf8')) };
}

t.test('on a made-up street, recall falls with range', async (t) => {
  const { output, figures } = run(t);
  const recalls = [...output.matchAll(/^\| \d.* m.*\| +(0\.\d+) \|$/gm)].map(([, text]) => Number(text));
  t.ok(recalls.length === 3 && recalls[0] > recalls[1] && recalls[1] > recalls[2], output);
  t.match(output, `mAP ${figures.meanAp.toFixed(3)} over 50 frames`);
});

t.test('on an Argoverse 2 log, noisy boxes are neither all right nor all wrong', needsSamples, async (t) => {
  const { figures } = run(t, samplePath('driving/av2/sensor/val'));
  t.hasStrict(figures, { metric: 'av2', frames: 156 });
  const { ap, ate } = figures.classes.REGULAR_VEHICLE;
  t.ok(ap > 0.4 && ap < 0.9 && ate > 0.1, `AP ${ap}, ATE ${ate}`);
});
