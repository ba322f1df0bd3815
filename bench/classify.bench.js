// Accuracy, mean IoU and time of each recipe and model on real tiles, in the four classes of bench/peers/forest.py.
// Arguments choose rows: `dense optimal averaged` runs those two recipes on that survey.
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { connect, evaluate, trainClassifier } from 'pointframe';
import { printTable, printTargets } from './support/measure.js';
import { ROOT } from './support/peers.js';

const SAMPLES = join(process.env.POINTFRAME_TEST_DATA ?? join(ROOT, '../shared/data'), 'airborne');
const OTHERS = Array.from({ length: 256 }, (_, code) => code).filter((code) => code < 2 || code > 6);
const classes = {
  names: { 1: 'other', 2: 'ground', 5: 'vegetation', 6: 'building' },
  map: { 3: 5, 4: 5, ...Object.fromEntries(OTHERS.map((code) => [code, 1])) },
};

const RECIPES = ['stacked', 'optimal', 'averaged', 'adaptive'];
const LEARNERS = ['boosting', 'forest', 'logistic'];
const EVERY_MODEL = RECIPES.flatMap((recipe) =>
  (recipe === 'adaptive' ? ['forest'] : LEARNERS).map((learner) => ({
    recipe,
    learner,
  })),
);
const USUAL_MODELS = RECIPES.map((recipe) => ({
  recipe,
  learner: recipe === 'stacked' ? 'boosting' : 'forest',
}));

/** Training never sees the test points, not even as neighbours. */
const SURVEYS = {
  dense: { folder: 'ign-lidarhd-dense', test: "_file LIKE '%77055_627760%'", models: EVERY_MODEL },
  amsterdam: { folder: 'ahn-amsterdam', test: "_file LIKE '%2397_9705%'", models: USUAL_MODELS },
  delft: { folder: 'ahn-delft', test: "_file LIKE '%cropped_1%'", models: USUAL_MODELS.slice(0, 1) },
};

const isChosen = (word, kind) =>
  process.argv.includes(word) || !kind.some((other) => process.argv.includes(other));

/** One run: its seconds, and the seconds of CPU that all threads took. */
async function timed(job) {
  const [start, usage] = [performance.now(), process.cpuUsage()];
  const result = await job();
  const { user, system } = process.cpuUsage(usage);
  return { result, times: [(performance.now() - start) / 1000, (user + system) / 1e6] };
}

if (!existsSync(SAMPLES)) {
  console.log(`Skipped: this needs the sample files in ${SAMPLES}.`);
  process.exit(0);
}

const threads = availableParallelism();
const pf = await connect({ threads, onWarning() {} });
const [rows, switches, targets] = [[], [], []];
const fixed = (share) => share.toFixed(4);
try {
  for (const [survey, { folder, test, models }] of Object.entries(SURVEYS)) {
    const all = await pf.read(join(SAMPLES, folder));
    const [labelled, unseen] = [all.filter(`NOT ${test}`), all.filter(test)];
    for (const { recipe, learner } of models) {
      if (
        !isChosen(survey, Object.keys(SURVEYS)) ||
        !isChosen(recipe, RECIPES) ||
        !isChosen(learner, LEARNERS)
      )
        continue;
      const training = await timed(() =>
        trainClassifier(labelled, { recipe, learner, classes, holdOut: false }),
      );
      const { classifier } = training.result;
      const columns = { truth: 'classification', predicted: 'predicted', classes, ignore: [7, 18] };
      const { result, times } = await timed(async () =>
        evaluate(await classifier.transform(unseen), columns),
      );
      rows.push([
        survey,
        recipe,
        learner,
        fixed(result.overallAccuracy),
        fixed(result.meanIou),
        ...training.times,
        ...times,
      ]);
      console.error(rows.at(-1).join(' '));
      if (recipe === 'adaptive')
        switches.push([survey, ...Object.values((await classifier.score(unseen)).adaptive).map(fixed)]);
      if (survey !== 'dense' || recipe !== 'stacked' || learner !== 'boosting') continue;
      targets.push(
        { name: 'Default recipe: accuracy', value: result.overallAccuracy, atLeast: 0.92 },
        { name: 'Default recipe: mean IoU', value: result.meanIou, atLeast: 0.7 },
      );
    }
  }
} finally {
  await pf.close();
}

console.log(`From the files, features included, on ${threads} threads.\n`);
printTable(
  [
    'Survey',
    'Recipe',
    'Model',
    'Accuracy',
    'Mean IoU',
    'Seconds to train',
    'CPU',
    'Seconds to classify',
    'CPU',
  ],
  rows,
);
if (switches.length > 0)
  printTable(['Survey', 'Switched', 'Optimal', 'Averaged', 'Adaptive', 'Best possible'], switches);
printTargets(targets);
