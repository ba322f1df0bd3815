// Makes docs/viewer.jpg from a generated town: `node bench/support/viewer-screenshot.js`.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, trainClassifier, view } from 'pointframe';
import { launch, settled } from '../../test/viewer/browser.js';
import { town, TOWN_ORIGIN } from '../../test/viewer/town.js';

const pf = await connect();
const folder = mkdtempSync(join(tmpdir(), 'pointframe-screenshot-'));
const [survey, ...models] = ['town.laz', 'forest.model', 'boosting.model'].map((name) => join(folder, name));
await pf.createDataFrame(town({ width: 256, depth: 220, density: 9 })).write(survey);
const training = pf.createDataFrame(town({ width: 64, depth: 128, density: 9, seed: 1 }));
for (const [i, learner] of ['forest', 'boosting'].entries()) {
  const { classifier } = await trainClassifier(training, { learner, holdOut: false, maxRows: 5000 });
  await classifier.save(models[i]);
}

const at = (x, y, z) => [TOWN_ORIGIN[0] + x, TOWN_ORIGIN[1] + y, z];
const viewer = await view(await pf.read(survey, { crs: 'EPSG:2154' }), {
  models,
  cache: folder,
  title: 'town.laz',
});
const browser = await launch();
try {
  const page = await browser.newPage({ viewport: { width: 1500, height: 970 } });
  page.setDefaultTimeout(120_000);
  await page.goto(
    `${viewer.url}#camera=${[...at(62, -38, 160), ...at(128, 108, 42)]}&box=${[...at(68, 68, 39), ...at(160, 134, 62)]}`,
  );
  await settled(page);
  for (const label of ['forest.model', 'boosting.model']) {
    await page.selectOption('#model', { label });
    await page.click('#classify');
    await page.waitForSelector(`.job.done:has-text("${label}")`);
  }
  await page.selectOption('#colour', 'class');
  await page.evaluate('document.activeElement.blur()');
  await settled(page);
  await page.screenshot({ path: join(import.meta.dirname, '../../docs/viewer.jpg'), quality: 82 });
} finally {
  await browser.close();
  await viewer.close();
  await pf.close();
  rmSync(folder, { recursive: true });
}
