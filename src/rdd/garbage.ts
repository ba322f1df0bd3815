import { createRequire } from 'node:module';

const BYTES_BETWEEN_COLLECTIONS = 128 << 20;
const BYTES_BETWEEN_SCAVENGES = 8 << 20;

type Collect = (options?: { type: 'minor' }) => void;

let collect: Collect | undefined;
let unseenBytes = 0;
let unseenLimit = BYTES_BETWEEN_COLLECTIONS;
let passingBytes = 0;

function exposeCollector(): Collect {
  const require = createRequire(import.meta.url);
  (require('node:v8') as typeof import('node:v8')).setFlagsFromString('--expose-gc');
  return (require('node:vm') as typeof import('node:vm')).runInNewContext('gc') as Collect;
}

/**
 * V8 sees neither shared buffers nor files, so it feels no need to collect the small objects that keep them.
 * This counts such bytes, and collects once enough may have become garbage.
 */
export function noteUnseenBytes(bytes: number): void {
  unseenBytes += bytes;
  if (unseenBytes < unseenLimit) return;
  // A large heap takes long to collect, so it is collected less often.
  unseenLimit = Math.max(BYTES_BETWEEN_COLLECTIONS, 2 * process.memoryUsage().heapUsed);
  if (unseenBytes < unseenLimit) return;
  unseenBytes = 0;
  setImmediate((collect ??= exposeCollector()));
}

/** For buffers that die young. V8 lets 64 MB of them pile up in each thread, and they fragment the allocator. */
export function notePassingBytes(bytes: number): void {
  noteUnseenBytes(bytes);
  passingBytes += bytes;
  if (passingBytes < BYTES_BETWEEN_SCAVENGES) return;
  passingBytes = 0;
  (collect ??= exposeCollector())({ type: 'minor' });
}
