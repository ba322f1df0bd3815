/** Which task goes to which executor: fairness between jobs, locality, stragglers and jams. */
import {
  type Attempt,
  COUNTED,
  type ExecutorState,
  historyOf,
  type JobState,
  type StageRun,
} from './state.js';

/** How long a stage's tasks wait for the executors that cache their input before they go elsewhere. */
const LOCALITY_WAIT_MS = 1000;
/** How many results, for each thread, may be computed ahead of the consumer. */
const LOOKAHEAD = 8;
/** A straggler has taken this many times as long as its stage's mean, and at least `STRAGGLER_MS`. */
const STRAGGLER_FACTOR = 4;
const STRAGGLER_MS = 2000;

/**
 * A thread always has a task to go on with. Of short tasks it gets `QUEUE_MS` worth, so that they travel in
 * batches, up to `DEEPEST_QUEUE` in all.
 */
const QUEUE_MS = 100;
const DEEPEST_QUEUE = 8;

export interface Choice {
  readonly run: StageRun;
  readonly index: number;
  readonly executor: ExecutorState;
}

export class Placement {
  readonly executors = new Map<number, ExecutorState>();
  private threads = 0;
  /** The executors that can take a task, by how many each of their threads has. Those of the first line have an idle one. */
  private readonly lines = Array.from({ length: DEEPEST_QUEUE }, () => new Set<ExecutorState>());
  private readonly idle = this.lines[0];

  add(id: number, threads: number): void {
    const executor = { id, threads, attempts: new Set<Attempt>(), draining: false };
    this.executors.set(id, executor);
    this.threads += threads;
    this.update(executor);
  }

  drain(executor: ExecutorState): void {
    if (!executor.draining) this.threads -= executor.threads;
    executor.draining = true;
    this.update(executor);
  }

  remove(executor: ExecutorState): void {
    this.drain(executor);
    this.executors.delete(executor.id);
  }

  /** Call when the executor's attempts have changed. It goes to the back of the line. */
  update(executor: ExecutorState): void {
    executor.line?.delete(executor);
    executor.line = executor.draining
      ? undefined
      : this.lines.at(Math.floor(executor.attempts.size / executor.threads));
    executor.line?.add(executor);
  }

  /** The next task to launch. The job with the fewest attempts goes first. */
  choose(jobs: Iterable<JobState>, now: number): Choice | undefined {
    let best: Choice | undefined;
    for (const job of jobs) {
      if (best && best.run.job.attempts.size <= job.attempts.size) continue;
      for (const run of job.ready) {
        const choice = this.place(run, now);
        if (!choice) continue;
        best = choice;
        break;
      }
    }
    return best;
  }

  private place(run: StageRun, now: number): Choice | undefined {
    const { job, pending } = run;
    const limit = run.shuffle ? Infinity : job.head + (job.congested ? 1 : LOOKAHEAD * this.threads);
    if (pending.first() >= limit) return undefined;
    const alone = this.executors.size === 1;
    const impatient = alone || now - run.placedAt >= LOCALITY_WAIT_MS;
    const meanMs = run.tasksTimed > 0 ? run.milliseconds / run.tasksTimed : Infinity;
    for (let ahead = 0; ahead < DEEPEST_QUEUE && (ahead < 2 || ahead * meanMs < QUEUE_MS); ahead++) {
      // A stage's last tasks wait for a free thread: in a queue they might sit behind a long one.
      const few = !alone && pending.size <= ahead * this.threads;
      if (few && run.plan.caches.length === 0) break;
      for (const executor of this.lines[ahead]) {
        let index = alone ? Infinity : pending.firstPreferring(executor.id);
        if (index < limit) {
          run.placedAt = now;
          return { run, index, executor };
        }
        if (few) continue;
        index = impatient ? pending.first() : pending.firstPreferring(0);
        if (index >= limit) continue;
        const failedHere = historyOf(run).failures.get(index)?.executor === executor.id;
        if (!failedHere || impatient) return { run, index, executor };
      }
    }
    return undefined;
  }

  /** Second attempts for stragglers, on threads that have nothing else to do. Launch each before the next. */
  *speculate(jobs: Iterable<JobState>, now: number): Iterable<Choice> {
    for (const job of jobs) {
      for (const { run, index, executor: slow, launchedAt, streamed } of [...job.attempts]) {
        if (this.idle.size === 0) return;
        if (streamed || run.tasksTimed === 0 || run.work.running.get(index)!.length > 1) continue;
        const patience = Math.max(STRAGGLER_MS, (STRAGGLER_FACTOR * run.milliseconds) / run.tasksTimed);
        if (now - launchedAt < patience || !run.reads.every((shuffle) => shuffle.blocks.complete)) continue;
        const executor = [...this.idle].find((candidate) => candidate !== slow);
        if (executor) yield { run, index, executor };
      }
    }
  }

  /**
   * Held attempts that must give up their threads. A consumer may be waiting for another job, or for an
   * earlier result that has to be computed again; if held attempts had every thread, that would never come.
   */
  unjam(jobs: Iterable<JobState>): Attempt[] {
    const jams = new Map<ExecutorState, Attempt[]>();
    for (const executor of this.executors.values()) {
      const held = [...executor.attempts].filter((attempt) => attempt.held);
      if (held.length >= executor.threads) jams.set(executor, held);
    }
    if (jams.size === 0) return [];

    const starves = (job: JobState): boolean => {
      const results = job.runs.get(job.stage.id)!;
      if (!results.shuffle && historyOf(results).counted[job.head] === COUNTED) return false;
      const urgent = [...job.attempts].filter(({ run, index }) => run.shuffle ?? index === job.head);
      return urgent.every(({ held, executor }) => !held && jams.has(executor));
    };
    if (![...jobs].some(starves)) return [];
    const lead = ({ run, index }: Attempt): number => index - run.job.head;
    return [...jams.values()].map((held) => held.reduce((a, b) => (lead(b) > lead(a) ? b : a)));
  }
}
