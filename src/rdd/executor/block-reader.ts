/** Turns the pieces of blocks that the main thread points to back into packets. */
import { closeSync, openSync } from 'node:fs';
import { messageOf } from '../../errors.js';
import type { Packet } from '../contract.js';
import { noteUnseenBytes } from '../garbage.js';
import type { BlockId } from '../scheduler/events.js';
import { allocate, HEADER_BYTES, isShared, nextFrameBytes, splitFrames } from '../task/frames.js';
import type { FileRange, Pieces } from './messages.js';
import { readFully } from './scratch-file.js';

const READ_BYTES = 64 << 10;

/** A block that could not be read: no fault of the task that needed it. */
export class FetchFailure extends Error {
  constructor(
    readonly block: BlockId,
    reason: string,
  ) {
    super(reason);
  }
}

function* packetsInFile({ path, offset, length }: FileRange): Iterable<Packet> {
  const descriptor = openSync(path, 'r');
  try {
    for (let done = 0, wanted = 0; done < length;) {
      if (wanted > length - done) throw new Error('a frame is longer than its block');
      // With the next frame's header, so that large frames are each read once, at their exact size.
      const bytes = allocate(Math.min(length - done, Math.max(wanted + HEADER_BYTES, READ_BYTES)));
      const { packets, end } = splitFrames(readFully(descriptor, bytes, offset + done));
      wanted = nextFrameBytes(bytes, end);
      done += end;
      yield* packets;
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Joins the frames that a socket has cut apart. */
class FrameJoiner {
  private parts: Uint8Array[] = [];
  private wanted = 0;
  length = 0;

  add(part: Uint8Array): Packet[] {
    this.parts.push(part);
    this.length += part.length;
    if (this.length < this.wanted) return [];
    let bytes = part;
    if (this.parts.length > 1) {
      bytes = allocate(this.length);
      this.parts.reduce((at, each) => (bytes.set(each, at), at + each.length), 0);
    }
    const { packets, end } = splitFrames(bytes);
    this.length = bytes.length - end;
    // A copy, since the packets' buffer may move to another thread.
    this.parts = this.length > 0 ? [bytes.slice(end)] : [];
    this.wanted = this.length > 0 ? nextFrameBytes(bytes, end) : 0;
    return packets;
  }
}

export async function* readBlocks(next: () => Promise<Pieces>): AsyncIterable<Packet> {
  const joiner = new FrameJoiner();
  let last: BlockId | undefined;
  const checkWhole = (): void => {
    if (joiner.length > 0) throw new FetchFailure(last!, 'a frame is longer than its block');
  };
  for (let coming: Promise<Pieces> | undefined = next(); coming;) {
    const { pieces, done, failure }: Pieces = await coming;
    if (failure) throw new FetchFailure(failure.block, failure.reason);
    coming = done ? undefined : next();
    coming?.catch(() => undefined);
    for (const { block, data } of pieces) {
      if (block.index !== last?.index) checkWhole();
      last = block;
      try {
        if (data instanceof Uint8Array && isShared(data)) noteUnseenBytes(data.length / 4);
        for (const packet of data instanceof Uint8Array ? joiner.add(data) : packetsInFile(data))
          yield packet;
      } catch (error) {
        throw new FetchFailure(block, messageOf(error));
      }
    }
  }
  checkWhole();
}
