// `node validate-job.js POINTS BOXES THREADS RUNS JOB…` times jobs in turn, as the commands run them, and prints their results.
import { join } from 'node:path';
import { connect } from 'pointframe';
import { countPoints, openInputs } from '#dist/perception/index.js';
import { sceneOfInputs, validateScene } from '#dist/perception/labels/index.js';
import { median } from './measure.js';

const [pointsPath, boxesPath, threads, runs, ...names] = process.argv.slice(2);
const pf = await connect({ threads: Number(threads) });
const open = () => openInputs(pf.context, [pointsPath, boxesPath], {});
const classes = join(import.meta.dirname, 'validate-classes.json');

async function validate(by) {
  const result = await validateScene(sceneOfInputs(await open()), {
    predicted: 'classification',
    classes,
    by,
  });
  return result.rows - result.toJSON().classes.background.truths;
}

/** Each gives the number of points in any volume. */
const JOBS = {
  async contains() {
    const { points, volumes } = await open();
    return (await countPoints(points, volumes)).pointsInside;
  },
  validate: () => validate(),
  'by-range': () => validate('range'),
};

const results = Object.fromEntries(names.map((name) => [name, { times: [] }]));
for (let run = 0; run < Number(runs); run++) {
  for (const name of names) {
    const start = performance.now();
    results[name].checksum = await JOBS[name]();
    results[name].times.push((performance.now() - start) / 1000);
  }
}
await pf.close();
for (const result of Object.values(results)) result.seconds = median(result.times.slice(runs > 1 ? 1 : 0));
console.log(JSON.stringify({ results, peak_rss_mb: Math.round(process.resourceUsage().maxRSS / 1024) }));
