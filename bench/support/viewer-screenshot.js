// Makes docs/images/viewer.png from a generated town: `node bench/support/viewer-screenshot.js`.
// It needs Debian's chromium, pngquant and fonts-inter.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, trainClassifier, view } from 'pointframe';
import { launch, settled } from '../../test/viewer/browser.js';
import { clientOf } from '../../test/viewer/client.js';
import { town, TOWN_ORIGIN } from '../../test/viewer/town.js';

const PICTURE = join(import.meta.dirname, '../../docs/images/viewer.png');

const at = (x, y, z) => [TOWN_ORIGIN[0] + x, TOWN_ORIGIN[1] + y, z];
const camera = [...at(58, -30, 140), ...at(120, 100, 40)];
const box = [...at(69, 69, 39), ...at(150, 129, 60)];

const pf = await connect();
const folder = mkdtempSync(join(tmpdir(), 'pointframe-screenshot-'));
const [survey, ...models] = ['town.laz', 'forest.model', 'boosting.model'].map((name) => join(folder, name));
await pf.createDataFrame(town({ width: 256, depth: 220, density: 8 })).write(survey);
const training = pf.createDataFrame(town({ width: 64, depth: 110, density: 8, seed: 1 }));
for (const [i, learner] of ['forest', 'boosting'].entries()) {
  const { classifier } = await trainClassifier(training, { learner, holdOut: false, maxRows: 2500 });
  await classifier.save(models[i]);
}

const points = await pf.read(survey, { crs: 'EPSG:2154' });
const viewer = await view(points, { models, cache: folder, title: 'town.laz' });
await viewer.ready;
for (const model of models.keys()) await clientOf(viewer.url).run({ kind: 'classify', model, box });

const browser = await launch();
try {
  const page = await browser.newPage({ viewport: { width: 1440, height: 960 } });
  await page.goto(`${viewer.url}#camera=${camera}&box=${box}`);
  await settled(page);
  const input = await page.screenshot({ timeout: 0 });
  execFileSync('pngquant', ['--nofs', '--speed', '1', '--force', '--output', PICTURE, '128', '-'], { input });
} finally {
  await browser.close();
  await viewer.close();
  await pf.close();
  rmSync(folder, { recursive: true });
}
