/**
 * The scheduler is a synchronous step: an event in, commands out. It has no clock, socket or promise, so
 * threads, a cluster and a simulator all drive the same code.
 */
import type { Stage } from '../backend.js';
import type { BlockSet } from './block-set.js';
import type {
  BlockId,
  Command,
  JobFailure,
  ResultChunk,
  SchedulerEvent,
  TaskOutcome,
  TaskSuccess,
} from './events.js';
import { type Choice, Placement } from './placement.js';
import { StageRuns } from './stage-runs.js';
import {
  type Attempt,
  COUNTED,
  EXPECTED,
  historyOf,
  type JobState,
  partitionOf,
  type ShuffleState,
  type StageRun,
  type Work,
} from './state.js';

const TASK_ATTEMPTS = 4;
const STAGE_ATTEMPTS = 4;
/**
 * An iterative job's lineage refers to every shuffle that it ever made. Blocks can be computed again, so only
 * those of the shuffles used last are kept.
 */
const UNUSED_SHUFFLES_KEPT = 32;

type Failure = Extract<TaskOutcome, { kind: 'failed' }>;

const describeTask = ({ run, index }: Attempt): Pick<JobFailure, 'stage' | 'partition'> => ({
  stage: run.stage.name,
  partition: partitionOf(run, index),
});

export class Scheduler {
  private readonly jobs = new Map<number, JobState>();
  private readonly attempts = new Map<number, Attempt>();
  private readonly placement = new Placement();
  private readonly runs = new StageRuns(
    () => this.now,
    ({ job, stage, plan, pending }) =>
      this.commands.push({
        kind: 'stage-started',
        job: job.id,
        stage,
        parents: plan.parents,
        tasks: pending.size,
      }),
  );
  /** Runs whose tasks or inputs have changed during this step. */
  private readonly unsettled = new Set<StageRun>();
  /** The blocks given up during this step, by executor. */
  private readonly dropped = new Map<number, BlockId[]>();
  private commands: Command[] = [];
  private lastAttempt = 0;
  private now = 0;

  /** `now` is in milliseconds, and never falls. */
  step(event: SchedulerEvent, now: number): Command[] {
    this.now = now;
    this.commands = [];
    this.handle(event);
    if (this.unsettled.size + this.dropped.size > 0 || this.runs.unused.size > UNUSED_SHUFFLES_KEPT)
      this.settle();
    for (let choice; (choice = this.placement.choose(this.jobs.values(), now));) this.launch(choice);
    if (event.kind === 'tick') {
      for (const choice of this.placement.speculate(this.jobs.values(), now)) this.launch(choice);
    }
    return this.commands;
  }

  /** Most steps leave nothing for this to do. */
  private settle(): void {
    for (const run of this.unsettled) if (run.work.runs.has(run)) this.runs.demand(run);
    this.unsettled.clear();
    for (const { blocks } of this.runs.unused) {
      if (this.runs.unused.size <= UNUSED_SHUFFLES_KEPT) break;
      this.discard(blocks.id);
    }
    for (const [executor, blocks] of this.dropped) this.commands.push({ kind: 'drop', executor, blocks });
    this.dropped.clear();
  }

