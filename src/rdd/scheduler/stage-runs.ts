/** What exists, what is missing, and so which stages must run. */
import type { Stage } from '../backend.js';
import type { TaskInputs } from '../task/description.js';
import { BlockSet, ShuffleRecord } from './block-set.js';
import type { BlockLocation } from './events.js';
import { PendingTasks } from './pending-tasks.js';
import {
  EXPECTED,
  historyOf,
  type JobState,
  partitionOf,
  type ShuffleState,
  type StageRun,
  UNSEEN,
  type Work,
} from './state.js';

export class StageRuns {
  readonly shuffles = new Map<number, ShuffleState>();
  readonly caches = new Map<number, BlockSet>();
  /** The shuffles with blocks that no job is using, the longest unused first. */
  readonly unused = new Set<ShuffleState>();

  constructor(
    private readonly now: () => number,
    private readonly onStart: (run: StageRun) => void,
  ) {}

  shuffleOf(stage: Stage): ShuffleState {
    let shuffle = this.shuffles.get(stage.id);
    if (!shuffle) {
      shuffle = {
        blocks: new BlockSet(stage.id, stage.partitions),
        record: new ShuffleRecord(stage.partitions, stage.reducers!),
        running: new Map(),
        runs: new Set(),
        readers: new Set(),
      };
      this.shuffles.set(stage.id, shuffle);
    }
    return shuffle;
  }

  start(job: JobState, stage: Stage): StageRun {
    const shuffle = stage.reducers === undefined ? undefined : this.shuffleOf(stage);
    const tasks = shuffle ? stage.partitions : job.resultsLeft;
    const run: StageRun = {
      job,
      stage,
      shuffle,
      work: shuffle ?? { running: new Map(), runs: new Set() },
      pending: new PendingTasks(tasks),
      plan: stage.plan(this.holdsCache),
      reads: [],
      placedAt: this.now(),
      tasksTimed: 0,
      milliseconds: 0,
    };
    this.adoptPlan(run);
    run.work.runs.add(run);
    job.runs.set(stage.id, run);
    if (shuffle) this.unused.delete(shuffle);
    if (!job.history.has(stage.id)) {
      job.history.set(stage.id, { counted: new Uint8Array(tasks), failures: new Map(), setbacks: 0 });
    }
    for (let index = 0; index < tasks; index++) {
      if (!shuffle?.blocks.has(index) && !run.work.running.has(index)) this.enqueue(run, index);
    }
    this.onStart(run);
    return run;
  }

  end(run: StageRun): void {
    run.work.runs.delete(run);
    run.job.runs.delete(run.stage.id);
    run.job.ready.delete(run);
    this.stopReading(run);
    if (run.shuffle) this.noteIfUnused(run.shuffle);
  }

  /** Puts a task back in line, for every job that needs it. Call `demand` for their runs afterwards. */
  requeue(work: Work, index: number): void {
    if (work.running.has(index)) return;
    for (const run of work.runs) this.enqueue(run, index);
  }

  /** Decides whether `root` is ready, and starts the stages that it waits for, through as many as it takes. */
  demand(root: StageRun): void {
    const { job } = root;
    const stack = [root];
    for (let run = stack.pop(); run; run = stack.pop()) {
      if (run.plan.caches.some(({ id, required }) => required && !this.holdsCache(id))) {
        run.plan = run.stage.plan(this.holdsCache);
        this.adoptPlan(run);
      }
      const missing = run.plan.parents.filter((_, which) => !run.reads[which].blocks.complete);
      if (run.pending.size === 0 || missing.length > 0) {
        job.ready.delete(run);
      } else if (!job.ready.has(run)) {
        job.ready.add(run);
        run.placedAt = this.now();
      }
      if (run.pending.size === 0) continue;
      for (const parent of missing) if (!job.runs.has(parent.id)) stack.push(this.start(job, parent));
    }
  }

  /** The cached partitions that a task can read. */
  cachedInputs({ bindings }: TaskInputs): BlockLocation[] {
    return bindings.flatMap(({ node, partition }) => this.caches.get(node)?.locate(partition) ?? []);
  }

  private readonly holdsCache = (id: number): boolean => this.caches.get(id)?.complete ?? false;

  private enqueue(run: StageRun, index: number): void {
    const { plan, pending, job } = run;
    const mayBeCached = plan.caches.some(({ id }) => this.caches.get(id)?.present);
    const cached = mayBeCached ? this.cachedInputs(plan.inputs(partitionOf(run, index))) : [];
    pending.add(index, cached.at(0)?.executor ?? 0);
    const { counted } = historyOf(run);
    if (counted[index] === UNSEEN) {
      counted[index] = EXPECTED;
      job.tasks++;
    }
  }

  private adoptPlan(run: StageRun): void {
    this.stopReading(run);
    const { caches, parents } = run.plan;
    for (const { id, partitions } of caches) {
      if (!this.caches.has(id)) this.caches.set(id, new BlockSet(id, partitions));
    }
    run.reads = parents.map((parent) => this.shuffleOf(parent));
    for (const shuffle of run.reads) {
      shuffle.readers.add(run);
      this.unused.delete(shuffle);
    }
    const inputs = run.reads.map(({ blocks }) => blocks);
    const outputs = run.shuffle ? [run.stage.id] : [];
    for (const { id, required } of caches) {
      if (required) inputs.push(this.caches.get(id)!);
      else outputs.push(id);
    }
    // A cache may lie on another branch of the stage, and even be what the input came from. Only later ids can
    // descend from the input; were there a circle, a changed map would discard itself for ever.
    for (const input of inputs) for (const id of outputs) if (id > input.id) input.derived.add(id);
  }

  private stopReading(run: StageRun): void {
    for (const shuffle of run.reads) {
      shuffle.readers.delete(run);
      this.noteIfUnused(shuffle);
    }
  }

  private noteIfUnused(shuffle: ShuffleState): void {
    if (shuffle.readers.size + shuffle.runs.size === 0 && shuffle.blocks.present > 0)
      this.unused.add(shuffle);
  }
}
