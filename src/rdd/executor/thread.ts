/** The entry of a pool's thread. It runs one task at a time, in the order of arrival. */
import { type MessagePort, threadId, workerData } from 'node:worker_threads';
import { loadModule } from '../../plain-data.js';
import type { Reservation } from '../contract.js';
import type { ResultChunk } from '../scheduler/events.js';
import { type LoadedStage, loadStage } from '../task/compute.js';
import { type TravellingError, unpackError } from '../task/travelling-error.js';
import { captureOutput } from './capture-output.js';
import { MemoryBudget } from './memory.js';
import type { PostedTask, ServiceCall, TaskServices, ThreadReport, ThreadSetup } from './messages.js';
import { delayOptimizer } from './optimizer-delay.js';
import { Overdraft } from './overdraft.js';
import { runTask } from './run-task.js';
import { ThreadBroadcasts } from './thread-broadcasts.js';
import { transferList } from './transfer.js';

export type ToThread =
  | PostedTask
  | { readonly call: number; readonly value?: unknown; readonly error?: TravellingError }
  | { readonly freeBroadcast: string };

export type FromThread = ServiceCall | { readonly ticket: number; readonly report: ThreadReport };

export type ThreadData = ThreadSetup & { readonly cells: Int32Array; readonly preload: readonly string[] };

/** A task that has waited this long for its consumer lets another pass the budget. */
const HELD_MS = 100;
/**
 * From the first buffer that a thread transfers, V8 checks each of its typed arrays for having been detached, and
 * tight loops take up to half as long again. So a task's output is copied until it has come to this much.
 */
const COPIED_BYTES = 32 << 20;

const { memoryBytes, used, usedHere, overdrawn, cells, preload } = workerData as ThreadData;
// The task that needs such a module reports a failure to load it.
for (const module of preload) loadModule(module).catch(() => undefined);
const overdraft = new Overdraft(new MemoryBudget(memoryBytes, used, usedHere), overdrawn, threadId);
const broadcasts = new ThreadBroadcasts();
const stages = new Map<string, Promise<LoadedStage>>();
const calls = new Map<number, { resolve: (value: never) => void; reject: (error: Error) => void }>();
let port: MessagePort;
let storage: Promise<typeof import('../../storage/index.js')> | undefined;
let lastCall = 0;
let outputBytes = 0;
let tasksRun = 0;
let running: TaskServices | undefined;
let queue: Promise<unknown> = Promise.resolve();

function receive(message: ToThread): void {
  if ('task' in message) return enqueue(message);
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

function toTransfer(output: readonly Uint8Array[]): ArrayBuffer[] {
  for (const { length } of output) outputBytes += length;
  return outputBytes > COPIED_BYTES ? transferList(output) : [];
}

function servicesFor(ticket: number): TaskServices {
  const service =
    (name: keyof TaskServices) =>
    (...args: unknown[]): Promise<never> =>
      new Promise((resolve, reject) => {
        calls.set(++lastCall, { resolve, reject });
        const moved = name === 'stream' ? toTransfer((args[0] as ResultChunk).packets) : [];
        port.postMessage({ call: lastCall, ticket, name, args } satisfies ServiceCall, moved);
      });
  return {
    read: service('read'),
    broadcast: service('broadcast'),
    readFile: service('readFile'),
    stream(chunk) {
      const timer = setTimeout(() => overdraft.endTurn(), HELD_MS);
      return service('stream')(chunk).finally(() => clearTimeout(timer));
    },
    warn: service('warn'),
    print: service('print'),
  };
}

async function run({ task, cell, ticket }: PostedTask, stage: Promise<LoadedStage>): Promise<void> {
  if (Atomics.compareExchange(cells, cell, ticket, -ticket) !== ticket) return;
  outputBytes = 0;
  const services = (running = servicesFor(ticket));
  if (task.remoteDriver) {
    const { setFileFallback } = await (storage ??= import('../../storage/index.js'));
    setFileFallback((...range) => services.readFile(...range));
  }
  const isCancelled = (): boolean => Atomics.load(cells, cell) !== -ticket;
  const reserve = (): Reservation => overdraft.reserve(isCancelled);
  const report = await runTask(stage, task, { services, reserve, broadcasts, isCancelled });
  const results = (report.outcome.kind === 'done' && report.outcome.result?.packets) || [];
  port.postMessage({ ticket, report } satisfies FromThread, toTransfer(results));
  running = undefined;
  overdraft.endTurn();
  broadcasts.tidy();
  if (++tasksRun === 2) delayOptimizer();
}

function enqueue(posted: PostedTask): void {
  const { description, forget } = posted;
  if (forget !== undefined) stages.delete(forget);
  if (typeof description !== 'string') {
    const loading = loadStage(description);
    loading.catch(() => undefined);
    stages.set(description.id, loading);
  }
  const stage = stages.get(typeof description === 'string' ? description : description.id)!;
  // A turn of the event loop between tasks lets native codecs free their memory.
  queue = queue.then(() => run(posted, stage)).then(() => new Promise(setImmediate));
}

/** Piscina calls this once, with the port on which the tasks will come. */
export default function serve(tasks: MessagePort): void {
  port = tasks.on('message', receive);
  captureOutput((stream, text) => void running?.print(stream, text).catch(() => undefined));
}