  private handle(event: SchedulerEvent): void {
    switch (event.kind) {
      case 'submit':
        return this.submit(event.job, event.stage, event.partitions);
      case 'cancel': {
        const job = this.jobs.get(event.job);
        return job && this.endJob(job);
      }
      case 'consumed': {
        const job = this.jobs.get(event.job);
        if (job) [job.head, job.congested] = [event.head, event.congested];
        return;
      }
      case 'executor-joined':
        return this.placement.add(event.executor, event.threads);
      case 'executor-draining': {
        const executor = this.placement.executors.get(event.executor);
        return executor && this.placement.drain(executor);
      }
      case 'executor-lost':
        return this.loseExecutor(event.executor, event.reason, event.blameless ?? false);
      case 'task-streamed': {
        const attempt = this.attempts.get(event.attempt);
        if (attempt && !attempt.killed) this.deliver(attempt, event.chunk, false);
        return;
      }
      case 'task-held': {
        const attempt = this.attempts.get(event.attempt);
        if (attempt && !attempt.killed) attempt.held = event.held;
        return;
      }
      case 'task-ended': {
        // An attempt is unknown if its executor was given up for dead, or if this message came before.
        const attempt = this.attempts.get(event.attempt);
        return attempt && this.endAttempt(attempt, event.outcome);
      }
      case 'block-evicted': {
        const blocks = this.blocksOf(event.block.set);
        if (blocks?.accepts(event.block)) this.lose(blocks, [event.block.index]);
        return;
      }
      case 'free':
        this.discard(event.set);
        this.runs.shuffles.delete(event.set);
        this.runs.caches.delete(event.set);
        return;
      case 'tick':
        for (const attempt of this.placement.unjam(this.jobs.values())) this.withdraw(attempt);
    }
  }

  private submit(id: number, stage: Stage, partitions: readonly number[] | undefined): void {
    const job: JobState = {
      id,
      stage,
      partitions,
      runs: new Map(),
      history: new Map(),
      ready: new Set(),
      attempts: new Set(),
      resultsLeft: partitions?.length ?? stage.partitions,
      delivered: false,
      head: 0,
      congested: false,
      tasks: 0,
      tasksDone: 0,
    };
    this.jobs.set(id, job);
    const run = this.runs.start(job, stage);
    if (run.shuffle ? run.shuffle.blocks.complete : job.resultsLeft === 0) return this.finishRun(run);
    this.runs.demand(run);
    this.commands.push({ kind: 'progress', job: id, tasksDone: 0, tasks: job.tasks });
  }

  private launch({ run, index, executor }: Choice): void {
    const { job, work, stage, plan } = run;
    const attempt: Attempt = {
      id: ++this.lastAttempt,
      run,
      index,
      executor,
      launchedAt: this.now,
      setbacks: historyOf(run).setbacks,
      killed: false,
      streamed: false,
      held: false,
    };
    this.attempts.set(attempt.id, attempt);
    job.attempts.add(attempt);
    executor.attempts.add(attempt);
    this.placement.update(executor);
    work.running.set(index, [...(work.running.get(index) ?? []), attempt]);
    for (const sharer of work.runs) {
      sharer.pending.delete(index);
      if (sharer.pending.size === 0) sharer.job.ready.delete(sharer);
    }
    const inputs = plan.inputs(partitionOf(run, index));
    this.commands.push({
      kind: 'launch',
      executor: executor.id,
      attempt: attempt.id,
      job: job.id,
      stage,
      plan,
      inputs,
      shuffles: run.reads.map(({ blocks }) => blocks.locations()),
      cached: plan.caches.length > 0 ? this.runs.cachedInputs(inputs) : [],
    });
  }

  /** The attempt no longer stands for its task. */
  private detach(attempt: Attempt): void {
    const { work, job } = attempt.run;
    const others = work.running.get(attempt.index)!.filter((other) => other !== attempt);
    if (others.length > 0) work.running.set(attempt.index, others);
    else work.running.delete(attempt.index);
    job.attempts.delete(attempt);
  }

  private kill(attempt: Attempt): void {
    this.detach(attempt);
    attempt.killed = true;
    attempt.held = false;
    this.commands.push({ kind: 'kill', executor: attempt.executor.id, attempt: attempt.id });
  }

  private killRivals(attempt: Attempt): void {
    for (const rival of attempt.run.work.running.get(attempt.index) ?? [])
      if (rival !== attempt) this.kill(rival);
  }

  /** Kills an attempt whose task is still wanted. */
  private withdraw(attempt: Attempt): void {
    this.kill(attempt);
    this.requeue(attempt.run.work, attempt.index);
  }

  private requeue(work: Work, index: number): void {
    this.runs.requeue(work, index);
    for (const run of work.runs) this.unsettled.add(run);
  }

