/** The program that runs Spark's tasks, one at a time: `node task-process.js DESCRIPTOR PARENT TASK_MEMORY_BYTES`. */
import { closeSync, openSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { serialize } from 'node:v8';
import { UsageError } from '../../errors.js';
import {
  captureOutput,
  delayOptimizer,
  type LoadedStage,
  loadStage,
  MemoryBudget,
  nameScratchFolder,
  packError,
  readFully,
  runTask,
  sharedCounters,
  type TaskServices,
  ThreadBroadcasts,
  type TravellingError,
  type WrittenBlock,
} from '../../rdd/single-task.js';
import { deserialize } from '../net/values.js';
import { dieWithParent, PythonLink } from './python-link.js';
import { ReceivedRecords } from './received-records.js';
import {
  bodyOf,
  MESSAGE,
  newRecord,
  recordOfBytes,
  recordOfPackets,
  type StageParcel,
  type TaskReport,
  UPDATES,
} from './records.js';

const MOST_PRINTED_CHARACTERS = 1 << 16;

const [descriptor, parent, taskMemoryBytes] = process.argv.slice(2).map(Number);
const link = new PythonLink(descriptor);
const budget = new MemoryBudget(2 * taskMemoryBytes, sharedCounters(1));
const broadcasts = new ThreadBroadcasts();
const fetched = new Set<string>();
const folder = nameScratchFolder();

let last: { bytes: Uint8Array; parcel: StageParcel; loading: Promise<LoadedStage> } | undefined;
let said = { warnings: [] as string[], printed: [] as TaskReport['printed'][number][], characters: 0 };

function print(stream: 'stdout' | 'stderr', text: string): void {
  const room = MOST_PRINTED_CHARACTERS - said.characters;
  said.characters += text.length;
  if (room > 0) said.printed.push({ stream, text: text.slice(0, room) });
  if (room >= 0 && text.length > room)
    said.warnings.push(
      `On Spark, only the first ${MOST_PRINTED_CHARACTERS} characters that a task prints are shown.`,
    );
}

function report(outcome: Pick<TaskReport, 'notes' | 'map' | 'resultBytes' | 'error'>): Buffer {
  return serialize({ ...outcome, warnings: said.warnings, printed: said.printed } satisfies TaskReport);
}

/** The message is for Spark's own pages and logs. */
function fail(error: TravellingError, inputFile?: string): void {
  const packed = report({ error, notes: { inputFile } }).toString('base64');
  link.send(
    MESSAGE.failed,
    Buffer.from(JSON.stringify({ message: error.stack ?? error.message, report: packed })),
  );
}

async function fetchBroadcast(id: string): Promise<Uint8Array> {
  fetched.add(id);
  link.send(MESSAGE.broadcast, Buffer.from(id));
  const { kind, body } = link.receive();
  if (kind === MESSAGE.broadcast) return body;
  throw new UsageError('BROADCAST_DESTROYED', 'A task read a broadcast that has been destroyed.');
}

/** Sends each stretch of a map's output as a record. */
function sendMapOutput(block: Extract<WrittenBlock, { index: unknown }>): void {
  const { id, data, index } = block;
  const file = typeof data === 'string' ? openSync(data, 'r') : undefined;
  index.reducers.forEach((reducer, sequence) => {
    const [offset, length] = [index.offsets[sequence], index.lengths[sequence]];
    const record = newRecord({ set: id.set, partition: id.index, reducer, sequence }, length);
    if (typeof data === 'string') readFully(file!, bodyOf(record), offset);
    else bodyOf(record).set(data[0].subarray(offset, offset + length));
    link.send(MESSAGE.record, record);
  });
  if (typeof data !== 'string') return;
  closeSync(file!);
  rmSync(data);
}

function receiveStage(): NonNullable<typeof last> {
  const { body: bytes } = link.receive();
  if (last && Buffer.compare(bytes, last.bytes) === 0) return last;
  const parcel = deserialize(bytes) as StageParcel;
  for (const id of fetched) if (!parcel.liveBroadcasts.has(id) && fetched.delete(id)) broadcasts.free(id);
  const loading = loadStage(parcel.description);
  loading.catch(() => undefined);
  return (last = { bytes, parcel, loading });
}

async function serveTask(attempt: number): Promise<void> {
  const { parcel, loading } = receiveStage();
  said = { warnings: [], printed: [], characters: 0 };
  const filePrefix = join(folder, `${attempt}-`);
  const received = new ReceivedRecords(`${filePrefix}input`, taskMemoryBytes / 4);
  for (let next = link.receive(); next.kind === MESSAGE.record; next = link.receive())
    received.add(next.body);

  const { inputs, cached } = received;
  const tag = { set: parcel.id, partition: inputs.partition, reducer: 0 };
  let [sequence, resultBytes] = [0, 0];
  const services: TaskServices = {
    read: async (_, read) => ({ pieces: received.pieces(read), done: true }),
    broadcast: fetchBroadcast,
    readFile: () => Promise.reject(new Error('A Spark executor cannot read through the driver.')),
    async stream({ packets }) {
      for (const { length } of packets) resultBytes += length;
      if (packets.length > 0)
        link.send(MESSAGE.record, recordOfPackets({ ...tag, sequence: sequence++ }, packets));
    },
    warn: async (message) => void said.warnings.push(message),
    print: async (stream, text) => print(stream, text),
  };
  const { outcome, blocks } = await runTask(
    loading,
    { attempt, inputs, cached, filePrefix, remoteDriver: false },
    { services, broadcasts, reserve: () => budget.reserve(), isCancelled: () => false },
  );
  received.dispose();
  if (outcome.kind === 'failed') return fail(outcome.error, outcome.inputFile);
  if (outcome.kind !== 'done') return fail(packError(new Error('Its input from Spark is damaged.')));

  if (outcome.result) await services.stream(outcome.result);
  for (const block of blocks) if ('index' in block) sendMapOutput(block);
  const accumulated = [...received.accumulated, ...(outcome.notes.accumulated ?? [])];
  if (parcel.caches)
    link.send(MESSAGE.record, recordOfBytes({ ...tag, sequence: UPDATES }, serialize(accumulated)));
  link.send(
    MESSAGE.done,
    report({ notes: { ...outcome.notes, accumulated }, map: outcome.map, resultBytes }),
  );
}

dieWithParent(parent);
captureOutput(print);
process.on('uncaughtException', (error) => {
  fail(packError(error));
  process.exit(1);
});
for (let attempt = 1; ; attempt++) {
  await serveTask(attempt);
  broadcasts.tidy();
  if (attempt === 2) delayOptimizer();
  // A turn of the event loop between tasks lets native codecs free their memory.
  await setImmediate();
}
