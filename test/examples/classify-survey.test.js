import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { townTile } from '../../examples/support/town.js';
import { ROOT, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

t.setTimeout(120_000);

t.test('the example goes from tiles to a store, a model, classified tiles and the viewer', async (t) => {
  const out = join(scratchFolder(t), 'out');
  const output = execFileSync(process.execPath, [join(ROOT, 'examples/classify-survey.js'), '--out', out], {
    encoding: 'utf8',
  });
  t.match(output, /Learnt from 8100 points.*The viewer is at http:/s);
  t.ok(Number(/mean IoU (\S+)/.exec(output)[1]) > 0.9, output);
  t.same(readdirSync(out), ['classified', 'survey.model', 'survey.store']);
  t.same(readdirSync(join(out, 'classified')), ['tile-0.laz', 'tile-1.laz', 'tile-2.laz']);

  // The example had no labels for this tile.
  const truth = townTile(90, 0, 45, 2).classification;
  const found = await (await (await session(t)).read(join(out, 'classified/tile-2.laz'))).collect();
  t.ok(found.filter(({ classification }, row) => classification === truth[row]).length > 0.97 * truth.length);
});

t.test('it takes a folder of tiles', async (t) => {
  const folder = scratchFolder(t);
  const tile = (await session(t)).createDataFrame(townTile(0, 0, 45, 1));
  const { rows } = await tile.write(join(folder, 'own.las'));
  const output = execFileSync(process.execPath, [join(ROOT, 'examples/classify-survey.js'), folder], {
    encoding: 'utf8',
  });
  t.match(output, new RegExp(`Learnt from ${rows} points.*Wrote ${rows} points to \\S+own.las`, 's'));
  t.same(readdirSync(folder), ['own.las']);
});
