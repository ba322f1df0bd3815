/** Follows the scheduler's steps, and sums them up for the status page. */
import type { Command, SchedulerEvent, Stage, TaskOutcome } from '../../rdd/index.js';
import type { FailureStatus, JobStatus, StageStatus } from '../status.js';

const STAGES_SHOWN = 60;
const FAILURES_SHOWN = 20;
const TIMES_KEPT = 255;
const MOST_TEXT = 500;

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

interface StageRecord {
  readonly status: Mutable<StageStatus>;
  /** The latest, in a ring. */
  readonly times: number[];
  successes: number;
  min: number;
  max: number;
}

interface JobRecord {
  readonly status: Mutable<Omit<JobStatus, 'stages' | 'failures' | 'elapsedMs'>>;
  readonly stages: Map<number, StageRecord>;
  readonly failures: FailureStatus[];
}

interface AttemptRecord {
  readonly job: JobRecord;
  readonly stage: StageRecord;
  readonly partition: number;
  readonly executor: number;
  readonly worker: string;
}

function stageStatus({ status, times, min, max }: StageRecord): StageStatus {
  if (times.length === 0) return status;
  return { ...status, taskMs: { min, median: times.toSorted((a, b) => a - b)[times.length >> 1], max } };
}

function jobStatus({ status, stages, failures }: JobRecord): JobStatus {
  // Stages are recorded from the result backwards. Show where the job is at work, or else its end.
  const all = [...stages.values()];
  const front = all.findLastIndex((stage) => stage.status.running > 0);
  const start = Math.max(0, front - STAGES_SHOWN / 2);
  const shown = all.slice(start, start + STAGES_SHOWN).sort((a, b) => a.status.id - b.status.id);
  return { ...status, elapsedMs: Date.now() - status.startedAt, stages: shown.map(stageStatus), failures };
}

export class JobLog {
  private readonly jobs = new Map<number, JobRecord>();
  private readonly attempts = new Map<number, AttemptRecord>();

  constructor(
    private readonly names: { job(id: number): string; worker(executor: number): string },
    private readonly onEnd: (job: JobStatus) => void,
  ) {}

  get runningJobs(): number {
    return this.jobs.size;
  }

  running(): JobStatus[] {
    return [...this.jobs.values()].map(jobStatus);
  }

  hasTasksOn(executor: number): boolean {
    return [...this.attempts.values()].some((attempt) => attempt.executor === executor);
  }

  observe(event: SchedulerEvent, commands: readonly Command[]): void {
    if (event.kind === 'submit') this.start(event.job);
    if (event.kind === 'task-ended') this.endAttempt(event.attempt, event.outcome);
    if (event.kind === 'executor-lost') {
      for (const [id, { executor }] of this.attempts) {
        if (executor === event.executor)
          this.endAttempt(id, event.blameless ? { kind: 'cancelled' } : event.reason);
      }
    }
    for (const command of commands) this.follow(command);
    if (event.kind === 'cancel') this.end(event.job, 'cancelled');
  }

  private start(id: number): void {
    const name = this.names.job(id).slice(0, MOST_TEXT);
    const counts = { tasks: 0, tasksDone: 0, shuffleBytes: 0, failed: 0 };
    this.jobs.set(id, {
      status: { id, name, state: 'running', startedAt: Date.now(), ...counts },
      stages: new Map(),
      failures: [],
    });
  }

  private follow(command: Command): void {
    if (command.kind === 'kill') return this.endAttempt(command.attempt, { kind: 'cancelled' });
    const job = 'job' in command && this.jobs.get(command.job);
    if (!job) return;
    switch (command.kind) {
      case 'stage-started': {
        const { status } = this.stageOf(job, command.stage);
        status.tasks = Math.max(status.tasks, command.tasks);
        status.done = status.tasks - command.tasks;
        status.parents = command.parents
          .map((parent) => this.stageOf(job, parent).status.id)
          .slice(0, STAGES_SHOWN);
        return;
      }
      case 'launch': {
        const { attempt, executor, inputs } = command;
        const stage = this.stageOf(job, command.stage);
        stage.status.running++;
        this.attempts.set(attempt, {
          job,
          stage,
          partition: inputs.partition,
          executor,
          worker: this.names.worker(executor),
        });
        return;
      }
      case 'progress':
        [job.status.tasksDone, job.status.tasks] = [command.tasksDone, command.tasks];
        return;
      case 'task-counted':
      case 'deliver':
        return;
      case 'job-done':
      case 'job-failed':
        return this.end(command.job, command.kind === 'job-done' ? 'done' : 'failed');
    }
  }

  private stageOf({ stages }: JobRecord, { id, name }: Stage): StageRecord {
    if (!stages.has(id)) {
      const counts = { tasks: 0, done: 0, running: 0, failed: 0, shuffleBytes: 0 };
      const status = { id, name: name.slice(0, MOST_TEXT), parents: [], ...counts };
      stages.set(id, { status, times: [], successes: 0, min: Infinity, max: 0 });
    }
    return stages.get(id)!;
  }

  /** In place of an outcome, why the attempt's worker was lost. */
  private endAttempt(id: number, outcome: TaskOutcome | string): void {
    const attempt = this.attempts.get(id);
    if (!attempt) return;
    this.attempts.delete(id);
    const { job, stage, partition, worker } = attempt;
    stage.status.running--;
    const fail = (message: string): void => {
      stage.status.failed++;
      job.status.failed++;
      const failure = { stage: stage.status.id, partition, worker, message: message.slice(0, MOST_TEXT) };
      if (job.failures.push(failure) > FAILURES_SHOWN) job.failures.shift();
    };
    if (typeof outcome === 'string') return fail(outcome);
    if (outcome.kind === 'failed') fail(`${outcome.error.name}: ${outcome.error.message}`);
    if (outcome.kind === 'fetch-failed') fail(outcome.reason);
    if (outcome.kind !== 'done') return;

    const { milliseconds, map } = outcome;
    const bytes = map?.bytes.reduce((sum, each) => sum + each, 0) ?? 0;
    stage.status.done = Math.min(stage.status.done + 1, stage.status.tasks);
    stage.status.shuffleBytes += bytes;
    job.status.shuffleBytes += bytes;
    stage.times[stage.successes++ % TIMES_KEPT] = milliseconds;
    [stage.min, stage.max] = [Math.min(stage.min, milliseconds), Math.max(stage.max, milliseconds)];
  }

  private end(id: number, state: JobStatus['state']): void {
    const job = this.jobs.get(id);
    if (!job) return;
    this.jobs.delete(id);
    job.status.state = state;
    // A map that ran again while its stage was still under way has been counted twice, or not yet.
    if (state === 'done') for (const { status } of job.stages.values()) status.done = status.tasks;
    this.onEnd(jobStatus(job));
  }
}
