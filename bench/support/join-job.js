// The main job as a user's script: `node join-job.js DATA THREADS|MASTER METHOD RUNS` prints what bench/peers/join.py does.
import { join } from 'node:path';
import { connect, contains, count, functions } from 'pointframe';
import { countsChecksum, measure } from './measure.js';

const [data, threads, method, runs] = process.argv.slice(2);
const pf = await connect(threads.startsWith('ws') ? { master: threads } : { threads: Number(threads) });

async function job() {
  const points = await pf.read(join(data, 'points'));
  const boxes = await pf.readVolumes(join(data, 'boxes.parquet'));
  const hits = points
    .join(boxes, (p, b) => p.timestamp.eq(b.timestamp).and(contains(b.volume, p.x, p.y, p.z)), { method })
    .groupBy('id')
    .agg({ n: count() });
  return boxes
    .join(hits, 'id', 'left')
    .select('id', { points: functions.coalesce('n', 0) })
    .collect();
}

const { result, ...timing } = await measure(job, { runs: Number(runs) });
await pf.close();
console.log(JSON.stringify({ ...timing, checksum: countsChecksum(result) }));
