/** The entry of a pool's thread. It runs one task at a time, in the order of arrival. */
import { type MessagePort, workerData } from 'node:worker_threads';
import type { ResultChunk } from '../scheduler/events.js';
import { type LoadedStage, loadStage } from '../task/compute.js';
import { type TravellingError, unpackError } from '../task/travelling-error.js';
import { MemoryBudget } from './memory.js';
import type { PostedTask, ServiceCall, TaskServices, ThreadReport, ThreadSetup } from './messages.js';
import { runTask } from './run-task.js';
import { ThreadBroadcasts } from './thread-broadcasts.js';
import { transferList } from './transfer.js';

export type ToThread =
  | { readonly call: number; readonly value?: unknown; readonly error?: TravellingError }
  | { readonly freeBroadcast: string };

export type FromThread = ServiceCall | { readonly ticket: number; readonly report: ThreadReport };

export type ThreadData = ThreadSetup & { readonly cells: Int32Array };

const HELD_MS = 1000;

const { memoryBytes, used, usedHere, cells } = workerData as ThreadData;
const budget = new MemoryBudget(memoryBytes, used, usedHere);
const broadcasts = new ThreadBroadcasts();
const stages = new Map<string, Promise<LoadedStage>>();
const calls = new Map<number, { resolve: (value: never) => void; reject: (error: Error) => void }>();
/**
 * Piscina keeps the process alive until `accept` settles. A consumer may never come back, so once a task has
 * waited `HELD_MS` for its consumer, these settle it early.
 */
const handedOver = new Set<() => void>();
let port: MessagePort;
let storage: Promise<typeof import('../../storage/index.js')> | undefined;
let lastCall = 0;
let running: TaskServices | undefined;
let queue: Promise<unknown> = Promise.resolve();

function receive(message: ToThread): void {
  if ('freeBroadcast' in message) {
    broadcasts.free(message.freeBroadcast);
    if (!running) broadcasts.tidy();
    return;
  }
  const call = calls.get(message.call)!;
  calls.delete(message.call);
  if (message.error) call.reject(unpackError(message.error));
  else call.resolve(message.value as never);
}

function servicesFor(ticket: number): TaskServices {
  const service =
    (name: keyof TaskServices) =>
    (...args: unknown[]): Promise<never> =>
      new Promise((resolve, reject) => {
        calls.set(++lastCall, { resolve, reject });
        const moved = name === 'stream' ? transferList((args[0] as ResultChunk).packets) : [];
        port.postMessage({ call: lastCall, ticket, name, args } satisfies ServiceCall, moved);
      });
  return {
    read: service('read'),
    broadcast: service('broadcast'),
    readFile: service('readFile'),
    stream(chunk) {
      const timer = setInterval(() => handedOver.forEach((letGo) => letGo()), HELD_MS);
      return service('stream')(chunk).finally(() => clearInterval(timer));
    },
    warn: service('warn'),
    print: service('print'),
  };
}

function capture(name: 'stdout' | 'stderr'): void {
  process[name].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const text = typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString();
    running?.print(name, text).catch(() => undefined);
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

/** Reports take the port of the task's calls, so that they are heard after them. */
function send(ticket: number, report: ThreadReport): void {
  const { outcome, blocks } = report;
  const arrays = outcome.kind === 'done' ? [...(outcome.result?.packets ?? [])] : [];
  for (const { data } of blocks) if (typeof data !== 'string') arrays.push(data[0]);
  port.postMessage({ ticket, report } satisfies FromThread, transferList(arrays));
}

async function run({ task, cell, ticket }: PostedTask, stage: Promise<LoadedStage>): Promise<void> {
  if (Atomics.compareExchange(cells, cell, ticket, -ticket) !== ticket) return;
  const services = (running = servicesFor(ticket));
  if (task.remoteDriver) {
    const { setFileFallback } = await (storage ??= import('../../storage/index.js'));
    setFileFallback((...range) => services.readFile(...range));
  }
  const isCancelled = (): boolean => Atomics.load(cells, cell) !== -ticket;
  try {
    send(ticket, await runTask(stage, task, { services, budget, broadcasts, isCancelled }));
  } finally {
    running = undefined;
    broadcasts.tidy();
  }
}

/** The first task brings the port. */
export default function accept(posted: PostedTask & { readonly port?: MessagePort }): Promise<void> {
  if (posted.port) {
    port = posted.port.on('message', receive);
    capture('stdout');
    capture('stderr');
  }
  const { description, forget } = posted;
  if (forget !== undefined) stages.delete(forget);
  if (typeof description !== 'string') {
    const loading = loadStage(description);
    loading.catch(() => undefined);
    stages.set(description.id, loading);
  }
  const stage = stages.get(typeof description === 'string' ? description : description.id)!;
  const result = queue.then(() => run(posted, stage));
  // A turn of the event loop between tasks lets native codecs free their memory.
  queue = result.then(() => new Promise(setImmediate));
  return new Promise((resolve, reject) => {
    handedOver.add(resolve);
    void result.then(resolve, reject).finally(() => handedOver.delete(resolve));
  });
}
