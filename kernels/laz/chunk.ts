/** The state of one chunk that is being coded. It is followed by its coders, and then by its arena. */
import { Coder } from './coder';

@unmanaged
export class Chunk {
  /** Of the compression: 1 and 2 are pointwise, 3 and 4 layered. */
  version: u32;
  recordLength: u32;
  /** Where each part lies in a record, or 0 if the format lacks it. */
  gpsTime: u32;
  colour: u32;
  infrared: u32;
  wavePacket: u32;
  extra: u32;
  /** The models, whose class depends on `version`. */
  models: usize;
  arenaTop: usize;
}

const HEAD_BYTES: usize = 64;
const CODER_BYTES: u32 = 32;

export function codersEnd(layers: u32): usize {
  return HEAD_BYTES + layers * CODER_BYTES;
}

export function coderOf(chunk: Chunk, layer: u32): Coder {
  return changetype<Coder>(changetype<usize>(chunk) + codersEnd(layer));
}

/** Copies whole vectors, and so up to 15 bytes too many. */
export function copyOver(target: usize, source: usize, bytes: usize): void {
  for (let done: usize = 0; done < bytes; done += 16) v128.store(target + done, v128.load(source + done));
}
