// The main job as a user's script: `node join-job.js DATA THREADS|MASTER METHOD RUNS` prints what bench/peers/join.py does.
// METHOD is a join's `method`, `sql`, or a way of every-pair.js.
import { join } from 'node:path';
import { connect, contains, count, functions } from 'pointframe';
import { EVERY_PAIR } from './every-pair.js';
import { countsChecksum, measure } from './measure.js';

const [data, threads, method, runs] = process.argv.slice(2);
const pf = await connect(threads.includes('://') ? { master: threads } : { threads: Number(threads) });

async function inSql(points, boxes) {
  points.createOrReplaceTempView('points');
  boxes.createOrReplaceTempView('boxes');
  const counts = await pf.sql(`
    SELECT id, coalesce(n, 0) AS points FROM boxes LEFT JOIN (
      SELECT b.id, count(*) AS n
      FROM points p JOIN boxes b ON p.timestamp = b.timestamp AND contains(b.volume, p.x, p.y, p.z)
      GROUP BY b.id
    ) USING (id)`);
  return counts.collect();
}

async function job() {
  const points = await pf.read(join(data, 'points'));
  const boxes = await pf.readVolumes(join(data, 'boxes.parquet'));
  if (method === 'sql') return inSql(points, boxes);
  if (method in EVERY_PAIR) return (await EVERY_PAIR[method](pf, points, boxes)).collect();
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