  private deliver(attempt: Attempt, chunk: ResultChunk, last: boolean): void {
    // The first attempt to send a packet has the result to itself, so that two attempts' packets never mix.
    this.killRivals(attempt);
    const { job } = attempt.run;
    attempt.streamed = job.delivered = true;
    this.commands.push({
      kind: 'deliver',
      job: job.id,
      position: attempt.index,
      attempt: attempt.id,
      chunk,
      last,
    });
  }

  private endAttempt(attempt: Attempt, outcome: TaskOutcome): void {
    const { run, index, executor } = attempt;
    this.attempts.delete(attempt.id);
    executor.attempts.delete(attempt);
    this.placement.update(executor);
    if (attempt.killed) {
      if (outcome.kind !== 'done') return;
      for (const block of outcome.cached) this.drop(executor.id, block);
      if (run.shuffle) this.drop(executor.id, { set: run.stage.id, index, attempt: attempt.id });
      return;
    }
    this.detach(attempt);
    if (outcome.kind === 'done') return this.accept(attempt, outcome);
    this.requeue(run.work, index);
    if (outcome.kind === 'failed') this.blameTask(attempt, outcome);
    if (outcome.kind === 'fetch-failed') this.blameInput(attempt, outcome.block, outcome.reason);
  }

  private accept(attempt: Attempt, outcome: TaskSuccess): void {
    const { run, index, executor } = attempt;
    const { job, shuffle } = run;
    this.killRivals(attempt);
    run.tasksTimed++;
    run.milliseconds += outcome.milliseconds;
    for (const block of outcome.cached) {
      const cache = this.runs.caches.get(block.set);
      if (cache && !cache.has(block.index)) cache.add(block.index, executor.id, block.attempt);
      else this.drop(executor.id, block);
    }
    for (const sharer of run.work.runs) this.count(sharer, index, sharer === run ? outcome : undefined);

    if (!shuffle) {
      this.deliver(attempt, outcome.result!, true);
      if (--job.resultsLeft === 0) this.finishRun(run);
      return;
    }
    shuffle.blocks.add(index, executor.id, attempt.id);
    if (shuffle.record.record(index, outcome.map!)) this.undoReaders(shuffle, attempt);
    if (!shuffle.blocks.complete) return;
    for (const sharer of [...shuffle.runs]) if (shuffle.runs.has(sharer)) this.finishRun(sharer);
    for (const reader of shuffle.readers) this.unsettled.add(reader);
  }

  private count(run: StageRun, index: number, outcome: TaskSuccess | undefined): void {
    const { job } = run;
    const { counted } = historyOf(run);
    if (counted[index] !== EXPECTED) return;
    counted[index] = COUNTED;
    if (outcome) this.commands.push({ kind: 'task-counted', job: job.id, notes: outcome.notes });
    this.commands.push({ kind: 'progress', job: job.id, tasksDone: ++job.tasksDone, tasks: job.tasks });
  }

  /** A map wrote something else than last time, so nothing made from the old output may meet the new. */
  private undoReaders(shuffle: ShuffleState, culprit: Attempt): void {
    const stale = new Set(shuffle.blocks.derived);
    for (const id of stale) for (const next of this.blocksOf(id)?.derived ?? []) stale.add(next);
    for (const run of this.allRuns()) {
      const inputs = [...run.plan.parents, ...run.plan.caches];
      if (!inputs.some(({ id }) => id === shuffle.blocks.id || stale.has(id))) continue;
      if (!run.shuffle && run.job.delivered)
        this.failJob(run.job, { kind: 'changed-output', ...describeTask(culprit) });
      for (const attempt of [...run.work.running.values()].flat()) this.withdraw(attempt);
    }
    for (const id of stale) this.discard(id);
  }

  private allRuns(): StageRun[] {
    return [...this.jobs.values()].flatMap((job) => [...job.runs.values()]);
  }

  private blameTask(attempt: Attempt, { error, inputFile }: Failure): void {
    const { run, index, executor } = attempt;
    const { failures } = historyOf(run);
    const count = (failures.get(index)?.count ?? 0) + 1;
    failures.set(index, { count, executor: executor.id });
    run.placedAt = this.now;
    if (!error.ours && count < TASK_ATTEMPTS) return;
    this.failJob(run.job, { kind: 'task', ...describeTask(attempt), attempts: count, error, inputFile });
  }

