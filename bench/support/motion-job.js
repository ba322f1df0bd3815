// The main job as `pointframe contains` runs it: POINTS VOLUMES OPTIONS_AS_JSON THREADS RUNS.
import { countPoints, openInputs } from '#dist/perception/index.js';
import { connect } from 'pointframe';
import { measure } from './measure.js';

const [pointsPath, volumesPath, options, threads, runs] = process.argv.slice(2);
const pf = await connect({ threads: Number(threads) });
async function job() {
  const { points, volumes } = await openInputs(pf.context, [pointsPath, volumesPath], {});
  return countPoints(points, volumes, JSON.parse(options));
}
const { result, ...figures } = await measure(job, { runs: Number(runs) });
await pf.close();
const { user, system } = process.cpuUsage();
console.log(JSON.stringify({ ...figures, ...result, cpu_seconds: (user + system) / 1e6 }));
