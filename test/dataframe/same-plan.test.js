import { join } from 'node:path';
import { mock } from 'node:test';
import t from 'tap';
import { count, sum } from 'pointframe';
import { countPoints, openPoints, openVolumes } from '#dist/perception/index.js';
import { scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

const pf = await session(t);
const folder = scratchFolder(t);
const [pointsPath, boxesPath] = ['points', 'boxes'].map((name) => join(folder, `${name}.parquet`));
const fill = (value) => Float64Array.from({ length: 300_000 }, (_, i) => value(i));
await pf
  .createDataFrame({ n: fill((i) => i), x: fill((i) => Math.sin(i) * 10 ** (i % 9)) })
  .select('n', 'x', { y: 'x / 2', z: 'x / 3', timestamp: 'bigint(n % 2)' })
  .write(pointsPath);

t.test('the main job in SQL gets the plan of the command', async (t) => {
  const boxes = await pf.sql(`SELECT id, id AS timestamp, 0d AS cx, 0d AS cy, 0d AS cz,
    9d AS length, 9d AS width, 9d AS height, 0d AS yaw FROM range(2)`);
  await boxes.write(boxesPath);
  const [points, volumes] = [
    await openPoints(pf.context, pointsPath),
    await openVolumes(pf.context, boxesPath),
  ];
  const collect = mock.method(Object.getPrototypeOf(boxes), 'collect');
  const { pairs } = await countPoints(points, volumes);
  const command = collect.mock.calls
    .map((call) => call.this)
    .find((frame) => frame.columns.includes('pairs'));
  collect.mock.restore();

  volumes.frame.createOrReplaceTempView('boxes');
  const sql = await pf.sql(`SELECT count(*) AS pairs FROM '${pointsPath}' p
    JOIN boxes b ON p.timestamp = b.timestamp AND contains(b.volume, p.x, p.y, p.z)`);
  // Projections only rename here, and scans must read the same columns.
  const steps = (frame) =>
    frame
      .explain()
      .split('\n')
      .map((line) => line.trim())
      .map((line) => (line.startsWith('Scan') ? line : line.split(' ')[0]))
      .filter((step) => step !== 'Project');
  t.strictSame(steps(sql), steps(command));
  t.ok(steps(sql).includes('VolumeJoin') && pairs > 0);
  t.strictSame(await sql.collect(), [{ pairs }]);
});

t.test('float sums after a shuffled join have the same bits on any number of threads', async (t) => {
  const results = [];
  for (const threads of [0, 3]) {
    const points = await (await session(t, { threads, memory: '16MB', partitions: 5 })).read(pointsPath);
    const query = points
      .select('n', 'x')
      .join(points.select('n', 'y'), 'n')
      .groupBy({ k: 'n % 7' })
      .agg({ total: sum('x + y'), rows: count() });
    results.push([query.explain(), await query.collect()]);
  }
  t.notMatch(results[0][0], /Broadcast/);
  t.strictSame(results[1], results[0]);
});
