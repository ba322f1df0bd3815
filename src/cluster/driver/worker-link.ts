/** A driver's side of its session with one worker. */
import { StorageError } from '../../errors.js';
import {
  type BlockId,
  type DriverServices,
  type ExecutorLink,
  type Launch,
  packError,
  type ScheduledBackend,
} from '../../rdd/index.js';
import { withFile } from '../../storage/index.js';
import type { Relayed } from '../net/protocol.js';
import {
  type Answer,
  ANSWER_BYTES,
  type Request,
  Session,
  type ToDriver,
  type ToWorker,
} from '../net/session.js';
import { fileOfTask } from './job-files.js';

/** How many descriptions and lists of locations a worker is left with. */
const DEFINITIONS_KEPT = 16;

export interface DriverParts {
  readonly backend: ScheduledBackend;
  readonly services: DriverServices;
  readonly transmit: (message: Relayed) => void;
  readonly urlOf: (executor: number) => string | undefined;
}

type Shared = Extract<ToWorker, { kind: 'define' }>['value'];

export class WorkerLink implements ExecutorLink {
  readonly session: Session<ToWorker, ToDriver>;
  state: 'working' | 'draining' | 'released' = 'working';
  /** How many beats the master has been there without the worker; undefined while the worker is present. */
  absentBeats: number | undefined;
  /** The keys of what the worker holds, the longest unused first. */
  private readonly defined = new Map<Shared, number>();
  private readonly knownPeers = new Set<number>();
  private readonly offered = new Set<string>();
  private lastKey = 0;

  constructor(
    readonly worker: { readonly id: string; readonly url: string },
    readonly executor: number,
    private readonly parts: DriverParts,
  ) {
    this.session = new Session(worker.id, executor, parts.transmit, (message) => this.receive(message));
    this.session.send({ kind: 'open' });
  }

  launch({ attempt, plan, inputs, shuffles, cached }: Launch): void {
    for (const locations of shuffles) if (!this.defined.has(locations)) this.introduce(locations.executors);
    this.introduce(cached.map(({ executor }) => executor));
    if (!this.defined.has(plan.description)) for (const id of plan.broadcasts) this.offer(id);
    try {
      const keys = {
        description: this.define(plan.description),
        shuffles: shuffles.map((each) => this.define(each)),
      };
      this.session.send({ kind: 'launch', attempt, inputs, cached, ...keys });
    } catch (error) {
      // Something in the task cannot be serialized.
      this.parts.backend.report({
        kind: 'task-ended',
        attempt,
        outcome: { kind: 'failed', error: packError(error) },
      });
    }
    for (const [value, key] of this.defined) {
      if (this.defined.size <= DEFINITIONS_KEPT + shuffles.length) break;
      this.defined.delete(value);
      this.session.send({ kind: 'undefine', key });
    }
  }

  kill(attempt: number): void {
    this.session.send({ kind: 'kill', attempt });
  }

  resume(attempt: number): void {
    this.session.send({ kind: 'resume', attempt });
  }

  drop(blocks: readonly BlockId[]): void {
    this.session.send({ kind: 'drop', blocks });
  }

  freeBroadcast(id: string): void {
    this.offered.delete(id);
    this.session.send({ kind: 'free-broadcast', id });
  }

  release(): void {
    this.state = 'released';
    this.session.send({ kind: 'release' });
  }

  private offer(id: string): void {
    if (this.offered.has(id)) return;
    try {
      this.session.send({ kind: 'broadcast', id, start: this.broadcastPart(id, 0) });
      this.offered.add(id);
    } catch {
      // It has been destroyed, which is an error only for a task that reads it.
    }
  }

  private broadcastPart(id: string, offset: number): Answer {
    const frames = this.parts.services.broadcast(id);
    return { bytes: frames.subarray(offset, offset + ANSWER_BYTES), size: frames.length };
  }

  private define(value: Shared): number {
    const key = this.defined.get(value) ?? ++this.lastKey;
    if (!this.defined.delete(value)) this.session.send({ kind: 'define', key, value });
    this.defined.set(value, key);
    return key;
  }

  private introduce(executors: Iterable<number>): void {
    const urls = new Map<number, string>();
    for (const executor of executors) {
      if (this.knownPeers.has(executor)) continue;
      this.knownPeers.add(executor);
      const url = this.parts.urlOf(executor);
      if (url) urls.set(executor, url);
    }
    if (urls.size > 0) this.session.send({ kind: 'peers', urls });
  }

  private receive(message: ToDriver): void {
    if (message.kind === 'draining') {
      this.state = 'draining';
      this.parts.backend.drainExecutor(this.executor);
    } else if (message.kind === 'request') {
      this.answer(message.request).then(
        (answer) => this.session.send({ kind: 'answer', request: message.id, answer }),
        (error: unknown) =>
          this.session.send({ kind: 'answer', request: message.id, error: packError(error) }),
      );
    } else {
      this.parts.backend.report(message);
    }
  }

  private async answer(request: Request): Promise<Answer> {
    const { offset } = request;
    if (request.kind === 'broadcast') return this.broadcastPart(request.id, offset);
    const { path, length } = request;
    const launch = this.parts.backend.launchOf(request.attempt);
    const entry = launch?.executor === this.executor ? fileOfTask(launch, path) : undefined;
    if (!entry) {
      const message = `${path}: the worker ${this.worker.id} cannot open it, and the driver lends only the job's own inputs.`;
      throw new StorageError('NOT_AN_INPUT', message, { path, worker: this.worker.id });
    }
    return {
      bytes: await withFile(entry, (file) => file.read(offset, Math.min(length, ANSWER_BYTES))),
      size: entry.size,
    };
  }
}
