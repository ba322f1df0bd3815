// RDDs and users' functions on real processes, none of which can see the driver's files.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import t from 'tap';
import { udf } from 'pointframe';
import { startCluster, TOKEN } from '../../cluster/processes.js';
import { scratchFolder } from '../../support/environment.js';
import { session } from '../../support/session.js';
import { until } from '../steps.js';
import { operations, randomPairs } from './operations.js';

const folder = scratchFolder(t);
const cluster = await startCluster(t);
const workers = await Promise.all([0, 1].map(() => cluster.addWorker({ blindTo: folder })));
const pf = await session(t, { threads: undefined, master: cluster.url, token: TOKEN, onWarning() {} });

await operations(t, pf, folder);

await t.test("a user's function in a DataFrame reads a broadcast", async (t) => {
  const names = pf.broadcast(['zero', 'one']);
  const named = udf({ args: ['int32'], returns: 'string' }, (n) => names.value[n]);
  t.same(
    await pf
      .createDataFrame([{ n: 1 }])
      .select({ name: named('n') })
      .collect(),
    [{ name: 'one' }],
  );
});

await t.test('a worker finds a package in its own folder, or says that it has none', async (t) => {
  function install(root, version) {
    mkdirSync(join(root, 'node_modules/tiny'), { recursive: true });
    writeFileSync(
      join(root, 'node_modules/tiny/package.json'),
      JSON.stringify({ version, type: 'module', exports: './main.js' }),
    );
    writeFileSync(join(root, 'node_modules/tiny/main.js'), 'export const where = () => import.meta.url;');
  }
  install(folder, '1.0.0');
  writeFileSync(join(folder, 'job.mjs'), "import { where } from 'tiny'; export const job = () => where();");
  const { job } = await import(join(folder, 'job.mjs'));
  for (const { home } of workers) install(home, '2.0.0');
  await t.rejects(pf.range(1).map(job).first(), {
    code: 'PACKAGE_MISSING',
    message: /tiny 1.0.0, and a worker has 2.0.0/,
  });
  for (const { home } of workers) install(home, '1.0.0');
  const url = await pf.range(1).map(job).first();
  t.ok(workers.some(({ home }) => url.includes(home)));
});

await t.test('a job with two shuffles survives kill -9 of a worker, to the bit', async (t) => {
  const signals = scratchFolder(t);
  const [reached, released] = [join(signals, 'reached'), join(signals, 'released')];
  const pairs = randomPairs(7, 20_000, 500);
  function job(on, seen) {
    return on
      .parallelize(pairs, 6)
      .map(([key, n]) => (seen.add(1), [key, 1 / (n + 1)]))
      .reduceByKey((a, b) => a + b)
      .map(([key, sum]) => [key % 20, sum])
      .groupByKey()
      .mapPartitions(async (items) => {
        writeFileSync(reached, '');
        while (!existsSync(released)) await setTimeout(10);
        return items;
      })
      .collect();
  }
  const seen = pf.accumulator();
  const running = job(pf, seen);
  await until(() => existsSync(reached));
  workers[0].kill('SIGKILL');
  await workers[0].exited;
  writeFileSync(released, '');
  const local = await session(t);
  assert.deepEqual(await running, await job(local, local.accumulator()));
  t.equal(seen.value, 20_000);
});
