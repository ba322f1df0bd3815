/** Serves a worker's blocks to other workers. */
import { open } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { BlockId, FileRange } from '../../rdd/index.js';
import { type BlockRequest, decode } from '../net/protocol.js';
import { reply } from '../net/server.js';

const MOST_REQUEST_BYTES = 64 << 10;
const READ_BYTES = 256 << 10;

export type FindBlock = (
  driver: string,
  block: BlockId,
  from: number,
  to: number,
) => (Uint8Array | FileRange)[] | undefined;

function lengthField(length: number): Buffer {
  const field = Buffer.allocUnsafe(8);
  field.writeDoubleLE(length);
  return field;
}

export async function serveBlocks(
  request: IncomingMessage,
  response: ServerResponse,
  find: FindBlock,
): Promise<void> {
  if (request.method !== 'POST' || request.url !== '/blocks')
    return reply(response, 404, 'A worker serves only its blocks.');
  if (!(Number(request.headers['content-length']) <= MOST_REQUEST_BYTES)) {
    return reply(response, 413, `A request must state its length, of at most ${MOST_REQUEST_BYTES} bytes.`);
  }
  const chunks: Buffer[] = [];
  for await (const chunk of request) chunks.push(chunk as Buffer);
  const { driver, blocks, from, to } = decode<BlockRequest>(Buffer.concat(chunks));

  const pieces = blocks.flatMap((block) => {
    const found = find(driver, block, from, to);
    return found
      ? [lengthField(found.reduce((sum, { length }) => sum + length, 0)), ...found]
      : [lengthField(-1)];
  });
  response.writeHead(200, { 'content-length': pieces.reduce((sum, { length }) => sum + length, 0) });

  // Small pieces are gathered, and the one buffer is used again once the socket has taken it.
  const buffer = Buffer.allocUnsafeSlow(
    Math.min(
      READ_BYTES,
      pieces.reduce((sum, { length }) => sum + length, 0),
    ),
  );
  let filled = 0;
  const flush = async (): Promise<void> => {
    await new Promise<void>((resolve, reject) => {
      const closed = (): void => reject(new Error('The reader has gone.'));
      if (response.destroyed) return closed();
      response.once('close', closed).write(buffer.subarray(0, filled), () => {
        response.off('close', closed);
        resolve();
      });
    });
    filled = 0;
  };
  for (const piece of pieces) {
    const file = piece instanceof Uint8Array ? undefined : await open(piece.path);
    try {
      for (let done = 0, count = 0; done < piece.length; done += count, filled += count) {
        if (filled === buffer.length) await flush();
        count = Math.min(piece.length - done, buffer.length - filled);
        if (piece instanceof Uint8Array) buffer.set(piece.subarray(done, done + count), filled);
        else count = (await file!.read(buffer, filled, count, piece.offset + done)).bytesRead;
        if (count === 0) throw new Error('The file is cut off.');
      }
    } finally {
      await file?.close();
    }
  }
  response.end(buffer.subarray(0, filled));
}
