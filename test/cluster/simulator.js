// A cluster on virtual time. The scheduler, the stages, the channels and the result streams are the real ones.
import assert from 'node:assert/strict';
import { ResultStream } from '#dist/rdd/driver/result-stream.js';
import { resultStage, shuffleStage } from '#dist/rdd/stages.js';
import { seeded } from '../support/random.js';
import { combine, computeTask, randomDatasets } from './random-jobs.js';

const TIMEOUT_MS = 3000;
const END_MS = 300_000;
const keyOf = ({ set, index, attempt }) => `${set}/${index}/${attempt}`;

/** Throws if anything goes wrong. Returns how often each kind of thing happened. */
export function simulate(seed, { Scheduler, Channel }) {
  const random = seeded(seed);
  const scheduler = new Scheduler();
  const { datasets, sets } = randomDatasets(random);
  // In some runs, the maps of one shuffle write something else at each attempt.
  const erratic = random.chance(0.25) ? sets.find((set) => set.reducers)?.id : undefined;
  const [workers, jobs, launches, seen] = [new Map(), new Map(), new Map(), {}];
  /** The blocks that the scheduler has been told of and has not given up, by partition. */
  const accepted = new Map();
  const usualMs = random.pick([30, 300, 300]);
  const payloads = [];
  const agenda = [];
  let [now, masterEpoch, masterUp, faultyTasks] = [0, 0, true, 0];

  const note = (what) => (seen[what] = (seen[what] ?? 0) + 1);
  function after(delay, action) {
    const time = now + delay;
    agenda.splice(agenda.findLastIndex((entry) => entry.time > time) + 1, 0, { time, action });
  }
  const whenAwake = (worker, action) =>
    worker.pausedUntil > now ? after(worker.pausedUntil - now, action) : action();

  // An end of a session sends numbers that stand for messages.
  function flush(worker, from) {
    const to = from === worker.driverEnd ? worker.workerEnd : worker.driverEnd;
    while (masterUp && (from.channel.canSend || from.channel.owed > 0)) {
      const [envelope, epoch] = [from.channel.take(), masterEpoch];
      to.arrival = Math.max(
        to.arrival + 0.001,
        now + (random.chance(0.02) ? random.int(1500) : random.int(5)),
      );
      after(to.arrival - now, () => {
        if (epoch !== masterEpoch) return note('lost envelope');
        if (to === worker.workerEnd && worker.dead) return;
        for (const bytes of to.channel.receive(envelope)) to.handle(payloads[bytes[0] + 256 * bytes[1]]);
        if (envelope.parts.length > 0) after(50, () => flush(worker, to));
      });
    }
  }
  function send(worker, from, message) {
    const number = payloads.push(message) - 1;
    from.channel.send(Uint8Array.of(number, number >> 8));
    flush(worker, from);
  }
  const report = (worker, event) => worker.dead || send(worker, worker.workerEnd, event);

  function join() {
    const worker = {
      id: workers.size + 1,
      threads: 1 + random.int(2),
      blocks: new Map(),
      tasks: new Map(),
      queue: [],
      pausedUntil: 0,
    };
    worker.driverEnd = { channel: new Channel(), arrival: 0, handle: (event) => hear(worker, event) };
    worker.workerEnd = { channel: new Channel(), arrival: 0, handle: (command) => obey(worker, command) };
    workers.set(worker.id, worker);
    step({ kind: 'executor-joined', executor: worker.id, threads: worker.threads });
  }

  function giveUp(worker, blameless) {
    if (worker.lost) return;
    worker.lost = true;
    for (const blocks of accepted.values())
      for (const [key, owner] of blocks) if (owner === worker) blocks.delete(key);
    step({ kind: 'executor-lost', executor: worker.id, reason: 'simulated', blameless });
    after(random.int(2000), join);
  }

  function obey(worker, command) {
    if (command.kind === 'drop') for (const block of command.blocks) worker.blocks.delete(keyOf(block));
    // A kill may come too late to stop the task.
    if (command.kind === 'kill' && random.chance(0.6))
      endTask(worker, command.attempt, { kind: 'cancelled' });
    if (command.kind !== 'launch') return;
    assert.ok(!worker.tasks.has(command.attempt), 'a launch arrives once');
    worker.tasks.set(command.attempt, command);
    worker.queue.push(command);
    startTasks(worker);
  }

  function startTasks(worker) {
    while (worker.queue.length > 0 && worker.tasks.size - worker.queue.length < worker.threads) {
      const launch = worker.queue.shift();
      const milliseconds = random.chance(0.03) ? 4000 + random.int(4000) : 2 + random.int(usualMs);
      after(milliseconds / 2, () => whenAwake(worker, () => runTask(worker, launch, milliseconds)));
    }
  }

  function endTask(worker, attempt, outcome) {
    if (!worker.tasks.delete(attempt)) return;
    worker.queue = worker.queue.filter((launch) => launch.attempt !== attempt);
    report(worker, { kind: 'task-ended', attempt, outcome });
    startTasks(worker);
  }

  /** A task reads its inputs halfway through. A result is two packets, of which the first may go ahead. */
  function runTask(worker, launch, milliseconds) {
    const { attempt, stage, inputs } = launch;
    if (worker.dead || !worker.tasks.has(attempt)) return;
    const written = new Map();
    const keep = (set, index, content) => written.set(`${set}/${index}`, [{ set, index, attempt }, content]);
    let content;
    try {
      content = computeTask(launch, readBlock, keep);
    } catch (error) {
      if (!error.block) throw error;
      note('failed fetch');
      return endTask(worker, attempt, { kind: 'fetch-failed', block: error.block, reason: 'simulated' });
    }
    const origin = `${inputs.partition}:${attempt}`;
    if (stage.id === erratic) content = combine(attempt, [content, { hash: 0, origins: [origin] }]);
    const chunk = (...which) => ({
      packets: which.map(() => ({ length: 1, content })),
      checksums: which.map((each) => content.hash + each),
    });
    const streams = !stage.reducers && random.chance(0.4);
    if (streams) report(worker, { kind: 'task-streamed', attempt, chunk: chunk(0) });

    const finish = () => {
      if (!worker.tasks.has(attempt)) return;
      if (faultyTasks > 0 && faultyTasks--)
        return endTask(worker, attempt, { kind: 'failed', error: { ours: false } });
      const outcome = {
        kind: 'done',
        milliseconds,
        notes: `${stage.id}/${inputs.partition}`,
        cached: [...written.values()].map(([id]) => id),
      };
      if (stage.reducers) {
        keep(stage.id, inputs.partition, content);
        outcome.map = { checksum: content.hash, reducers: [0], bytes: [10] };
      } else {
        outcome.result = streams ? chunk(1) : chunk(0, 1);
      }
      for (const [id, kept] of written.values()) worker.blocks.set(keyOf(id), kept);
      endTask(worker, attempt, { ...outcome, written: [...written.values()].map(([id]) => id) });
    };
    after(milliseconds / 2, () => whenAwake(worker, finish));
  }

  function readBlock(block) {
    const holder = workers.get(block.executor);
    const content = !holder.dead && holder.blocks.get(keyOf(block));
    if (!content) throw Object.assign(new Error('missing'), { block });
    return content;
  }

  /** What a worker sends after it has been given up reaches the scheduler too. */
  function hear(worker, event) {
    if (worker.lost) note('late message');
    if (event.kind === 'task-ended') worker.launched.delete(event.attempt);
    if (event.kind === 'block-evicted') forget(event.block);
    for (const block of (!worker.lost && event.outcome?.written) || []) {
      const partition = `${block.set}/${block.index}`;
      accepted.set(partition, (accepted.get(partition) ?? new Map()).set(keyOf(block), worker));
    }
    step(event);
  }

  const forget = (block) => accepted.get(`${block.set}/${block.index}`)?.delete(keyOf(block));
  const isAccepted = (block) =>
    accepted.get(`${block.set}/${block.index}`)?.get(keyOf(block))?.id === block.executor;

  function step(event) {
    const commands = scheduler.step(event, now);
    for (const command of commands) if (command.kind === 'drop') command.blocks.forEach(forget);
    for (const [partition, blocks] of accepted)
      assert.ok(blocks.size <= 1, `one accepted output of ${partition}`);
    for (const command of commands) {
      if (command.kind === 'launch') checkLaunch(command);
      const worker = workers.get(command.executor);
      if (worker) send(worker, worker.driverEnd, command);
      else inform(jobs.get(command.job), command);
    }
  }

  function checkLaunch(launch) {
    const worker = workers.get(launch.executor);
    assert.ok(!worker.lost && !worker.draining, 'tasks go to workers that take them');
    assert.ok(
      (worker.launched ??= new Set()).add(launch.attempt).size <= 8 * worker.threads,
      'no worker is overbooked',
    );
    const maps = launch.shuffles.flatMap(({ set, executors, attempts }) =>
      [...executors].map((executor, index) => ({ set, index, executor, attempt: attempts[index] })),
    );
    assert.ok([...maps, ...launch.cached].every(isAccepted), 'tasks read accepted outputs only');
    const task = `${launch.job}/${launch.stage.id}/${launch.inputs.partition}`;
    if ([...workers.values()].some((other) => !other.lost && other.tasks.has(launches.get(task))))
      note('second attempt');
    launches.set(task, launch.attempt);
  }

  function inform(job, command) {
    if (command.kind === 'task-counted') {
      assert.ok(!job.counted.has(command.notes), 'a partition counts once');
      job.counted.add(command.notes);
    }
    if (job.end) return;
    if (command.kind === 'deliver') deliver(job, command);
    if (command.kind === 'job-failed') {
      assert.ok(
        erratic && command.failure.kind === 'changed-output',
        `a job failed: ${JSON.stringify(command.failure)}`,
      );
      note((job.end = 'stopped job'));
    }
    if (command.kind === 'job-done') checkAnswer(job, command);
  }

  function deliver(job, { position, attempt, chunk, last }) {
    assert.ok(!job.whole.has(position), 'one accepted output of a result');
    if (last) job.whole.add(position);
    if (!job.stream.push(position, attempt, chunk, last)) {
      assert.ok(erratic, 'a result changed');
      return cancel(job);
    }
    for (let packet; (packet = job.stream.take());) job.rows.push(packet.content);
    after(random.int(50), () =>
      step({ kind: 'consumed', job: job.id, head: job.stream.head, congested: false }),
    );
  }

  function checkAnswer(job, { reducerBytes }) {
    note((job.end = 'finished job'));
    if (job.stage.reducers) return assert.equal(reducerBytes[0], 10 * job.stage.partitions);
    const expected = job.contents.flatMap(({ hash }) => [hash, hash]);
    assert.equal(job.rows.length, expected.length);
    if (!erratic)
      return assert.deepEqual(
        job.rows.map(({ hash }) => hash),
        expected,
      );
    const maps = [...combine(0, job.rows).origins].map((origin) => origin.split(':')[0]);
    assert.equal(new Set(maps).size, maps.length, 'no answer mixes two outputs of one map');
  }

  function cancel(job) {
    if (job.end) return;
    note((job.end = 'cancelled job'));
    after(0, () => step({ kind: 'cancel', job: job.id }));
  }

  function submit() {
    const id = jobs.size + 1;
    const { dataset, contents } = datasets.at(-1 - random.int(2));
    const stage =
      dataset.shuffle && random.chance(0.3) ? shuffleStage(dataset.shuffle) : resultStage(1000 + id, dataset);
    const job = {
      id,
      stage,
      contents,
      rows: [],
      stream: new ResultStream(Infinity),
      counted: new Set(),
      whole: new Set(),
    };
    jobs.set(id, job);
    step({ kind: 'submit', job: id, stage });
    if (random.chance(0.15)) after(random.int(1000), () => cancel(job));
  }

  // Each of these can use up an attempt, so a run has too few of them to fail a job.
  const costly = {
    crash(worker) {
      worker.dead = true;
      after(random.int(TIMEOUT_MS), () => giveUp(worker));
    },
    pause(worker) {
      const pause = random.int(2 * TIMEOUT_MS);
      worker.pausedUntil = now + pause;
      if (pause > TIMEOUT_MS) after(TIMEOUT_MS, () => giveUp(worker));
    },
    'lost block': (worker) => worker.blocks.delete(random.pick([...worker.blocks.keys()])),
    'failed task': () => faultyTasks++,
  };
  const free = {
    join,
    drain(worker) {
      worker.draining = true;
      step({ kind: 'executor-draining', executor: worker.id });
      after(random.int(1000), () => giveUp(worker, true));
    },
    eviction(worker) {
      const [set, index, attempt] = random
        .pick([...worker.blocks.keys(), '0/0/0'])
        .split('/')
        .map(Number);
      if (!sets.some(({ id, level }) => id === set && level)) return;
      worker.blocks.delete(keyOf({ set, index, attempt }));
      report(worker, { kind: 'block-evicted', block: { set, index, attempt } });
    },
    'master restart'() {
      const epoch = ++masterEpoch;
      masterUp = false;
      after(random.int(2000), () => {
        if (epoch !== masterEpoch) return;
        masterUp = true;
        for (const worker of workers.values()) {
          for (const end of worker.dead ? [] : [worker.driverEnd, worker.workerEnd]) {
            end.channel.rewind();
            flush(worker, end);
          }
        }
      });
    },
  };
  function plan(faults, count) {
    for (const name of Array.from({ length: count }, () => random.pick(Object.keys(faults)))) {
      after(random.int(3000), () => {
        const worker = random.pick([...workers.values()].filter(({ lost, dead }) => !lost && !dead));
        if (!worker) return;
        note(name);
        faults[name](worker);
      });
    }
  }

  const jobCount = 1 + random.int(3);
  const atWork = () => jobs.size < jobCount || [...jobs.values()].some(({ end }) => !end);
  function tick() {
    step({ kind: 'tick' });
    if (atWork()) after(250, tick);
  }
  function runAgenda() {
    for (let entry; (entry = agenda.pop()); entry.action())
      assert.ok((now = entry.time) < END_MS, 'the jobs end');
  }

  for (let count = 1 + random.int(3); count > 0; count--) join();
  for (let job = 0; job < jobCount; job++) after(job === 0 ? 0 : random.int(3000), submit);
  plan(costly, random.int(4));
  plan(free, random.int(6));
  tick();
  runAgenda();
  for (const { id } of sets) step({ kind: 'free', set: id });
  runAgenda();
  for (const { lost, blocks, tasks } of workers.values()) {
    if (!lost) assert.deepEqual([[...blocks.keys()], tasks.size], [[], 0], 'no block or task is left');
  }
  return seen;
}
