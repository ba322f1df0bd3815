// Tasks that do nothing: `node empty-tasks.js THREADS|MASTER TASKS RUNS` prints what bench/peers/scheduling.py does.
import { connectToCluster } from '#dist/cluster/index.js';
import { createLocalEngine } from '#dist/rdd/index.js';
import { measure } from './measure.js';

const [where, tasks, runs] = process.argv.slice(2);
const engine = where.startsWith('ws')
  ? await connectToCluster({ master: where })
  : createLocalEngine({ threads: Number(where) });
const step = {
  name: 'nothing',
  fn: { module: 'data:text/javascript,export async function* nothing() {}', name: 'nothing' },
};

async function job() {
  let bytes = 0;
  for await (const { packet } of engine.run(engine.source(new Array(Number(tasks)).fill(0), step)))
    bytes += packet.length;
  return bytes;
}

const { result, ...timing } = await measure(job, { runs: Number(runs) });
await engine.close();
console.log(JSON.stringify({ ...timing, checksum: result }));
