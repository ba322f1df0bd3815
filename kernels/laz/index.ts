/**
 * LAZ: turns LAS point records into the compressed layers of a chunk, and back. A pointwise chunk has one
 * layer. The caller frames the chunk: its first record is stored as it is, and is not coded here.
 *
 * Whatever the compressed bytes are, every symbol lies within its model, reading stops at the layer's
 * end, and the models fit in `stateBytes`. So damage yields wrong records, and a wrong `bytesLeft`.
 */
import { arenaTop, at, enterArena } from './arena';
import { Chunk, coderOf, codersEnd } from './chunk';
import { Decode, Encode, encodes, flushCoder, openCoder } from './coder';
import { beginFirstVersion, decodeFirstVersion } from './first-version';
import { codeInteger, integerModels } from './integer';
import { beginLayered, codeLayered } from './layered';
import { MODEL_BYTES } from './models';
import { beginPointwise, codePointwise } from './pointwise';

/** A channel has under 700 models besides those of extra bytes, and a pointwise chunk under 1,300. */
export function stateBytes(layers: u32, extraBytes: u32): usize {
  return codersEnd(layers) + 4 * (800 + extraBytes) * (MODEL_BYTES + 8);
}

/** Starts a chunk at the record `first`. The offsets are those of a record's parts, 0 where absent. */
export function begin(
  chunk: Chunk,
  first: usize,
  version: u32,
  layers: u32,
  recordLength: u32,
  gpsTime: u32,
  colour: u32,
  infrared: u32,
  wavePacket: u32,
  extra: u32,
): void {
  memory.fill(changetype<usize>(chunk), 0, codersEnd(layers));
  chunk.version = version;
  chunk.recordLength = recordLength;
  chunk.gpsTime = gpsTime;
  chunk.colour = colour;
  chunk.infrared = infrared;
  chunk.wavePacket = wavePacket;
  chunk.extra = extra;
  enterArena(changetype<usize>(chunk) + codersEnd(layers));
  if (version == 1) chunk.models = beginFirstVersion(chunk, first);
  else chunk.models = version == 2 ? beginPointwise(chunk, first) : beginLayered(chunk, first);
  chunk.arenaTop = arenaTop();
}

/** Layer 0 must be opened. The fields of any other that is not keep the values of the first record. */
export function openInput(chunk: Chunk, layer: u32, start: usize, end: usize): void {
  openCoder<Decode>(coderOf(chunk, layer), start, end);
}

/** Returns how many records were decoded before layer 0 ran out. */
export function decode(chunk: Chunk, records: usize, count: u32): u32 {
  const coder = coderOf(chunk, 0);
  enterArena(chunk.arenaTop);
  let done: u32 = 0;
  for (; done < count; done++, records += chunk.recordLength) {
    if (chunk.version > 2) codeLayered<Decode>(chunk, records);
    else if (chunk.version == 2) codePointwise<Decode>(chunk, records);
    else decodeFirstVersion(chunk, records);
    if (coder.position > coder.end) break;
  }
  chunk.arenaTop = arenaTop();
  return done;
}

/** A sound layer has 0 left after its last point, and never fewer. */
export function bytesLeft(chunk: Chunk, layer: u32): i32 {
  return <i32>(coderOf(chunk, layer).end - coderOf(chunk, layer).position);
}

/** Every layer must be opened, with room for the worst case, and one byte of the caller's before `start`. */
export function openOutput(chunk: Chunk, layer: u32, start: usize): void {
  openCoder<Encode>(coderOf(chunk, layer), start, 0);
}

export function encode(chunk: Chunk, records: usize, count: u32): void {
  enterArena(chunk.arenaTop);
  for (let done: u32 = 0; done < count; done++, records += chunk.recordLength) {
    if (chunk.version > 2) codeLayered<Encode>(chunk, records);
    else codePointwise<Encode>(chunk, records);
  }
  chunk.arenaTop = arenaTop();
}

/** Returns the layer's size, which is 0 if its field never changed. */
export function closeOutput(chunk: Chunk, layer: u32): u32 {
  const coder = coderOf(chunk, layer);
  if (chunk.version > 2 && !coder.needed) return 0;
  flushCoder(coder);
  return <u32>(coder.position - coder.start);
}

/**
 * Codes the chunk table: for each chunk a word with its points, if `counted`, and one with its bytes.
 * `state` needs `stateBytes(1, 0)`. Returns the address after the last byte that was read or written.
 */
function codeTable<D>(
  state: Chunk,
  entries: usize,
  chunks: u32,
  counted: bool,
  start: usize,
  end: usize,
): usize {
  const coder = coderOf(state, 0);
  openCoder<D>(coder, start, end);
  enterArena(changetype<usize>(state) + codersEnd(1));
  const models = integerModels(2);
  for (let word: u32 = 0; word < 2 * chunks; word++) {
    if (!counted && !(word & 1)) continue;
    const entry = at(entries, word);
    store<i32>(
      entry,
      codeInteger<D, i32>(coder, models, word & 1, word < 2 ? 0 : load<i32>(entry - 8), load<i32>(entry)),
    );
  }
  if (encodes<D>()) flushCoder(coder);
  return coder.position;
}

export function decodeTable(
  state: Chunk,
  entries: usize,
  chunks: u32,
  counted: bool,
  start: usize,
  end: usize,
): usize {
  return codeTable<Decode>(state, entries, chunks, counted, start, end);
}

export function encodeTable(state: Chunk, entries: usize, chunks: u32, counted: bool, start: usize): usize {
  return codeTable<Encode>(state, entries, chunks, counted, start, 0);
}