  private blameInput(attempt: Attempt, block: BlockId, reason: string): void {
    const blocks = this.blocksOf(block.set);
    if (!blocks?.accepts(block)) return;
    // What keeps one block from being read most often keeps its neighbours too.
    const { executor } = blocks.locate(block.index)!;
    const isShuffle = this.runs.shuffles.has(block.set);
    this.dropAndLose(blocks, isShuffle ? blocks.indicesOn(executor) : [block.index]);

    // Tasks that were launched together and fail together are one attempt of their stage.
    const history = historyOf(attempt.run);
    if (!isShuffle || attempt.setbacks < history.setbacks || ++history.setbacks < STAGE_ATTEMPTS) return;
    this.failJob(attempt.run.job, {
      kind: 'fetch',
      ...describeTask(attempt),
      attempts: STAGE_ATTEMPTS,
      reason,
    });
  }

  private loseExecutor(id: number, reason: string, blameless: boolean): void {
    const executor = this.placement.executors.get(id);
    if (!executor) return;
    this.placement.remove(executor);
    for (const { blocks } of this.runs.shuffles.values()) this.lose(blocks, blocks.indicesOn(id));
    for (const blocks of this.runs.caches.values()) this.lose(blocks, blocks.indicesOn(id));
    // The task may be what killed the executor, and must not go on to kill them all.
    const error = { ours: false, name: 'Error', message: reason, properties: {} };
    for (const attempt of [...executor.attempts]) {
      this.endAttempt(attempt, blameless ? { kind: 'cancelled' } : { kind: 'failed', error });
    }
  }

  private blocksOf(id: number): BlockSet | undefined {
    return this.runs.shuffles.get(id)?.blocks ?? this.runs.caches.get(id);
  }

  private drop(executor: number, { set, index, attempt }: BlockId): void {
    const blocks = this.dropped.get(executor) ?? [];
    this.dropped.set(executor, blocks);
    blocks.push({ set, index, attempt });
  }

  private dropAndLose(blocks: BlockSet, indices: readonly number[]): void {
    for (const index of indices) {
      const block = blocks.locate(index)!;
      this.drop(block.executor, block);
    }
    this.lose(blocks, indices);
  }

  private lose(blocks: BlockSet, indices: readonly number[]): void {
    if (indices.length === 0) return;
    const wasComplete = blocks.complete;
    const shuffle = this.runs.shuffles.get(blocks.id);
    for (const index of indices) {
      blocks.remove(index);
      if (shuffle) this.requeue(shuffle, index);
    }
    if (!wasComplete) return;
    for (const run of shuffle?.readers ?? this.allRuns()) this.unsettled.add(run);
  }

  /** Gives up all the blocks of a shuffle or cache. */
  private discard(id: number): void {
    const shuffle = this.runs.shuffles.get(id);
    if (shuffle) this.runs.unused.delete(shuffle);
    const blocks = this.blocksOf(id);
    if (!blocks?.present) return;
    this.dropAndLose(blocks, blocks.indicesOn());
  }

  private finishRun(run: StageRun): void {
    const { job, shuffle } = run;
    if (run.stage.id !== job.stage.id) return this.runs.end(run);
    this.endJob(job);
    this.commands.push({
      kind: 'job-done',
      job: job.id,
      reducerBytes: shuffle && [...shuffle.record.reducerBytes],
    });
  }

  private failJob(job: JobState, failure: JobFailure): void {
    if (!this.jobs.has(job.id)) return;
    this.endJob(job);
    this.commands.push({ kind: 'job-failed', job: job.id, failure });
  }

  private endJob(job: JobState): void {
    this.jobs.delete(job.id);
    for (const run of [...job.runs.values()]) this.runs.end(run);
    for (const attempt of [...job.attempts]) this.withdraw(attempt);
  }
}
