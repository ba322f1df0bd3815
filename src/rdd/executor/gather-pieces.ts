/** Finds the pieces that a task reads, here or on other executors, in the order of their maps. */
import { messageOf } from '../../errors.js';
import type { BlockId, BlockLocation, ShuffleLocations } from '../scheduler/events.js';
import { copyOf, isShared } from '../task/frames.js';
import type { BlockRead, FileRange, Piece, Pieces } from './messages.js';

/** How many maps are asked for at once, which bounds a task's connections. */
const MAPS_AT_ONCE = 256;
const BATCH_BYTES = 1 << 20;
const BATCH_PIECES = 256;

/** Blocks coming from another executor, in the order in which they were asked for. */
export interface RemoteBlocks {
  /** The next block's bytes, in arrays of their own. Throws if it cannot be had. */
  next(): AsyncIterable<Uint8Array>;
  close(): void;
}

export interface BlockSources {
  /** This executor's number. */
  readonly executor: number;
  local(block: BlockId, from: number, to: number): (Uint8Array | FileRange)[] | undefined;
  remote(executor: number, blocks: readonly BlockId[], from: number, to: number): RemoteBlocks;
}

function* windowsOf(read: BlockRead, shuffles: readonly ShuffleLocations[]): Iterable<BlockLocation[]> {
  if ('cached' in read) {
    yield [read.cached];
    return;
  }
  const { set, executors, attempts } = shuffles.find((shuffle) => shuffle.set === read.shuffle)!;
  const [first, end] = read.range.maps ?? [0, executors.length];
  for (let start = first; start < end; start += MAPS_AT_ONCE) {
    const window: BlockLocation[] = [];
    for (let index = start; index < Math.min(start + MAPS_AT_ONCE, end); index++) {
      window.push({ set, index, attempt: attempts[index], executor: executors[index] });
    }
    yield window;
  }
}

/** The last batch is `done`, or has a `failure`. Adds the connections that it opens to `open`, for the caller to close. */
export async function* gatherPieces(
  read: BlockRead,
  shuffles: readonly ShuffleLocations[],
  sources: BlockSources,
  open: Set<RemoteBlocks>,
): AsyncGenerator<Pieces, Pieces> {
  const { from, to } = 'range' in read ? read.range : { from: 0, to: 0 };
  let pieces: Piece[] = [];
  let bytes = 0;
  const add = (block: BlockId, data: Piece['data']): Pieces | undefined => {
    pieces.push({ block, data });
    if (data instanceof Uint8Array && !isShared(data)) bytes += data.length;
    if (bytes < BATCH_BYTES && pieces.length < BATCH_PIECES) return undefined;
    const batch = { pieces, done: false };
    [pieces, bytes] = [[], 0];
    return batch;
  };

  for (const window of windowsOf(read, shuffles)) {
    const remotes = new Map<number, RemoteBlocks>();
    for (const { executor } of window) {
      if (executor === sources.executor || remotes.has(executor)) continue;
      const remote = sources.remote(
        executor,
        window.filter((block) => block.executor === executor),
        from,
        to,
      );
      remotes.set(executor, remote);
      open.add(remote);
    }
    for (const block of window) {
      try {
        const remote = remotes.get(block.executor);
        if (remote) {
          for await (const data of remote.next()) {
            const batch = add(block, data);
            if (batch) yield batch;
          }
          continue;
        }
        const found = sources.local(block, from, to);
        if (!found) throw new Error('its executor no longer has it');
        for (const data of found) {
          const batch = add(block, data instanceof Uint8Array && !isShared(data) ? copyOf(data) : data);
          if (batch) yield batch;
        }
      } catch (error) {
        return { pieces: [], done: true, failure: { block, reason: messageOf(error) } };
      }
    }
    for (const remote of remotes.values()) {
      open.delete(remote);
      remote.close();
    }
  }
  return { pieces, done: true };
}
