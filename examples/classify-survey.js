// An airborne survey from end to end: LAZ tiles, a store, a scored model, classified tiles and the viewer.
//
//   node examples/classify-survey.js [FOLDER] [--out DIR]
//
// FOLDER has LAS or LAZ tiles, of which some are labelled. Without it, the script makes up a small town.
// DIR must hold no earlier run. Without --out, what it writes is removed at the end.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { parseArgs } from 'node:util';
import { connect, loadClassifier, trainClassifier, view, writeStore } from 'pointframe';
import { townTile } from './support/town.js';

const { values, positionals } = parseArgs({ options: { out: { type: 'string' } }, allowPositionals: true });
const scratch = mkdtempSync(join(tmpdir(), 'classify-survey-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
const out = values.out ?? scratch;
const pf = await connect();

// 1. The tiles. Of the made-up ones, the third has class 0: it was never classified.
const [folder = join(scratch, 'tiles')] = positionals;
if (positionals.length === 0) {
  for (const i of [0, 1, 2]) {
    const tile = pf.createDataFrame(townTile(45 * i, 0, 45, 2));
    await (i < 2 ? tile : tile.withColumn('classification', '0')).write(join(folder, `tile-${i}.laz`));
  }
}
const tiles = await pf.read(folder);

// 2. A store reads faster than LAZ, and a box in it costs only the points close by.
await writeStore(tiles, join(out, 'survey.store'));
const store = await pf.read(join(out, 'survey.store'));
await store.groupBy('classification').count().orderBy('classification').show();

// 3. A model, scored on an area that it has not seen. The three heights of vegetation become one class, written as 5.
const classes = {
  names: { 1: 'other', 2: 'ground', 5: 'vegetation', 6: 'building' },
  map: { 3: 5, 4: 5 },
};
const { classifier, rows, heldOut } = await trainClassifier(store, { classes });
await classifier.save(join(out, 'survey.model'));
console.log(`Learnt from ${rows} points.`);
if (heldOut) {
  const { classes: scores, overallAccuracy, meanIou } = heldOut.evaluation;
  await scores.select('class', 'truths', { iou: 'round(iou, 3)' }).show();
  console.log(
    `Where ${heldOut.area}: accuracy ${overallAccuracy.toFixed(3)}, mean IoU ${meanIou.toFixed(3)}`,
  );
}

// 4. Classified tiles. The model file is all that this needs. All tiles are labelled as one cloud, so that their
// edges leave no seams. `pointframe classify` does the same, and keeps each tile's own header too.
const model = await loadClassifier(join(out, 'survey.model'));
const labelled = (await model.transform(tiles.withColumn('tile', '_file'))).cache();
mkdirSync(join(out, 'classified'));
for (const { tile } of await labelled.select('tile').distinct().orderBy('tile').collect()) {
  const own = labelled.filter((p) => p.tile.eq(tile)).drop('tile');
  const path = join(out, 'classified', basename(tile));
  const written = await own.withColumn('classification', 'predicted').write(path);
  console.log(`Wrote ${written.rows} points to ${path}`);
}

// 5. The viewer colours by the true class, the predicted one or the errors, and runs the model on a box that you draw.
const viewer = await view(labelled.drop('tile'), { models: [join(out, 'survey.model')], classes });
await viewer.ready;
console.log(`The viewer is at ${viewer.url}`);
if (process.stdin.isTTY) {
  const prompt = createInterface(process.stdin, process.stdout);
  await prompt.question('Press Enter to close it.');
  prompt.close();
}
await viewer.close();
await pf.close();
