/**
 * Packets at rest. A frame is a packet's length and CRC-32, four bytes each and little-endian, then the packet,
 * then zeros up to a multiple of 8. Blocks and broadcasts are frames end to end, in memory, files and sockets.
 */
import { crc32 } from 'node:zlib';
import type { Packet } from '../contract.js';

export const HEADER_BYTES = 8;

export const frameBytes = (packetBytes: number): number => HEADER_BYTES + Math.ceil(packetBytes / 8) * 8;

export const checksumOf = (packet: Packet): number => (packet.length > 0 ? crc32(packet) : 0);

/** Extends the checksum of a sequence by one item. */
export function chainChecksum(sum: number, item: number): number {
  const mixed = Math.imul(sum ^ item, 0x9e3779b1);
  return ((mixed ^ (mixed >>> 15)) + 0x7f4a7c15) >>> 0;
}

/** Memory of its own, aligned and not cleared. */
export const allocate = (bytes: number): Uint8Array => new Uint8Array(Buffer.allocUnsafeSlow(bytes).buffer);

export const isShared = (bytes: Uint8Array): boolean => bytes.buffer instanceof SharedArrayBuffer;

export const ownsItsBuffer = (bytes: Uint8Array): boolean =>
  !isShared(bytes) && bytes.byteLength === bytes.buffer.byteLength;

export function copyOf(bytes: Uint8Array): Uint8Array {
  const copy = allocate(bytes.length);
  copy.set(bytes);
  return copy;
}

function readWord(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

function writeWord(bytes: Uint8Array, at: number, word: number): void {
  for (let byte = 0; byte < 4; byte++) bytes[at + byte] = word >>> (8 * byte);
}

/** Returns where the frame ends. */
export function writeFrame(target: Uint8Array, at: number, packet: Packet, checksum: number): number {
  const end = at + frameBytes(packet.length);
  writeWord(target, at, packet.length);
  writeWord(target, at + 4, checksum);
  target.set(packet, at + HEADER_BYTES);
  for (let padding = at + HEADER_BYTES + packet.length; padding < end; padding++) target[padding] = 0;
  return end;
}

export function sharedFrames(packets: readonly Packet[]): Uint8Array {
  const size = packets.reduce((sum, packet) => sum + frameBytes(packet.length), 0);
  const frames = new Uint8Array(new SharedArrayBuffer(size));
  let at = 0;
  for (const packet of packets) at = writeFrame(frames, at, packet, checksumOf(packet));
  return frames;
}

/** The size of the frame that begins at `at`, or of a header if not even that is there. */
export function nextFrameBytes(bytes: Uint8Array, at: number): number {
  return at + HEADER_BYTES > bytes.length ? HEADER_BYTES : frameBytes(readWord(bytes, at));
}

/**
 * The packets of the whole frames that `bytes` begins with, as views, and where those frames end.
 * Shared memory is written once and never travels, so only other bytes are checked.
 */
export function splitFrames(bytes: Uint8Array): { packets: Packet[]; end: number } {
  const packets: Packet[] = [];
  const trusted = isShared(bytes);
  let at = 0;
  for (
    let size = nextFrameBytes(bytes, 0);
    at + size <= bytes.length;
    size = nextFrameBytes(bytes, (at += size))
  ) {
    const packet = bytes.subarray(at + HEADER_BYTES, at + HEADER_BYTES + readWord(bytes, at));
    if (!trusted && checksumOf(packet) !== readWord(bytes, at + 4)) throw new Error('its checksum is wrong');
    packets.push(packet);
  }
  return { packets, end: at };
}
