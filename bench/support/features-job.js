// The peers' four features at their three radii, in a process of its own: features-job.js THREADS RUNS FILES…
// As for the peers, a cloud that is small is read beforehand. A large one is read from its files, within 1 GB.
import { avg, connect, count, features } from 'pointframe';
import { measure } from './measure.js';

const RADII = [0.505, 1.005, 2.005];
const FEATURES = ['linearity', 'planarity', 'scattering', 'verticality'];
const SMALL_ROWS = 1e6;

const [threads, runs, ...files] = process.argv.slice(2);
const pf = await connect({ threads: Number(threads), memory: '1GB' });
const points = (await pf.read(files)).select('x', 'y', 'z');
if ((await points.count()) < SMALL_ROWS) await points.cache().count();

const described = features(points, { radius: RADII, columns: FEATURES });
const names = described.columns.slice(3);
const means = Object.fromEntries(names.map((name) => [name, avg(`coalesce(${name}, 0)`)]));
const job = () => described.agg({ rows: count(), ...means }).first();
const { result, ...timing } = await measure(job, { runs: Number(runs) });
await pf.close();
console.log(JSON.stringify({ ...timing, points: result.rows, means: names.map((name) => result[name]) }));
