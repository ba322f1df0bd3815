// The scheduler alone, with workers that answer at once: `node many-tasks.js TASKS WORKERS one|all`.
// Half of the tasks write a shuffle, each to one reducer or to all, and half read it.
import { LineageEngine } from '#dist/rdd/index.js';
import { Scheduler } from '#dist/rdd/scheduler/scheduler.js';
import { resultStage } from '#dist/rdd/stages.js';
import { measure } from './measure.js';

const [tasks, workers] = process.argv.slice(2, 4).map(Number);
const reducers =
  process.argv[4] === 'all' ? Array.from({ length: tasks / 2 }, (_, index) => index) : undefined;
const sizes = reducers?.map(() => 1) ?? [1];

function job() {
  const engine = new LineageEngine({}, () => ({ freeBlocks() {} }));
  const maps = engine.source(new Array(tasks / 2).fill(0), { name: 'maps', fn: {} });
  const stage = resultStage(0, engine.readShuffle(engine.shuffle(maps, tasks / 2)));
  const scheduler = new Scheduler();
  const running = [];
  let launched = 0;
  function step(event) {
    for (const command of scheduler.step(event, 0)) {
      if (command.kind === 'launch') running.push(command);
      if (command.kind === 'deliver')
        step({ kind: 'consumed', job: 1, head: command.position + 1, congested: false });
    }
  }
  for (let executor = 1; executor <= workers; executor++)
    step({ kind: 'executor-joined', executor, threads: 4 });
  step({ kind: 'submit', job: 1, stage });
  while (running.length > 0) {
    launched += running.length;
    for (const { attempt, inputs } of running.splice(0)) {
      // Copies, so that whatever the scheduler kept of them would show in its memory.
      const output = {
        map: { checksum: 1, reducers: reducers?.slice() ?? [inputs.partition], bytes: sizes.slice() },
        result: { packets: [], checksums: [] },
      };
      step({
        kind: 'task-ended',
        attempt,
        outcome: { kind: 'done', notes: {}, milliseconds: 1, cached: [], ...output },
      });
    }
  }
  return launched;
}

const { result, ...timing } = await measure(job, { runs: 1 });
console.log(JSON.stringify({ ...timing, checksum: result }));
