/** A worker's side of its session with one driver. */
import {
  type Assignment,
  type Executor,
  noteUnseenBytes,
  type Reservation,
  type ShuffleLocations,
  type Tenant,
  unpackError,
} from '../../rdd/index.js';
import type { Relayed } from '../net/protocol.js';
import {
  type Answer,
  ANSWER_BYTES,
  type Request,
  Session,
  type ToDriver,
  type ToWorker,
} from '../net/session.js';
import type { BlockClient } from './block-client.js';

/** The driver keeps every broadcast, so a worker needs only those that were used last. */
const BROADCASTS_KEPT = 32;
const BROADCAST_SHARE = 1 / 4;

export interface WorkerParts {
  readonly executor: Executor;
  readonly blocks: BlockClient;
  readonly transmit: (message: Relayed) => void;
  readonly onTaskDone: () => void;
}

export class DriverSession {
  readonly session: Session<ToDriver, ToWorker>;
  readonly tenant: Tenant;
  /** How many beats the driver has been out of reach; undefined while it is within reach. */
  absentBeats: number | undefined;
  /** Whether the driver has said that it can do without this worker. */
  released = false;
  private draining = false;
  private readonly defined = new Map<number, unknown>();
  private readonly peers = new Map<number, string>();
  private readonly requests = new Map<
    number,
    { resolve: (answer: Answer) => void; reject: (error: Error) => void }
  >();
  /** The longest unused first. */
  private readonly broadcasts = new Map<string, { frames: Promise<Uint8Array>; memory: Reservation }>();
  private lastRequest = 0;

  constructor(
    driver: string,
    number: number,
    private readonly parts: WorkerParts,
  ) {
    this.session = new Session(driver, number, parts.transmit, (message) => this.receive(message));
    this.tenant = parts.executor.admit({
      executor: number,
      report: (report) => {
        const done = report.kind === 'task-ended' && report.outcome.kind === 'done';
        if (done) parts.onTaskDone();
        // Each envelope wakes three processes, so reports are saved up while the threads have work.
        this.session.send(report, done && this.tenant.taskCount >= 2 * parts.executor.threads);
      },
      broadcast: (id) => this.broadcast(id),
      remote: {
        blocks: (executor, blocks, from, to) =>
          parts.blocks.fetch(this.peers.get(executor), { driver, blocks, from, to }),
        readFile: (attempt, { path }, offset, length) => this.readFile(attempt, path, offset, length),
      },
    });
  }

  drain(): void {
    this.draining = true;
    this.session.send({ kind: 'draining' });
    this.tenant.handBackWaiting(Infinity);
  }

  close(): void {
    this.session.close();
    this.parts.executor.dismiss(this.tenant);
    for (const id of this.broadcasts.keys()) this.freeBroadcast(id);
  }

  private receive(message: ToWorker): void {
    switch (message.kind) {
      case 'open':
        return;
      case 'define':
        return void this.defined.set(message.key, message.value);
      case 'undefine':
        return void this.defined.delete(message.key);
      case 'peers':
        return message.urls.forEach((url, executor) => this.peers.set(executor, url));
      case 'launch': {
        const { attempt } = message;
        if (this.draining)
          return this.session.send({ kind: 'task-ended', attempt, outcome: { kind: 'cancelled' } });
        const description = this.defined.get(message.description) as Assignment['description'];
        const shuffles = message.shuffles.map((key) => this.defined.get(key) as ShuffleLocations);
        return this.tenant.launch({ ...message, description, shuffles });
      }
      case 'kill':
        return this.tenant.kill(message.attempt);
      case 'resume':
        return this.tenant.resume(message.attempt);
      case 'drop':
        return this.tenant.drop(message.blocks);
      case 'broadcast':
        return void this.broadcast(message.id, message.start);
      case 'free-broadcast':
        return this.freeBroadcast(message.id);
      case 'answer': {
        const request = this.requests.get(message.request)!;
        this.requests.delete(message.request);
        return message.error ? request.reject(unpackError(message.error)) : request.resolve(message.answer!);
      }
      case 'release':
        this.released = true;
    }
  }

  private ask(request: Request): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.requests.set(++this.lastRequest, { resolve, reject });
      this.session.send({ kind: 'request', id: this.lastRequest, request });
    });
  }

  private async readFile(attempt: number, path: string, offset: number, length: number): Promise<Uint8Array> {
    const part = async (at: number): Promise<Uint8Array> =>
      (
        await this.ask({
          kind: 'file',
          attempt,
          path,
          offset: offset + at,
          length: Math.min(ANSWER_BYTES, length - at),
        })
      ).bytes;
    if (length <= ANSWER_BYTES) return part(0);
    const bytes = new Uint8Array(length);
    for (let at = 0; at < length; at += ANSWER_BYTES) bytes.set(await part(at), at);
    return bytes;
  }

  private broadcast(id: string, start?: Answer): Promise<Uint8Array> {
    const { broadcasts } = this;
    let entry = broadcasts.get(id);
    if (!entry) {
      const memory = this.parts.executor.budget.reserve();
      entry = { memory, frames: this.fetchBroadcast(id, memory, start) };
      entry.frames.catch(() => this.freeBroadcast(id));
    }
    broadcasts.delete(id);
    let bytes = [...broadcasts.values()].reduce((sum, { memory }) => sum + memory.bytes, 0);
    for (const [old, { memory }] of broadcasts) {
      if (broadcasts.size < BROADCASTS_KEPT && bytes <= BROADCAST_SHARE * this.parts.executor.budget.bytes)
        break;
      bytes -= memory.bytes;
      this.freeBroadcast(old);
    }
    broadcasts.set(id, entry);
    return entry.frames;
  }

  private async fetchBroadcast(id: string, memory: Reservation, start?: Answer): Promise<Uint8Array> {
    const { bytes, size } = await Promise.resolve(start ?? this.ask({ kind: 'broadcast', id, offset: 0 }));
    if (this.broadcasts.get(id)?.memory === memory) memory.resize(size);
    const frames = new Uint8Array(new SharedArrayBuffer(size));
    frames.set(bytes);
    for (let offset = bytes.length; offset < size; offset += ANSWER_BYTES) {
      frames.set((await this.ask({ kind: 'broadcast', id, offset })).bytes, offset);
    }
    return frames;
  }

  private freeBroadcast(id: string): void {
    const memory = this.broadcasts.get(id)?.memory;
    this.broadcasts.delete(id);
    noteUnseenBytes(memory?.bytes ?? 0);
    memory?.resize(0);
    this.tenant.freeBroadcast(id);
  }
}
