// From labelled tiles to a scored classification: learn from all tiles but the last, and label that one.
//
//   node examples/classify-survey.js [FOLDER]
//
// Without a folder of labelled LAS or LAZ tiles, it makes up a small town.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, evaluate, loadClassifier, trainClassifier } from 'pointframe';
import { townTile } from './support/town.js';

const pf = await connect();
const work = mkdtempSync(join(tmpdir(), 'classify-survey-'));

const [folder = work] = process.argv.slice(2);
if (folder === work) {
  for (const i of [0, 1, 2]) await pf.createDataFrame(townTile(45 * i, 0)).write(join(work, `tile-${i}.laz`));
}
const tiles = readdirSync(folder)
  .filter((name) => /\.la[sz]$/i.test(name))
  .sort()
  .map((name) => join(folder, name));
if (tiles.length < 2) throw new Error(`${folder} must hold at least two LAS or LAZ tiles.`);

// The three heights of vegetation become one class, which is written as 5.
const classes = { names: { 2: 'ground', 5: 'vegetation', 6: 'building' }, map: { 3: 5, 4: 5 } };
const { classifier, rows } = await trainClassifier(await pf.read(tiles.slice(0, -1)), {
  classes,
  holdOut: false,
});
const [favourite] = Object.entries(classifier.featureImportances).sort((a, b) => b[1] - a[1])[0];
console.log(`Learnt from ${rows} points, most of all from ${favourite}.`);

// A model file is all that a later run needs.
await classifier.save(join(work, 'survey.model'));
const loaded = await loadClassifier(join(work, 'survey.model'));
const labelled = await loaded.transform(await pf.read(tiles.at(-1)));

// Noise keeps its label, so it would score as right for nothing.
const scores = await evaluate(labelled, {
  truth: 'classification',
  predicted: 'predicted',
  classes,
  ignore: [7, 18],
});
await scores.classes.select('class', 'truths', { iou: 'round(iou, 3)' }).show();
console.log(`Accuracy ${scores.overallAccuracy.toFixed(3)}, mean IoU ${scores.meanIou.toFixed(3)}`);

await pf.close();
rmSync(work, { recursive: true });
