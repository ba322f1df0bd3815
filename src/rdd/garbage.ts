import { createRequire } from 'node:module';

const BYTES_BETWEEN_COLLECTIONS = 128 << 20;
let bytesSinceCollection = 0;
let collect: (() => void) | undefined;

function exposeCollector(): () => void {
  const require = createRequire(import.meta.url);
  (require('node:v8') as typeof import('node:v8')).setFlagsFromString('--expose-gc');
  return (require('node:vm') as typeof import('node:vm')).runInNewContext('gc') as () => void;
}

/**
 * V8 sees neither shared buffers nor files, so it feels no need to collect the small objects that keep them.
 * This counts such bytes, and collects once enough may have become garbage.
 */
export function noteUnseenBytes(bytes: number, between = BYTES_BETWEEN_COLLECTIONS): void {
  bytesSinceCollection += bytes;
  // A large heap takes long to collect, so it is collected less often.
  if (bytesSinceCollection < between) return;
  if (bytesSinceCollection < 2 * process.memoryUsage().heapUsed) return;
  bytesSinceCollection = 0;
  setImmediate((collect ??= exposeCollector()));
}
