// The main job on real processes, one of which cannot see the data, while things go wrong.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, contains, count, min } from 'pointframe';
import t from 'tap';
import { until } from '../rdd/steps.js';
import { CLI, scratchFolder } from '../support/environment.js';
import { seeded } from '../support/random.js';
import { launch, startCluster, TOKEN } from './processes.js';

t.setTimeout(300_000);

const [SWEEPS, POINTS, BOXES] = [16, 5000, 6];
const data = scratchFolder(t);
const [pointsPath, boxesPath] = [join(data, 'points'), join(data, 'boxes.csv')];

/** Writes a file for each sweep, and returns the answer, found by brute force. */
async function writeDrive() {
  const random = seeded(1);
  const pf = await connect({ threads: 0 });
  const [boxes, expected] = [[], []];
  for (let timestamp = 0; timestamp < SWEEPS; timestamp++) {
    const [x, y, z] = [0, 1, 2].map(() => Float32Array.from({ length: POINTS }, () => random.between(0, 10)));
    const sweep = pf.createDataFrame({
      timestamp: new BigInt64Array(POINTS).fill(BigInt(timestamp)),
      x,
      y,
      z,
    });
    await sweep.write(join(pointsPath, `${timestamp}.parquet`));
    for (let id = 0; id < BOXES; id++) {
      const [cx, cy, cz] = [0, 1, 2].map(() => random.between(2, 8));
      boxes.push(`${timestamp},${id},car,${cx},${cy},${cz},4,4,4,0`);
      const inside = x.filter(
        (_, at) => Math.max(Math.abs(x[at] - cx), Math.abs(y[at] - cy), Math.abs(z[at] - cz)) <= 2,
      );
      expected.push([timestamp, id, inside.length, Math.min(...inside)]);
    }
  }
  writeFileSync(boxesPath, ['timestamp,id,class,cx,cy,cz,length,width,height,yaw', ...boxes].join('\n'));
  await pf.close();
  return expected;
}

const expected = await writeDrive();
const cluster = await startCluster(t, { timeout: 2 });
const [blind, sighted] = await Promise.all([cluster.addWorker({ blindTo: data }), cluster.addWorker()]);

/** Strikes when half of the scan is done. A union of the sweeps keeps them a task each, small as they are. */
async function runWith(t, fault) {
  let struck;
  const onProgress = ({ tasks, tasksDone }) => {
    if (tasks >= SWEEPS && tasksDone === SWEEPS / 2) struck ??= Promise.resolve(fault());
  };
  const pf = await connect({ master: cluster.url, token: TOKEN, onProgress, onWarning() {} });
  const sweeps = await Promise.all(readdirSync(pointsPath).map((name) => pf.read(join(pointsPath, name))));
  const rows = await sweeps
    .reduce((all, sweep) => all.union(sweep))
    .join(await pf.readVolumes(boxesPath), (p, b) =>
      p.timestamp.eq(b.timestamp).and(contains(b.volume, p.x, p.y, p.z)),
    )
    .groupBy('timestamp', 'id')
    .agg({ points: count(), least: min('x') })
    .collect();
  await pf.close();
  t.ok(struck, 'the fault came during the job');
  await struck;
  const found = rows.map((row) => Object.values(row).map(Number));
  t.same(
    found.sort((a, b) => a[0] - b[0] || a[1] - b[1]),
    expected,
  );
}

await t.test('the master restarts', (t) => runWith(t, () => cluster.restartMaster()));

await t.test('a worker is paused', async (t) => {
  await runWith(t, () => sighted.kill('SIGSTOP'));
  await until(async () => (await cluster.worker(sighted)).state === 'lost');
  sighted.kill('SIGCONT');
  await until(async () => (await cluster.worker(sighted)).state === 'alive');
});

await t.test('a worker is killed', (t) => runWith(t, () => sighted.kill('SIGKILL')));

await t.test("a command writes to the driver's disk what it would on threads", async (t) => {
  const folder = scratchFolder(t);
  const [tokenFile, local, remote] = ['token', 'local.csv', 'remote.csv'].map((name) => join(folder, name));
  writeFileSync(tokenFile, `${TOKEN}\n`);
  const command = [CLI, 'contains', pointsPath, boxesPath, '--out'];
  execFileSync(process.execPath, [...command, local, '--threads', '0']);
  const args = [...command, remote, '--master', cluster.url, '--token-file', tokenFile];
  t.equal(await launch(t, args, { env: { POINTFRAME_TOKEN: '' } }).exited, 0);
  t.equal(readFileSync(remote, 'utf8'), readFileSync(local, 'utf8'));
  t.match(await cluster.worker(blind), { state: 'alive' });
});
