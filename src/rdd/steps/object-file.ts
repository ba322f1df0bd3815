/**
 * The stored form of a partition, for checkpoints and `saveAsObjectFile`: the eight bytes `PFVALUES`, the
 * version as 64 bits, a frame (see task/frames.ts) for each packet of the codec, and an empty frame.
 */
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { Packet } from '../contract.js';
import {
  checksumOf,
  frameBytes,
  HEADER_BYTES,
  nextFrameBytes,
  splitFrames,
  writeFrame,
} from '../task/frames.js';

const MAGIC = 'PFVALUES';
const VERSION = 1;
const START = 16;
const READ_BYTES = 4 << 20;

export function objectFileHeader(): Uint8Array {
  const header = Buffer.alloc(START);
  header.write(MAGIC);
  header.writeUInt32LE(VERSION, MAGIC.length);
  return header;
}

export function framed(packet: Packet): Uint8Array {
  const frame = new Uint8Array(frameBytes(packet.length));
  writeFrame(frame, 0, packet, checksumOf(packet));
  return frame;
}

export async function* packetsInFile(file: InputFile): AsyncGenerator<Packet> {
  const { path, size } = file;
  const refuse = (problem: string): FormatError =>
    new FormatError('BAD_OBJECT_FILE', `${path}: ${problem}.`, { path });
  const header = Buffer.from(await file.read(0, Math.min(size, START)));
  if (size < START || header.toString('latin1', 0, MAGIC.length) !== MAGIC)
    throw refuse('it is not a file of RDD values');
  const version = header.readUInt32LE(MAGIC.length);
  if (version !== VERSION)
    throw refuse(`it has the version ${version}, and this pointframe reads ${VERSION}`);
  for (let at = START, needed = HEADER_BYTES; ;) {
    if (at + needed > size) throw refuse(`it is cut off at byte ${size}`);
    const bytes = await file.read(at, Math.min(size - at, Math.max(needed, READ_BYTES)));
    let frames: ReturnType<typeof splitFrames>;
    try {
      frames = splitFrames(bytes);
    } catch {
      throw refuse(`it is damaged after byte ${at}`);
    }
    at += frames.end;
    const ended = at === size && frames.packets.at(-1)?.length === 0;
    if (ended) frames.packets.pop();
    if (frames.packets.some((packet) => packet.length === 0)) throw refuse(`it is damaged before byte ${at}`);
    yield* frames.packets;
    if (ended) return;
    needed = nextFrameBytes(bytes, frames.end);
  }
}
