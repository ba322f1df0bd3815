/** The jobs that the page starts. They run one at a time, in the order in which they were asked for. */
import { messageOf, UsageError } from '../errors.js';
import type { Judge } from './classes.js';
import { Layer } from './layer.js';
import type { Job, JobRequest } from './protocol.js';

/** Finished jobs past so many are forgotten, with their colours and files. */
const KEPT_JOBS = 12;

export interface Run {
  readonly job: Job;
  readonly signal: AbortSignal;
  readonly layer: Layer;
  /** What the layer's values are: classes with their judge, or numbers with the ends of their ramp. Absent while it has none. */
  holds?: Judge | readonly [low: number, high: number];
  file?: { readonly path: string; readonly name: string };
  dispose?: () => Promise<void>;
}

export interface JobLayer extends Required<Pick<Run, 'layer' | 'holds'>> {
  readonly id: number;
  readonly title: string;
}

interface Entry extends Run {
  readonly cancel: AbortController;
}

const isOver = ({ job }: Entry): boolean => job.state !== 'queued' && job.state !== 'running';

export class Jobs {
  private readonly entries = new Map<number, Entry>();
  private queue = Promise.resolve();
  private lastId = 0;

  get list(): Job[] {
    return [...this.entries.values()].map(({ job }) => job);
  }

  add(title: string, request: JobRequest, work: (run: Run) => Promise<void>): Job {
    const cancel = new AbortController();
    const job: Job = { id: ++this.lastId, title, request, state: 'queued', share: 0, points: 0 };
    const entry: Entry = { job, cancel, signal: cancel.signal, layer: new Layer() };
    this.entries.set(job.id, entry);
    this.queue = this.queue.then(() => this.run(entry, work));
    return job;
  }

  fileOf(id: number): Run['file'] {
    return this.entries.get(id)?.file;
  }

  layers(sweep: number): JobLayer[] {
    return [...this.entries.values()].flatMap(({ job, layer, holds }) =>
      holds && job.request.sweep === sweep ? [{ id: job.id, title: job.title, layer, holds }] : [],
    );
  }

  cancel(id: number): Job {
    const entry = this.entries.get(id);
    if (!entry) throw new UsageError('BAD_REQUEST', `There is no job ${id}.`);
    if (!isOver(entry)) entry.job.state = 'cancelled';
    entry.cancel.abort();
    return entry.job;
  }

  async close(): Promise<void> {
    for (const id of this.entries.keys()) this.cancel(id);
    await this.queue;
    await this.forget([...this.entries.values()]);
  }

  private async run(entry: Entry, work: (run: Run) => Promise<void>): Promise<void> {
    const { job, signal } = entry;
    if (signal.aborted) return;
    const start = performance.now();
    job.state = 'running';
    try {
      await work(entry);
      if (!signal.aborted) [job.state, job.share] = ['done', 1];
    } catch (error) {
      if (!signal.aborted) [job.state, job.message] = ['failed', messageOf(error)];
    }
    job.seconds = (performance.now() - start) / 1000;
    await this.forget([...this.entries.values()].filter(isOver).slice(0, -KEPT_JOBS));
  }

  private async forget(entries: readonly Entry[]): Promise<void> {
    for (const { job } of entries) this.entries.delete(job.id);
    await Promise.allSettled(entries.map(async ({ dispose }) => dispose?.()));
  }
}
