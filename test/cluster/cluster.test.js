// A master and workers in this process, over real sockets.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { connectToCluster, startMaster, startWorker } from '#dist/cluster/index.js';
import { engineContract } from '../rdd/engine-contract.js';
import { collect, logged, numbers, shuffled, through, until, upTo } from '../rdd/steps.js';
import { scratchFolder } from '../support/environment.js';

const token = 'secret';

async function startCluster(t, workerCount, timeoutSeconds = 60) {
  const master = await startMaster({ token, port: 0, timeoutSeconds });
  t.teardown(() => master.close());
  async function addWorker() {
    const worker = await startWorker({ master: master.url, token, threads: 1, memoryBytes: 32 << 20 });
    t.teardown(() => (worker.stop(), worker.stopped));
    return worker;
  }
  async function connect(settings) {
    const engine = await connectToCluster({ master: master.url, token, ...settings });
    t.teardown(() => engine.close());
    return engine;
  }
  return { master, addWorker, connect, workers: await Promise.all(upTo(workerCount).map(addWorker)) };
}

await t.test('on two workers', async (t) => engineContract(t, (await startCluster(t, 2)).connect));

await t.test('a driver with no workers says so, takes one that joins, and otherwise gives up', async (t) => {
  const { connect, addWorker } = await startCluster(t, 0);
  const warnings = [];
  const impatient = await connect({ waitSeconds: 0.5, onWarning() {} });
  const patient = await connect({ onWarning: (message) => warnings.push(message) });
  const job = collect(patient, numbers(patient, 2, 2));
  await t.rejects(collect(impatient, numbers(impatient, 1, 1)), {
    code: 'NO_WORKERS',
    message: /in 0.5 s.*pointframe worker --master ws:/,
  });
  await until(() => warnings.length > 0);
  await addWorker();
  t.same(await job, upTo(4));
  t.match(warnings, [/^Waiting up to 60 s for a worker to join the master at ws:/]);
});

await t.test('a job fails if the master stays away', async (t) => {
  const { connect, master } = await startCluster(t, 1);
  const engine = await connect({ waitSeconds: 0.3, onWarning() {} });
  master.close();
  await t.rejects(collect(engine, numbers(engine, 1, 1)), { code: 'MASTER_UNREACHABLE' });
  await t.rejects(connect(), { code: 'MASTER_UNREACHABLE', message: /nothing listens there/ });
});

await t.test('a driver that outlives its lease computes its blocks again', async (t) => {
  const { connect, master, workers } = await startCluster(t, 1, 0.2);
  const engine = await connect({ onWarning() {} });
  const path = join(scratchFolder(t), 'log');
  const data = shuffled(engine, through(engine, numbers(engine, 2, 2), 'log', { path }), 1);
  await collect(engine, data);
  const computed = logged(path).length;
  master.close();
  await until(() => workers[0].executor.store.count === 0);
  const next = await startMaster({ token, port: Number(new URL(master.url).port) });
  t.teardown(() => next.close());
  t.same(await collect(engine, data), upTo(4));
  t.equal(logged(path).length, computed + 2);
});

await t.test('drivers share a worker by time, whatever the size of their tasks', async (t) => {
  const { connect } = await startCluster(t, 1);
  const done = [0, 0];
  const abort = new AbortController();
  const [coarse, fine] = await Promise.all(
    upTo(2).map((which) => connect({ onProgress: ({ tasksDone }) => (done[which] = tasksDone) })),
  );
  const sleepy = (engine, tasks, ms) => through(engine, numbers(engine, tasks, 1), 'delay', { ms });
  const long = t.rejects(collect(coarse, sleepy(coarse, 1000, 200), { signal: abort.signal }));
  await until(() => done[0] > 0);
  t.same(await collect(fine, sleepy(fine, 30, 20)), upTo(30));
  t.ok(done[0] > 1 && done[0] < 20, `${done[0]} long tasks ran beside 30 short ones`);
  abort.abort();
  await long;
});

await t.test("one driver's idle consumer does not hold up another driver", async (t) => {
  const { connect } = await startCluster(t, 1);
  const [idle, other] = [await connect({ memoryBytes: 8 << 20 }), await connect()];
  const results = idle.run(through(idle, numbers(idle, 1, 10), 'pad', { bytes: 1 << 20 }));
  await results.next();
  t.same(await collect(other, numbers(other, 1, 2)), [0, 1]);
  let count = 1;
  for await (const { packet } of results) t.equal(packet[0], 48 + count++);
  t.equal(count, 10);
});

await t.test(
  'the status counts tasks, shuffled bytes and failures, and blocks go with their driver',
  async (t) => {
    const { connect, master } = await startCluster(t, 1);
    const engine = await connect();
    const flaky = through(engine, numbers(engine, 3, 3), 'mishap', {
      kind: 'throw',
      partition: 1,
      once: join(scratchFolder(t), 'once'),
    });
    const data = shuffled(engine, flaky, 2);
    await collect(engine, data, { name: 'nine' });
    await collect(engine, data, { name: 'again' });
    await until(() => master.status().workers[0].blocks === 3 && master.status().jobs[0].state === 'done');
    const [again, nine] = master.status().jobs;
    t.match(nine, {
      name: 'nine',
      state: 'done',
      tasks: 5,
      tasksDone: 5,
      shuffleBytes: 9,
      failed: 1,
      stages: [
        { tasks: 3, done: 3, failed: 1, shuffleBytes: 9, taskMs: { median: Number } },
        { tasks: 2, parents: [nine.stages[0].id] },
      ],
      failures: [{ partition: 1, message: 'TypeError: no such luck' }],
    });
    t.match(again, { tasks: 2, stages: [{ tasks: 0 }, { tasks: 2 }] });
    await engine.close();
    await until(() => master.status().workers[0].blocks === 0);
  },
);

await t.test('a worker that drains finishes its task, and its blocks serve the job to its end', async (t) => {
  const { connect, addWorker, workers } = await startCluster(t, 1);
  const engine = await connect();
  const folder = scratchFolder(t);
  const [path, log] = [join(folder, 'open'), join(folder, 'log')];
  const gated = through(engine, through(engine, numbers(engine, 4, 1), 'gate', { path, only: [1] }), 'log', {
    path: log,
  });
  const job = collect(engine, shuffled(engine, gated, 1));
  await until(() => logged(log).length === 2);
  workers[0].drain();
  await addWorker();
  writeFileSync(path, '');
  t.same(await job, upTo(4));
  await workers[0].stopped;
  t.equal(logged(log).length, 4, 'no map ran twice');
});
